package sparse

import "github.com/gradstable/gradstable/pkg/norms"

// Norm returns a probe of a valid norm at the origin: the norm of y itself, as a
// vector of length dim.
func Norm(norm norms.Norm, dim int) Probe {
	switch n := norm.(type) {
	case norms.Lp, norms.TopK, norms.Ordered, norms.Orlicz:
		// These ignore both the zeros and the order.
		var amounts []float64
		return func(y Vector) float64 {
			amounts = amounts[:0]
			for _, e := range y {
				amounts = append(amounts, e.Amount)
			}
			return n.Value(amounts)
		}
	case norms.Symmetric, norms.Gauge:
		// A caller's function may count on the vector's length. But all
		// vectors with one entry are multiples of each other.
		inFull := InFull(n, make([]float64, dim))
		unit := inFull(Vector{{Amount: 1}})
		return func(y Vector) float64 {
			if len(y) == 1 {
				return unit * y[0].Amount
			}
			return inFull(y)
		}
	case norms.Scaled:
		inner := Norm(n.Norm, dim)
		return func(y Vector) float64 { return n.Factor * inner(y) }
	case norms.Max:
		parts := make([]Probe, len(n))
		for i, part := range n {
			parts[i] = Norm(part, dim)
		}
		return func(y Vector) (largest float64) {
			for _, part := range parts {
				largest = max(largest, part(y))
			}
			return largest
		}
	case norms.Composed:
		return composed(n, dim)
	}
	return InFull(norm, make([]float64, dim))
}

func composed(n norms.Composed, dim int) Probe {
	spans, parts := make([]norms.Span, len(n.Inner)), make([]Probe, len(n.Inner))
	for i, part := range n.Inner {
		span, ok := part.Map.(norms.Span)
		if !ok {
			return InFull(n, make([]float64, dim))
		}
		spans[i], parts[i] = span, Norm(part.Norm, span.To-span.From)
	}
	var within Vector
	values := make([]float64, len(parts))
	return func(y Vector) float64 {
		for i, part := range parts {
			within = y.Within(within, spans[i])
			values[i] = part(within)
		}
		return n.Outer.Value(values)
	}
}
