package gradstable

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

// topK smooths Top-k. The paper's Ψ is exp(δ)·E‖x + ν‖_Top-K, where each ν_i is
// exponential with rate λ = εk and K is geometric with parameter p = δ/k.
//
// The expectation needs no sampling. ‖z‖_Top-K = ∫ min(K, #{i : z_i > t}) dt and
// E min(K, N) = (1 − (1−p)^N)/p, so with S(a, t) = min(1, exp(−λ(t−a))):
//
//	G(t)  = Π_i (1 − p·S(x_i, t))
//	Ψ(x)  = exp(δ)/p · ∫₀^∞ (1 − G(t)) dt
//	∇_j Ψ = exp(δ) · ∫_{x_j}^∞ λ·S(x_j, t)·G(t)/(1 − p·S(x_j, t)) dt
//
// Value and Gradient take O(d·log d) time.
type topK struct {
	dim              int
	lambda, p, delta float64
}

func newTopK(k, dim int, epsilon, delta float64) topK {
	size := float64(min(k, dim))
	return topK{dim: dim, lambda: epsilon * size, p: delta / size, delta: delta}
}

// leastP is the p below which 1 − p keeps too few of p's digits.
const leastP = 1e-12

func checkDelta(delta float64, k int) error {
	if least := leastP * float64(k); delta < least {
		return fmt.Errorf("gradstable: delta is %v, must be at least %.3g for Top-%d", delta, least, k)
	}
	return nil
}

func (f topK) Value(x []float64) float64 { return f.integrate(nil, x) }

func (f topK) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	f.integrate(dst, x)
	return dst
}

func (f topK) Guarantee() Guarantee {
	scale := math.Exp(f.delta)
	return Guarantee{Alpha: scale * (1 + 1/f.delta), Gamma: scale * harmonic(f.dim) / f.delta, Delta: f.delta}
}

// harmonic returns H_n = 1 + 1/2 + … + 1/n.
func harmonic(n int) (sum float64) {
	for i := 1; i <= n; i++ {
		sum += 1 / float64(i)
	}
	return sum
}

// settled is the distance, in units of 1/λ, at which S has fallen below the
// resolution of a float64.
const settled = 37

// Between two coordinates G is analytic and changes over lengths of 1/λ, so
// eight Gauss-Legendre points for each such length give about twelve digits.
var legendreAt, legendreWeight = func() (at, weight [8]float64) {
	quad.Legendre{}.FixedLocations(at[:], weight[:], 0, 1)
	return at, weight
}()

// plateau returns the factors of G for n coordinates that lie above t.
func (f topK) plateau(n int) float64 { return math.Exp(float64(n) * math.Log1p(-f.p)) }

// stretch returns the distance from a coordinate to the next, in units of 1/λ,
// and the part of it in which G has not yet settled.
func (f topK) stretch(sorted []float64, rank int) (length, curved float64) {
	length = math.Inf(1)
	if rank+1 < len(sorted) {
		length = f.lambda * (sorted[rank+1] - sorted[rank])
	}
	return length, min(length, settled+math.Log(float64(rank+1)))
}

// integrate returns Ψ(x), and adds ∇Ψ(x) to gradient unless that is nil. It
// walks t upwards, from each coordinate to the next.
func (f topK) integrate(gradient, x []float64) float64 {
	d := len(x)
	sorted, index := append([]float64(nil), x...), make([]int, d)
	floats.Argsort(sorted, index)

	area := sorted[0] * (1 - f.plateau(d))
	scale := math.Exp(f.delta)
	below := newProduct(f.p, d) // the factors of the coordinates passed, at the start of this stretch
	for rank := range sorted {
		below.pass()
		length, curved := f.stretch(sorted, rank)
		if length == 0 {
			continue
		}
		plateau, panels := f.plateau(d-rank-1), math.Ceil(curved)
		width := curved / panels
		for panel := range int(panels) {
			for q, at := range legendreAt {
				decay, weight := math.Exp(-width*(float64(panel)+at)), width*legendreWeight[q]
				g := plateau * below.at(decay)
				area += weight * (1 - g) / f.lambda
				if gradient != nil {
					below.credit(scale*weight*g, decay)
				}
			}
		}
		if rank+1 < d {
			area += (length - curved) * (1 - plateau) / f.lambda
			below.advance(math.Exp(-length))
		}
	}
	if gradient != nil {
		for rank, credit := range below.credits() {
			gradient[index[rank]] += credit
		}
	}
	return scale * area / f.p
}
