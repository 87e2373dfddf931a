package norms

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Matrix is a dense [LinearMap], row by row.
type Matrix [][]float64

// Apply returns A·x. It panics if a row has another length than x.
func (a Matrix) Apply(x []float64) []float64 {
	y := make([]float64, len(a))
	for i, row := range a {
		y[i] = floats.Dot(row, x)
	}
	return y
}

// AddTransposed adds scale·Aᵀ·y to dst.
func (a Matrix) AddTransposed(dst []float64, scale float64, y []float64) {
	for i, row := range a {
		floats.AddScaled(dst, scale*y[i], row)
	}
}

// Validate checks that the rows have one length, and that every entry is
// finite and not negative.
func (a Matrix) Validate() error {
	if len(a) == 0 {
		return errors.New("norms: a matrix needs at least one row")
	}
	for i, row := range a {
		if len(row) != len(a[0]) {
			return fmt.Errorf("norms: row %d has %d entries, and row 0 has %d", i, len(row), len(a[0]))
		}
		for j, v := range row {
			if !(v >= 0) || math.IsInf(v, 1) {
				return fmt.Errorf("norms: entry %d of row %d is %v, must be finite and not negative", j, i, v)
			}
		}
	}
	return nil
}
