package balance

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// probe returns a norm of fixed utilisations, of which one that equals from is
// replaced by to. Filter asks for every node, so a probe must not visit them all.
type probe func(from, to float64) float64

// newProbe returns the probe of a gauge. For an Orlicz norm it returns a stand-in
// that rises exactly when the norm does, and passes limit exactly when the norm does.
func newProbe(g gauge, u []float64, limit float64) probe {
	parts := make([]probe, len(g))
	for i, part := range g {
		parts[i] = probeNorm(part.norm, u, limit/part.factor())
	}
	return func(from, to float64) float64 {
		reading := 0.0
		for i, part := range parts {
			reading = max(reading, g[i].factor()*part(from, to))
		}
		return reading
	}
}

func probeNorm(norm norms.Norm, u []float64, limit float64) probe {
	switch n := norm.(type) {
	case norms.TopK:
		return probeTop(u, n.K)
	case norms.Ordered:
		return probeOrdered(u, n.Weights)
	case norms.Lp:
		if math.IsInf(n.P, 1) {
			return probeTop(u, 1)
		}
		sum := probeSum(u, func(v float64) float64 { return math.Pow(v/limit, n.P) })
		return func(from, to float64) float64 { return limit * math.Pow(sum(from, to), 1/n.P) }
	case norms.Orlicz:
		sum := probeSum(u, func(v float64) float64 { return n.F(v / limit) })
		return func(from, to float64) float64 { return limit * sum(from, to) }
	default:
		return func(from, to float64) float64 {
			replaced := slices.Clone(u)
			replaced[slices.Index(u, from)] = to
			return norm.Value(replaced)
		}
	}
}

// probeSum probes Σ f(u_i). The largest term is kept apart, because the rest
// could not be recovered by subtracting it.
func probeSum(u []float64, f func(float64) float64) probe {
	hottest, rest := floats.MaxIdx(u), 0.0
	for i, v := range u {
		if i != hottest {
			rest += min(f(v), math.MaxFloat32)
		}
	}
	return func(from, to float64) float64 {
		if from == u[hottest] {
			return rest + f(to)
		}
		return f(u[hottest]) + max(rest-f(from), 0) + f(to)
	}
}

func probeTop(u []float64, k int) probe {
	k = min(k, len(u))
	top := hottest(u, k+1)
	sum := floats.Sum(top[:k])
	return func(from, to float64) float64 {
		if from >= top[k-1] {
			return sum - from + max(to, top[k])
		}
		return sum + max(to-top[k-1], 0)
	}
}

func probeOrdered(u, weights []float64) probe {
	weights = weights[:min(len(weights), len(u))]
	top := hottest(u, len(weights)+1)
	return func(from, to float64) float64 {
		gone := sort.Search(len(weights), func(i int) bool { return top[i] <= from })
		value, next, pending := 0.0, 0, true
		for _, w := range weights {
			if next == gone {
				next++
			}
			if pending && (next == len(top) || to >= top[next]) {
				value, pending = value+w*to, false
				continue
			}
			value += w * top[next]
			next++
		}
		return value
	}
}

// hottest returns the n largest of u from the largest down, padded with zeros.
func hottest(u []float64, n int) []float64 {
	sorted := slices.Clone(u)
	slices.Sort(sorted)
	slices.Reverse(sorted)
	return append(sorted, make([]float64, max(n-len(u), 0))...)[:n]
}
