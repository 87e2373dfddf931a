package banditrun

import (
	"cmp"
	"math"
	"slices"

	"github.com/gradstable/gradstable/internal/paper/offline"
	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// maxHelpers bounds the variables that Top-k parts add, as a pivot takes
	// their square in time. A part that would pass it is treated as curved.
	maxHelpers = 400
	// maxFaces is how many resources join the program at a time under ℓ∞. No
	// more can bind than there are actions, so most of a long vector never does.
	maxFaces = 200
)

// A limit is the linear constraint Σ on the load + Σ on the helpers ≤ bound.
type limit struct {
	load, helpers []term
	bound         float64
}

type term struct {
	index  int
	weight float64
}

// ball describes a norm's unit ball by limits. A load is in the ball if, and only
// if, it meets them all with some helper variables between 0 and 1.
type ball struct {
	resources, helpers int
	work               int // of the norm's value, for each resource
	// fixed holds the limits of Top-k and ordered norms. The others are too
	// many to list: factor·load_i ≤ 1 for every i, and the tangents of the
	// curved norms.
	fixed  []*limit
	factor float64
	curved norms.Max
}

func newBall(norm norms.Norm, resources int) *ball {
	b := &ball{resources: resources, work: plainWork}
	b.intersect(1, norm)
	return b
}

// intersect adds the condition factor·‖load‖ ≤ 1.
func (b *ball) intersect(factor float64, norm norms.Norm) {
	switch n := norm.(type) {
	case norms.Orlicz:
		b.work += bisectionWork
	case norms.Scaled:
		b.intersect(factor*n.Factor, n.Norm)
		return
	case norms.Max:
		for _, part := range n {
			b.intersect(factor, part)
		}
		return
	case norms.Lp:
		if math.IsInf(n.P, 1) {
			b.factor = max(b.factor, factor)
			return
		}
	case norms.TopK:
		if b.intersectOrdered(factor, slices.Repeat([]float64{1}, min(n.K, b.resources))) {
			return
		}
	case norms.Ordered:
		if b.intersectOrdered(factor, n.Weights[:min(len(n.Weights), b.resources)]) {
			return
		}
	}
	b.work += plainWork
	b.curved = append(b.curved, norms.Scaled{Factor: factor, Norm: norm})
}

// intersectOrdered writes an ordered norm as Σ_k (w_k − w_{k+1})·Top-k, and Top-k(y)
// as the least k·t + Σ u_i with y_i ≤ t + u_i. With y = factor·w_1·load, no t or
// u_i need pass 1. It reports false if that takes too many helpers.
func (b *ball) intersectOrdered(factor float64, weights []float64) bool {
	total, helpers := &limit{bound: 1}, b.helpers
	limits := []*limit{total}
	for rank, drop := range weights {
		if rank+1 < len(weights) {
			drop -= weights[rank+1]
		}
		if drop == 0 {
			continue
		}
		t := helpers
		if helpers += 1 + b.resources; helpers > maxHelpers {
			return false
		}
		total.helpers = append(total.helpers, term{t, drop / weights[0] * float64(rank+1)})
		for i := range b.resources {
			u := t + 1 + i
			total.helpers = append(total.helpers, term{u, drop / weights[0]})
			limits = append(limits, &limit{load: []term{{i, factor * weights[0]}}, helpers: []term{{t, -1}, {u, -1}}})
		}
	}
	b.fixed, b.helpers = append(b.fixed, limits...), helpers
	return true
}

// faces returns the limits of ℓ∞ that the load violates most.
func (b *ball) faces(load []float64) (limits []*limit) {
	var over []int
	for i, v := range load {
		if b.factor*v > 1+10*feasible {
			over = append(over, i)
		}
	}
	slices.SortStableFunc(over, func(i, j int) int { return cmp.Compare(load[j], load[i]) })
	for _, i := range over[:min(len(over), maxFaces)] {
		limits = append(limits, &limit{load: []term{{i, b.factor}}, bound: 1})
	}
	return limits
}

// tangent returns the limit that touches the curved norms' ball in the
// direction of the load.
func (b *ball) tangent(load []float64) *limit {
	l := &limit{bound: 1}
	for i, w := range offline.Subgradient(b.curved, load) {
		if w > 0 {
			l.load = append(l.load, term{i, w})
		}
	}
	return l
}
