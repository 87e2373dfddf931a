package norms

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// TopK is the sum of the K largest magnitudes, or of all if there are fewer.
type TopK struct {
	K int
}

// Value returns ‖x‖_Top-K.
func (n TopK) Value(x []float64) float64 { return floats.Sum(largest(x, n.K)) }

// Validate checks that K ≥ 1.
func (n TopK) Validate() error {
	if n.K < 1 {
		return fmt.Errorf("norms: k is %d, must be at least 1", n.K)
	}
	return nil
}

// Ordered gives the largest magnitude the first weight, the second largest the
// second, and so on. Magnitudes beyond the last weight do not count.
type Ordered struct {
	Weights []float64
}

// Value returns Σ Weights[i]·|x|↓_i.
func (n Ordered) Value(x []float64) float64 {
	top := largest(x, len(n.Weights))
	return floats.Dot(top, n.Weights[:len(top)])
}

// Validate checks that the weights start positive, never rise and never turn
// negative.
func (n Ordered) Validate() error {
	if len(n.Weights) == 0 || !(n.Weights[0] > 0) || math.IsInf(n.Weights[0], 1) {
		return errors.New("norms: an ordered norm needs a positive, finite first weight")
	}
	for i := 1; i < len(n.Weights); i++ {
		if w := n.Weights[i]; !(w >= 0 && w <= n.Weights[i-1]) {
			return fmt.Errorf("norms: weight %d is %v, must be between 0 and the weight before it", i, w)
		}
	}
	return nil
}

// largest returns at most k magnitudes of x, from the largest down.
func largest(x []float64, k int) []float64 {
	sorted := make([]float64, len(x))
	for i, v := range x {
		sorted[i] = math.Abs(v)
	}
	slices.Sort(sorted)
	top := sorted[max(len(sorted)-k, 0):]
	slices.Reverse(top)
	return top
}
