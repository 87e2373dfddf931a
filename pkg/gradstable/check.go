package gradstable

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// slack is the relative error that Check puts down to rounding and quadrature.
const slack = 1e-9

// Check tests psi against the definition in the package comment, with the
// constants that psi claims, on the given number of random pairs x, y ≥ 0. It
// also tests that Gradient is the gradient of Value. The error names the first
// property that fails, and the pair. No error is evidence, not proof.
//
// The pairs have zeros, ties and spikes, and ε‖x‖ runs from 0 to a million.
func Check(psi Approximation, norm norms.Norm, dim int, epsilon float64, trials int, seed uint64) error {
	if psi == nil || dim < 1 || trials < 1 || !(epsilon > 0) || math.IsInf(epsilon, 1) {
		return fmt.Errorf("gradstable: need an approximation and a positive dimension, epsilon and number of trials; have %T, %d, %v and %d", psi, dim, epsilon, trials)
	}
	if err := norms.Validate(norm); err != nil {
		return err
	}
	random := rand.New(rand.NewPCG(seed, 0))
	// draw returns a vector v with ε‖v‖ between 10^low and 10^high.
	draw := func(low, high float64) []float64 {
		v := randomShape(random, dim)
		if size := norm.Value(v); size > 0 {
			floats.Scale(math.Pow(10, low+(high-low)*random.Float64())/(epsilon*size), v)
		}
		return v
	}
	for trial := range trials {
		// Ψ bends most where ε‖x‖ is near 1, and stability says little once
		// ε‖y‖ is large. The ends are there for the sandwich and for overflow.
		x, y := draw(-2, 2), draw(-4, 1)
		switch trial % 8 {
		case 0:
			clear(x)
		case 1:
			x = draw(2, 6)
		case 2:
			y = draw(1, 6)
		}
		if err := checkPair(psi, norm, epsilon, x, y); err != nil {
			return fmt.Errorf("gradstable: %w, at x = %v and y = %v", err, x, y)
		}
	}
	return nil
}

func randomShape(random *rand.Rand, dim int) []float64 {
	v := make([]float64, dim)
	density, tied := random.Float64()*2, random.IntN(3) == 0
	for i := range v {
		if random.Float64() < density {
			v[i] = random.ExpFloat64()
		}
		if tied {
			v[i] = math.Ceil(v[i])
		}
	}
	v[random.IntN(dim)]++
	return v
}

func checkPair(psi Approximation, norm norms.Norm, epsilon float64, x, y []float64) error {
	g := psi.Guarantee()
	both := floats.AddTo(make([]float64, len(x)), x, y)
	middle := floats.ScaleTo(make([]float64, len(x)), 0.5, both)
	atX, atY, atBoth := psi.Value(x), psi.Value(y), psi.Value(both)
	before, after := psi.Gradient(nil, x), psi.Gradient(nil, both)

	for _, p := range []struct {
		name, claim string
		left, right float64
	}{
		{"sandwich", "‖x‖ ≤ Ψ(x)", norm.Value(x), atX},
		{"sandwich", "Ψ(x) ≤ α‖x‖ + γ/ε", atX, g.Alpha*norm.Value(x) + g.Gamma/epsilon},
		{"monotone", "Ψ(x) ≤ Ψ(x+y)", atX, atBoth},
		{"convex", "Ψ((x+y)/2) ≤ (Ψ(x) + Ψ(y))/2", psi.Value(middle), (atX + atY) / 2},
		{"subadditive", "Ψ(x+y) ≤ Ψ(x) + Ψ(y)", atBoth, atX + atY},
		// For small y these two pin the gradient down, even beside a kink.
		{"gradient", "Ψ(x) + ⟨∇Ψ(x), y⟩ ≤ Ψ(x+y)", atX + floats.Dot(before, y), atBoth},
		{"gradient", "Ψ(x+y) ≤ Ψ(x) + ⟨∇Ψ(x+y), y⟩", atBoth, atX + floats.Dot(after, y)},
	} {
		// Written so that NaN and infinities fail.
		if gap := p.right - p.left; !(gap >= -slack*(math.Abs(p.right)+1/epsilon)) || math.IsInf(gap, 0) {
			return fmt.Errorf("%s: want %s, have %v and %v", p.name, p.claim, p.left, p.right)
		}
	}
	decay, noise := math.Exp(-epsilon*norm.Value(y)-g.Delta), slack*floats.Max(before)
	for i := range before {
		if !(after[i] >= decay*before[i]-noise) {
			return fmt.Errorf("stability: coordinate %d of ∇Ψ falls from %v to %v, below exp(−ε‖y‖ − δ) = %v times", i, before[i], after[i], decay)
		}
	}
	return nil
}
