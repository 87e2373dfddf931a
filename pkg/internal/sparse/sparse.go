// Package sparse evaluates a function at many points that differ from one point
// in a few coordinates each, at a cost that follows those few. A job with an
// option on every machine would otherwise take quadratic time.
package sparse

import (
	"cmp"
	"slices"

	"github.com/gradstable/gradstable/pkg/norms"
)

// An Entry is one coordinate of a vector. Its amount is not negative.
type Entry struct {
	Index  int
	Amount float64
}

// A Vector lists entries by rising index. All other coordinates are 0.
type Vector []Entry

// Merge turns entries into a Vector, in place. Those with one index add up.
func Merge(entries []Entry) Vector {
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.Index, b.Index) })
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && merged[last].Index == e.Index {
			merged[last].Amount += e.Amount
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// Within returns the entries that a span picks, numbered from its start. It
// reuses dst.
func (v Vector) Within(dst Vector, span norms.Span) Vector {
	first, _ := slices.BinarySearchFunc(v, span.From, func(e Entry, from int) int { return cmp.Compare(e.Index, from) })
	dst = dst[:0]
	for _, e := range v[first:] {
		if e.Index >= span.To {
			break
		}
		dst = append(dst, Entry{e.Index - span.From, e.Amount})
	}
	return dst
}

// A Function is a norm, or an approximation of one.
type Function interface {
	Value(x []float64) float64
}

// A Probe returns f(x + y), for the f and x that it was made for. It is good
// for as long as x does not change.
type Probe func(y Vector) float64

// Around returns a probe of f at x: f's own, if it has one.
func Around(f Function, x []float64) Probe {
	if f, ok := f.(interface{ Probe(x []float64) Probe }); ok {
		return f.Probe(x)
	}
	return InFull(f, x)
}

// InFull returns the probe that visits every coordinate.
func InFull(f Function, x []float64) Probe {
	sum := make([]float64, len(x))
	return func(y Vector) float64 {
		copy(sum, x)
		for _, e := range y {
			sum[e.Index] += e.Amount
		}
		return f.Value(sum)
	}
}
