package gradstable

import (
	"fmt"
	"math"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
	"github.com/gradstable/gradstable/pkg/norms"
)

// composition smooths a nested norm by smoothing each of its norms, as in the
// paper's Norm Composition theorem with c = α*, the largest inner α. The inner
// norms then get the scale ε/2, and the outer one ε/(2α*).
type composition struct {
	outer     Approximation
	inner     []Approximation
	maps      []norms.LinearMap
	guarantee Guarantee
}

// newMax smooths a maximum of norms as ℓ∞ over parts that each see all of x.
func newMax(n norms.Max, dim int, epsilon, delta float64) (Approximation, error) {
	nested := norms.Composed{Outer: norms.Lp{P: math.Inf(1)}}
	for _, part := range n {
		nested.Inner = append(nested.Inner, norms.Part{Norm: part, Map: norms.Span{To: dim}})
	}
	return newComposition(nested, dim, epsilon, delta)
}

func newComposition(n norms.Composed, dim int, epsilon, delta float64) (Approximation, error) {
	n = withOuterAboveLInf(n)
	var c composition
	var alpha, innerDelta float64
	gammas, origin := make([]float64, len(n.Inner)), make([]float64, dim)
	for i, part := range n.Inner {
		if err := checkWidth(part.Map, dim); err != nil {
			return nil, fmt.Errorf("part %d: %w", i, err)
		}
		psi, err := New(part.Norm, len(part.Map.Apply(origin)), epsilon/2, delta)
		if err != nil {
			return nil, fmt.Errorf("part %d: %w", i, err)
		}
		c.inner, c.maps = append(c.inner, psi), append(c.maps, part.Map)
		g := psi.Guarantee()
		alpha, innerDelta, gammas[i] = max(alpha, g.Alpha), max(innerDelta, g.Delta), g.Gamma
	}
	outer, err := New(n.Outer, len(n.Inner), epsilon/(2*alpha), delta)
	if err != nil {
		return nil, fmt.Errorf("outer norm: %w", err)
	}
	g := outer.Guarantee()
	c.outer = outer
	c.guarantee = Guarantee{
		Alpha: g.Alpha * alpha,
		Gamma: 2 * (g.Alpha*n.Outer.Value(gammas) + alpha*g.Gamma),
		Delta: g.Delta + innerDelta,
	}
	return c, nil
}

// checkWidth checks that a map of a known type applies to dim coordinates.
func checkWidth(a norms.LinearMap, dim int) error {
	switch a := a.(type) {
	case norms.Span:
		if a.From < 0 || a.From >= a.To || a.To > dim {
			return fmt.Errorf("gradstable: the map spans coordinates %d to %d of %d", a.From, a.To, dim)
		}
	case norms.Matrix:
		if len(a[0]) != dim {
			return fmt.Errorf("gradstable: the matrix has %d columns, want %d", len(a[0]), dim)
		}
	}
	return nil
}

// withOuterAboveLInf returns the same norm with an outer norm of at least ℓ∞,
// as the theorem assumes, by moving a factor into the inner norms.
func withOuterAboveLInf(n norms.Composed) norms.Composed {
	least, unit := 1.0, make([]float64, len(n.Inner))
	for i := range unit {
		unit[i] = 1
		least = min(least, n.Outer.Value(unit))
		unit[i] = 0
	}
	if least == 1 {
		return n
	}
	scaled := norms.Composed{Outer: norms.Scaled{Factor: 1 / least, Norm: n.Outer}}
	for _, part := range n.Inner {
		scaled.Inner = append(scaled.Inner, norms.Part{Norm: norms.Scaled{Factor: least, Norm: part.Norm}, Map: part.Map})
	}
	return scaled
}

func (c composition) Value(x []float64) float64 { return c.outer.Value(c.innerValues(x)) }

func (c composition) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	for i, weight := range c.outer.Gradient(nil, c.innerValues(x)) {
		c.maps[i].AddTransposed(dst, weight, c.inner[i].Gradient(nil, c.maps[i].Apply(x)))
	}
	return dst
}

func (c composition) Probe(x []float64) sparse.Probe {
	spans, inner, values := make([]norms.Span, len(c.inner)), make([]sparse.Probe, len(c.inner)), make([]float64, len(c.inner))
	for i, psi := range c.inner {
		span, ok := c.maps[i].(norms.Span)
		if !ok {
			return sparse.InFull(c, x)
		}
		spans[i], inner[i] = span, sparse.Around(psi, span.Apply(x))
		values[i] = inner[i](nil)
	}
	outer := sparse.Around(c.outer, values)
	var within, rises sparse.Vector
	return func(y sparse.Vector) float64 {
		rises = rises[:0]
		for i, span := range spans {
			if within = y.Within(within, span); len(within) > 0 {
				// Rounding may take a tiny rise below 0.
				rises = append(rises, sparse.Entry{Index: i, Amount: max(0, inner[i](within)-values[i])})
			}
		}
		return outer(rises)
	}
}

func (c composition) Guarantee() Guarantee { return c.guarantee }

func (c composition) innerValues(x []float64) []float64 {
	values := make([]float64, len(c.inner))
	for i, psi := range c.inner {
		values[i] = psi.Value(c.maps[i].Apply(x))
	}
	return values
}
