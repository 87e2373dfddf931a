package norms

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Lp is the ℓp norm (Σ|x_i|^P)^(1/P), for 1 ≤ P ≤ ∞. P = math.Inf(1) gives the
// largest magnitude.
type Lp struct {
	P float64
}

// Value returns ‖x‖_P.
func (n Lp) Value(x []float64) float64 {
	largest := floats.Norm(x, math.Inf(1))
	if largest == 0 || math.IsInf(n.P, 1) || math.IsInf(largest, 1) {
		return largest
	}
	if n.P == 1 || n.P == 2 {
		return floats.Norm(x, n.P)
	}
	// Relative to the largest entry, no power overflows whatever P is.
	sum := 0.0
	for _, v := range x {
		sum += math.Pow(math.Abs(v)/largest, n.P)
	}
	return largest * math.Pow(sum, 1/n.P)
}

// Validate checks that P ≥ 1.
func (n Lp) Validate() error {
	if !(n.P >= 1) {
		return fmt.Errorf("norms: p is %v, must be at least 1", n.P)
	}
	return nil
}
