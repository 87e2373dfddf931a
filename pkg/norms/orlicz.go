package norms

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Orlicz is the norm inf{λ > 0 : Σ F(|x_i|/λ) ≤ 1}, for a convex F that is 0 at
// 0, never falls and grows without bound. F(z) = z^p gives ℓp.
type Orlicz struct {
	F func(z float64) float64
}

// Value finds the norm by bisection.
func (n Orlicz) Value(x []float64) float64 {
	largest := floats.Norm(x, math.Inf(1))
	if largest == 0 || math.IsInf(largest, 1) {
		return largest
	}
	return infimum(largest, func(lambda float64) bool {
		sum := 0.0
		for _, v := range x {
			sum += n.F(math.Abs(v) / lambda)
		}
		return sum <= 1
	})
}

// Validate checks that there is an F and that F(0) = 0.
func (n Orlicz) Validate() error {
	if n.F == nil || n.F(0) != 0 {
		return errors.New("norms: an Orlicz norm needs a function that is 0 at 0")
	}
	return nil
}

// infimum returns the least λ > 0 that is large enough, searching from guess.
func infimum(guess float64, enough func(lambda float64) bool) float64 {
	low, high := guess, guess
	for high < math.Inf(1) && !enough(high) { // false for NaN too
		low, high = high, 2*high
	}
	for low > 0 && enough(low) {
		low, high = low/2, low
	}
	for {
		middle := low + (high-low)/2
		if !(low < middle && middle < high) {
			return high
		}
		if enough(middle) {
			high = middle
		} else {
			low = middle
		}
	}
}
