// Package offline bounds what could have been done in hindsight.
package offline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// Subgradient returns a w ≥ 0 with ⟨w, x⟩ = ‖x‖, and ⟨w, y⟩ ≤ ‖y‖ for every y.
// Equal coordinates of a symmetric norm get equal entries. For a type of norm
// that it does not know it returns zeros, for which only the second holds.
func Subgradient(norm norms.Norm, x []float64) []float64 {
	// Only the direction counts, and near underflow the arithmetic would lose
	// it. At the origin any direction will do.
	direction := ones(len(x))
	if top := floats.Max(x); top > 0 {
		_, exponent := math.Frexp(top)
		for i, v := range x {
			direction[i] = math.Ldexp(v, -exponent)
		}
	}
	x = direction
	w := make([]float64, len(x))
	switch n := norm.(type) {
	case norms.Lp:
		if math.IsInf(n.P, 1) {
			return ordered(ones(1), x)
		}
		value := n.Value(x)
		for i, v := range x {
			w[i] = math.Pow(v/value, n.P-1)
		}
		// For a huge p, rounding in the quotient is no longer small.
		floats.Scale(value/floats.Dot(w, x), w)
	case norms.TopK:
		return ordered(ones(min(n.K, len(x))), x)
	case norms.Ordered:
		return ordered(n.Weights, x)
	case norms.Orlicz:
		// The normal of the unit ball, by central differences.
		const step = 1e-6
		value := n.Value(x)
		for i, v := range x {
			if z := v / value; z > 0 {
				w[i] = (n.F(z*(1+step)) - n.F(z*(1-step))) / z
			}
		}
		floats.Scale(value/floats.Dot(w, x), w)
	case norms.Scaled:
		floats.ScaleTo(w, n.Factor, Subgradient(n.Norm, x))
	case norms.Max:
		values := make([]float64, len(n))
		for i, part := range n {
			values[i] = part.Value(x)
		}
		return Subgradient(n[floats.MaxIdx(values)], x)
	case norms.Composed:
		values := make([]float64, len(n.Inner))
		for i, part := range n.Inner {
			values[i] = part.Norm.Value(part.Map.Apply(x))
		}
		for i, weight := range Subgradient(n.Outer, values) {
			if part := n.Inner[i]; weight > 0 {
				part.Map.AddTransposed(w, weight, Subgradient(part.Norm, part.Map.Apply(x)))
			}
		}
	}
	return w
}

// ordered hands out the weights from the largest coordinate down. Equal
// coordinates share theirs.
func ordered(weights, x []float64) []float64 {
	w, index := make([]float64, len(x)), make([]int, len(x))
	sorted := slices.Clone(x)
	floats.Scale(-1, sorted)
	floats.Argsort(sorted, index)
	for from, to := 0, 0; to < min(len(x), len(weights)); from = to {
		for to++; to < len(x) && sorted[to] == sorted[from]; {
			to++
		}
		share := floats.Sum(weights[from:min(to, len(weights))]) / float64(to-from)
		for _, i := range index[from:to] {
			w[i] = share
		}
	}
	return w
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
