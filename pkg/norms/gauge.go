package norms

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Gauge is the norm inf{λ > 0 : F(|x|/λ) ≤ 1}, for a convex, monotone and
// symmetric F that is 0 at the origin and grows without bound. Its unit ball
// is where F ≤ 1. [Orlicz] is the case in which F is a sum over coordinates.
type Gauge struct {
	F func(x []float64) float64
}

// Value finds the norm by bisection.
func (n Gauge) Value(x []float64) float64 {
	largest := floats.Norm(x, math.Inf(1))
	if largest == 0 || math.IsInf(largest, 1) {
		return largest
	}
	scaled := make([]float64, len(x))
	return infimum(largest, func(lambda float64) bool {
		for i, v := range x {
			scaled[i] = math.Abs(v) / lambda
		}
		return n.F(scaled) <= 1
	})
}

// Validate checks that there is an F.
func (n Gauge) Validate() error {
	if n.F == nil {
		return errors.New("norms: a gauge needs a function")
	}
	return nil
}
