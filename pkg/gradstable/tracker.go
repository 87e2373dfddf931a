package gradstable

import (
	"errors"
	"fmt"
	"math"
)

// Tracker follows Ψ while single coordinates of x change. Neither a change nor
// a marginal visits the other coordinates. Marginals are computed directly, so
// a tiny step among many coordinates keeps its digits.
//
// ℓp and ℓ∞ are exact up to rounding. Top-k uses a table, and its marginals are
// within 1 % of the exact ones. A Tracker is not safe for concurrent use.
type Tracker interface {
	// Set changes x_i to v, where 0 ≤ v ≤ limit.
	Set(i int, v float64)
	// Value returns Ψ(x).
	Value() float64
	// Marginal returns Ψ(x + step·e_i) − Ψ(x) in constant time, where
	// 0 ≤ step ≤ limit.
	Marginal(i int, step float64) float64
}

// maxSteepness bounds the logarithm of the ratio between the gradients at limit
// and at 0. Twice this, for a step of limit from limit, still fits in a float64.
const maxSteepness = 300

var errTooSteep = errors.New("gradstable: the limit is too large to track at this scale")

// Track returns a Tracker that starts from a copy of x and whose coordinates
// stay within limit. Psi must come from New, for an ℓp, Top-k or ordered norm or
// a multiple or maximum of such norms, and ε·‖1‖·limit must be at most 300.
func Track(psi Approximation, x []float64, limit float64) (Tracker, error) {
	if !(limit > 0) {
		return nil, fmt.Errorf("gradstable: limit is %v, must be positive", limit)
	}
	for i, v := range x {
		if !(v >= 0 && v <= limit) {
			return nil, fmt.Errorf("gradstable: coordinate %d is %v, must be between 0 and %v", i, v, limit)
		}
	}
	switch f := psi.(type) {
	case softmax:
		return trackSoftmax(f, x, limit)
	case shiftedLp:
		return trackLp(f, x, limit)
	case topK:
		return trackTopK(f, x, limit)
	case sum:
		return trackSum(f, x, limit)
	case composition:
		return trackMax(f, x, limit)
	default:
		return nil, fmt.Errorf("gradstable: cannot track an approximation of type %T", psi)
	}
}

func checkShape(dim int, x []float64, steepness float64) error {
	if len(x) != dim {
		return fmt.Errorf("gradstable: x has %d coordinates, the approximation %d", len(x), dim)
	}
	if !(steepness <= maxSteepness) {
		return errTooSteep
	}
	return nil
}

// growth computes exp(rate·step) − 1 and remembers the last answer: callers ask
// for the same step on many coordinates in a row.
type growth struct {
	rate, step, result float64
}

func (g *growth) over(step float64) float64 {
	if step != g.step {
		g.step, g.result = step, math.Expm1(g.rate*step)
	}
	return g.result
}
