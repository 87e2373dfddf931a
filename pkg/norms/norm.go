// Package norms provides monotone norms: ways to tell how large a vector of
// loads is. ℓ∞ looks at the largest load alone and ℓ1 at the total; ℓp, Top-k,
// ordered and Orlicz norms lie between the two.
//
// Norms are small values that serve vectors of any length. Package gradstable
// smooths them.
package norms

import (
	"errors"
	"fmt"
	"math"
)

// Norm is a monotone norm: raising the magnitude of a coordinate never lowers
// its value.
type Norm interface {
	// Value returns the norm of x, and leaves x as it is.
	Value(x []float64) float64
}

// Validate reports why n is not a norm. It calls n's Validate method, and
// accepts a norm that has none.
func Validate(n Norm) error {
	if n == nil {
		return errors.New("norms: no norm given")
	}
	return validate(n)
}

func validate(part any) error {
	if v, ok := part.(interface{ Validate() error }); ok {
		return v.Validate()
	}
	return nil
}

// Scaled is a norm times a positive factor.
type Scaled struct {
	Factor float64
	Norm   Norm
}

// Value returns Factor·‖x‖.
func (n Scaled) Value(x []float64) float64 { return n.Factor * n.Norm.Value(x) }

// Validate checks the factor and the norm.
func (n Scaled) Validate() error {
	if !(n.Factor > 0) || math.IsInf(n.Factor, 1) {
		return fmt.Errorf("norms: factor is %v, must be positive and finite", n.Factor)
	}
	return Validate(n.Norm)
}

// Max is the largest of several norms.
type Max []Norm

// Value returns the largest of the parts' values.
func (n Max) Value(x []float64) float64 {
	largest := 0.0
	for _, part := range n {
		largest = max(largest, part.Value(x))
	}
	return largest
}

// Validate checks that there is a part, and each part.
func (n Max) Validate() error {
	if len(n) == 0 {
		return errors.New("norms: a maximum needs at least one norm")
	}
	for i, part := range n {
		if err := Validate(part); err != nil {
			return fmt.Errorf("part %d: %w", i, err)
		}
	}
	return nil
}
