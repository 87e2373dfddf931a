package gradstable

import (
	"errors"
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

// parts tracks several approximations of the same x.
type parts []Tracker

func trackParts(approximations []Approximation, x []float64, limit float64) (parts, error) {
	trackers := make(parts, len(approximations))
	for i, psi := range approximations {
		var err error
		if trackers[i], err = Track(psi, x, limit); err != nil {
			return nil, err
		}
	}
	return trackers, nil
}

func (p parts) Set(i int, v float64) {
	for _, part := range p {
		part.Set(i, v)
	}
}

type sumTracker struct {
	parts
	factors []float64
}

func trackSum(f sum, x []float64, limit float64) (Tracker, error) {
	trackers, err := trackParts(f.parts, x, limit)
	if err != nil {
		return nil, err
	}
	return &sumTracker{parts: trackers, factors: f.factors}, nil
}

func (t *sumTracker) Value() float64 {
	value := 0.0
	for j, part := range t.parts {
		value += t.factors[j] * part.Value()
	}
	return value
}

func (t *sumTracker) Marginal(i int, step float64) float64 {
	marginal := 0.0
	for j, part := range t.parts {
		marginal += t.factors[j] * part.Marginal(i, step)
	}
	return marginal
}

// maxTracker tracks the softmax of its parts.
type maxTracker struct {
	parts
	outer          softmax
	values, shares []float64 // the parts' values, and the softmax's gradient there
	current        bool
}

func trackMax(f composition, x []float64, limit float64) (Tracker, error) {
	outer, ok := f.outer.(softmax)
	for _, m := range f.maps {
		span, isSpan := m.(norms.Span)
		ok = ok && isSpan && span == norms.Span{To: len(x)}
	}
	if !ok {
		return nil, errors.New("gradstable: of compositions, only a maximum of norms can be tracked")
	}
	trackers, err := trackParts(f.inner, x, limit)
	if err != nil {
		return nil, err
	}
	return &maxTracker{parts: trackers, outer: outer, values: make([]float64, len(trackers))}, nil
}

func (t *maxTracker) Set(i int, v float64) {
	t.parts.Set(i, v)
	t.current = false
}

func (t *maxTracker) refresh() {
	if t.current {
		return
	}
	for j, part := range t.parts {
		t.values[j] = part.Value()
	}
	t.shares, t.current = t.outer.Gradient(t.shares, t.values), true
}

func (t *maxTracker) Value() float64 {
	t.refresh()
	return t.outer.Value(t.values)
}

func (t *maxTracker) Marginal(i int, step float64) float64 {
	t.refresh()
	rise := 0.0
	for j, part := range t.parts {
		rise += t.shares[j] * math.Expm1(t.outer.epsilon*part.Marginal(i, step))
	}
	return math.Log1p(rise) / t.outer.epsilon
}
