package norms

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// Composed is the nested norm ‖(‖A_1·x‖_(1), …, ‖A_ℓ·x‖_(ℓ))‖_(0). It need not
// be symmetric, even if all its parts are.
type Composed struct {
	Outer Norm
	Inner []Part
}

// Part is one inner norm of a composition, and the matrix A that feeds it.
type Part struct {
	Norm Norm
	Map  LinearMap
}

// LinearMap is a matrix with no negative entry.
type LinearMap interface {
	// Apply returns A·x, which may share memory with x.
	Apply(x []float64) []float64
	// AddTransposed adds scale·Aᵀ·y to dst.
	AddTransposed(dst []float64, scale float64, y []float64)
}

// Value returns the outer norm of the inner norms' values.
func (n Composed) Value(x []float64) float64 {
	inner := make([]float64, len(n.Inner))
	for i, part := range n.Inner {
		inner[i] = part.Norm.Value(part.Map.Apply(x))
	}
	return n.Outer.Value(inner)
}

// Validate checks the outer norm and each part.
func (n Composed) Validate() error {
	if len(n.Inner) == 0 {
		return errors.New("norms: a composition needs at least one inner norm")
	}
	for i, part := range n.Inner {
		if part.Map == nil {
			return fmt.Errorf("norms: part %d has no map", i)
		}
		if err := cmp.Or(Validate(part.Norm), validate(part.Map)); err != nil {
			return fmt.Errorf("part %d: %w", i, err)
		}
	}
	return Validate(n.Outer)
}

// Span is the map that picks the coordinates From ≤ i < To.
type Span struct {
	From, To int
}

// Apply returns x[From:To].
func (s Span) Apply(x []float64) []float64 { return x[s.From:s.To] }

// AddTransposed adds scale·y to dst[From:To].
func (s Span) AddTransposed(dst []float64, scale float64, y []float64) {
	floats.AddScaled(dst[s.From:s.To], scale, y)
}
