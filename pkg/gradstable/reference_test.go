package gradstable_test

import (
	"math"
	"math/cmplx"
	"slices"
)

// The functions in this file compute Ψ and ∇Ψ straight from the paper's
// definitions, slowly, and for moderate numbers only.

// referenceLp differentiates by a complex step: f(x + ih) ≈ f(x) + ih·f′(x).
func referenceLp(p, epsilon float64, x []float64) (value float64, gradient []float64) {
	const h = 1e-20
	for j := range x {
		var sum, psi complex128
		scale, power := complex(epsilon, 0), complex(p, 0)
		shift := complex((p-1)/epsilon/math.Pow(float64(len(x)), 1/p), 0)
		for i, v := range x {
			z := complex(v, 0)
			if i == j {
				z += complex(0, h)
			}
			if math.IsInf(p, 1) {
				sum += cmplx.Exp(scale * z)
				psi = cmplx.Log(sum) / scale
			} else {
				sum += cmplx.Pow(z+shift, power)
				psi = cmplx.Pow(sum, 1/power) - shift
			}
		}
		value, gradient = real(psi), append(gradient, imag(psi)/h)
	}
	return value, gradient
}

// referenceTopK is exp(δ)·E‖x + ν‖_Top-K. A coordinate counts if fewer than K
// others end above it. So Simpson's rule runs over where it ends, and the number
// of others above that point is found by dynamic programming.
func referenceTopK(k int, epsilon, delta float64, x []float64) (value float64, gradient []float64) {
	rate := epsilon * float64(k)
	counts := func(j int, t float64) (chance float64) {
		above := make([]float64, len(x)) // P(exactly n others are above t)
		above[0] = 1
		for i, v := range x {
			if i == j {
				continue
			}
			q := min(1, math.Exp(-rate*(t-v)))
			for n := len(above) - 1; n > 0; n-- {
				above[n] = above[n]*(1-q) + above[n-1]*q
			}
			above[0] *= 1 - q
		}
		exceeds := 1.0 // P(K > n)
		for _, exactly := range above {
			chance += exactly * exceeds
			exceeds *= 1 - delta/float64(k)
		}
		return chance
	}

	gradient = make([]float64, len(x))
	kinks := slices.Compact(slices.Sorted(slices.Values(x)))
	for j, start := range x {
		if first := slices.Index(x, start); first < j {
			gradient[j] = gradient[first]
			continue
		}
		ties := float64(len(slices.DeleteFunc(slices.Clone(x), func(v float64) bool { return v != start })))
		from, end := start, start+22/rate
		for _, to := range append(kinks, math.Inf(1)) {
			if to = min(to, end); to <= from {
				continue
			}
			steps := 2 * int(math.Ceil(16*rate*(to-from)))
			h := (to - from) / float64(steps)
			for step := range steps + 1 {
				t, weight := from+h*float64(step), float64(2+2*(step%2))
				if step == 0 || step == steps {
					weight = 1
				}
				mass := math.Exp(delta) * weight * h / 3 * rate * math.Exp(-rate*(t-start)) * counts(j, t)
				value, gradient[j] = value+ties*mass*t, gradient[j]+mass
			}
			from = to
		}
	}
	return value, gradient
}
