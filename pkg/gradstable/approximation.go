// Package gradstable smooths monotone norms, after Kesselheim, Molinaro and
// Singla, "Online and Bandit Algorithms Beyond ℓp Norms" (SODA 2023).
//
// A norm such as ℓ∞ is blind to every load but the largest, and its gradient
// jumps, so greedy choices on it go wrong. A δ-gradient-stable approximation Ψ
// with error (α, γ) at scale ε is monotone, convex and subadditive, and for all
// x, y ≥ 0
//
//	‖x‖ ≤ Ψ(x) ≤ α‖x‖ + γ/ε
//	∇Ψ(x+y) ≥ exp(−ε‖y‖ − δ)·∇Ψ(x)
//
// Greedy choices on Ψ end within O(α + γ) of the best in hindsight. New builds
// Ψ for a norm, and Track follows it through changes of single coordinates.
// Check tests any Ψ against the definition. For a norm of your own, wrap its value in
// norms.Symmetric; for a Ψ of your own, implement [Approximable].
//
// For Top-k, δ may be from 1e-12·k to below 1. From p = 1e18, ℓp is ℓ∞ to the last digit.
//
// # From theorem to test
//
//   - The definition, for softmax, ℓp, compositions and every symmetric norm: TestDefinition,
//     TestGoldenValues, TestGuaranteesAreThePapers and TestCheckNamesTheFlaw.
//   - Top-k: TestTopKAgreesWithItsDefinition, and for [SampledTopK]
//     TestSampledTopKMeetsTheDefinition and TestSampledTopKAgreesWithClosedForm.
//   - A symmetric norm as max c_j·Top-2^j, also from a Ball-Optimization oracle: TestReduce.
//   - The lemmas: TestGradientBound, TestApproximateSupermodularity, TestSmoothGameInequality
//     and TestConverseToJensen.
//
// # Where the code differs from the paper
//
//   - Top-k integrates the expectation in closed form, in O(d log d) time. The paper's
//     sampling needs at least 16d²/ρ draws.
//   - An ordered norm is Σ (w_k − w_{k+1})·Ψ of Top-k, which keeps Top-k's α where the paper's
//     general construction loses log d. Of more than 64 steps in the weights, those within
//     9/8 of each other in k are merged. That leaves about 8·ln d, and adds an eighth to α.
//   - A symmetric norm's c_j come from the norm of 2^j ones, starting at j = 0. That loses
//     at most ⌊log₂ d⌋ + 1, where the paper loses 2·log₂ d. norms.Reduce has the proof.
//   - The paper's proof for sampled Top-k ends with a factor 1 − δ″ where it claims
//     exp(−δ″). The ‖x‖₁ term is a little larger here, to close that gap.
package gradstable

import (
	"fmt"
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

// Approximation is a gradient-stable approximation Ψ of a norm, at one scale
// and for vectors of one length with no negative entry.
type Approximation interface {
	// Value returns Ψ(x).
	Value(x []float64) float64
	// Gradient stores ∇Ψ(x) in dst and returns it. It allocates if dst is nil,
	// and panics if dst has another length than x.
	Gradient(dst, x []float64) []float64
	// Guarantee returns the constants with which Ψ meets the definition.
	Guarantee() Guarantee
}

// Guarantee holds the constants of the definition in the package comment.
type Guarantee struct {
	Alpha float64 // α, the multiplicative error
	Gamma float64 // γ, the additive error times ε
	Delta float64 // δ, the slack in gradient stability
}

// Approximable is a norm that brings its own Ψ. New, and so every algorithm and
// composition, calls Approximate with arguments that it has checked.
type Approximable interface {
	norms.Norm
	Approximate(dim int, epsilon, delta float64) (Approximation, error)
}

// New returns Ψ for norm on vectors of length dim, at scale epsilon (ε). Delta
// (δ), between 0 and 1, is the slack that each Top-k part may use; ℓp norms
// need none.
//
// The error (α, γ) is (1, ≤ ln d) for ℓp, (O(1), O(log d)) for Top-k, and
// (O(log d), O(log² d)) for Orlicz, gauge and other symmetric norms. In a
// composition, the δ of the outer norm adds to the largest of the inner ones.
func New(norm norms.Norm, dim int, epsilon, delta float64) (Approximation, error) {
	switch {
	case dim < 1:
		return nil, fmt.Errorf("gradstable: dimension is %d, must be at least 1", dim)
	case !(epsilon > 0) || math.IsInf(epsilon, 1):
		return nil, fmt.Errorf("gradstable: epsilon is %v, must be positive and finite", epsilon)
	case !(delta > 0 && delta < 1):
		return nil, fmt.Errorf("gradstable: delta is %v, must be between 0 and 1", delta)
	}
	if err := norms.Validate(norm); err != nil {
		return nil, err
	}
	switch n := norm.(type) {
	case Approximable:
		return n.Approximate(dim, epsilon, delta)
	case norms.Lp:
		return newLp(n.P, dim, epsilon), nil
	case norms.TopK:
		if err := checkDelta(delta, min(n.K, dim)); err != nil {
			return nil, err
		}
		return newTopK(n.K, dim, epsilon, delta), nil
	case norms.Ordered:
		return newOrdered(n.Weights[:min(len(n.Weights), dim)], dim, epsilon, delta)
	case norms.Scaled:
		return newScaled(n, dim, epsilon, delta)
	case norms.Max:
		return newMax(n, dim, epsilon, delta)
	case norms.Composed:
		return newComposition(n, dim, epsilon, delta)
	case norms.Orlicz, norms.Gauge, norms.Symmetric:
		return newSymmetric(n, dim, epsilon, delta)
	default:
		return nil, fmt.Errorf("gradstable: no smoothing for norms of type %T: implement Approximable, or wrap a symmetric one in norms.Symmetric", norm)
	}
}

// zeroed returns dst filled with zeros, or a new slice if dst is nil.
func zeroed(dst []float64, n int) []float64 {
	if dst == nil {
		return make([]float64, n)
	}
	if len(dst) != n {
		panic("gradstable: dst and x differ in length")
	}
	clear(dst)
	return dst
}
