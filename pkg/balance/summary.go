package balance

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// Summary says how hot the cluster is, by its pods' real requests.
type Summary struct {
	// Objective is the largest of the resources' norms, each times its weight.
	// No placement of the same pods has an objective below LowerBound.
	Objective, LowerBound float64
	// Epsilon is the scale in use: the sharpness over OPT̂.
	Epsilon float64
	// Resources has the policy's resources that some node has.
	Resources []ResourceSummary
}

// ResourceSummary is one resource's norm, read as a utilisation and without its
// weight, and a bound that no placement of the same pods can beat.
type ResourceSummary struct {
	Name             string
	Norm, LowerBound float64
}

// Summary evaluates the objective. Its cost grows with the number of nodes.
func (b *Balancer) Summary() Summary {
	s := Summary{Epsilon: b.policy.Sharpness / b.whole.currentEstimate()}
	for i := range b.whole.loads {
		l := &b.whole.loads[i]
		var capacity []float64
		requested := 0.0
		for row, has := range l.allocatable {
			if has > 0 {
				capacity, requested = append(capacity, float64(has)), requested+float64(l.requested[row])
			}
		}
		slices.Sort(capacity)
		slices.Reverse(capacity)
		r := ResourceSummary{Name: l.name, Norm: l.gauge.read(l.utilization())}
		for _, part := range l.gauge {
			// Wherever the pods are, requested = ⟨capacity, u⟩ ≤ ‖capacity‖_dual·‖u‖.
			r.LowerBound = max(r.LowerBound, part.factor()*requested/dual(part.norm, capacity))
		}
		s.Resources = append(s.Resources, r)
		s.Objective, s.LowerBound = max(s.Objective, l.weight*r.Norm), max(s.LowerBound, l.weight*r.LowerBound)
	}
	return s
}

// dual returns the dual norm of c, which is positive and sorted from the largest
// down, or an upper bound of it for a norm with no closed form.
func dual(norm norms.Norm, c []float64) float64 {
	switch n := norm.(type) {
	case norms.Lp:
		return norms.Lp{P: 1 / (1 - 1/n.P)}.Value(c)
	case norms.TopK:
		return max(c[0], floats.Sum(c)/float64(n.K))
	case norms.Ordered:
		var value, top, weight float64
		for i, v := range c {
			if top += v; i < len(n.Weights) {
				weight += n.Weights[i]
			}
			value = max(value, top/weight)
		}
		return value
	default:
		return symmetricDual(norm, c)
	}
}

// symmetricDual cuts c into layers. A layer of j nodes adds its thickness times
// Top-j of u, which for a symmetric norm is at most ‖u‖·j/‖j ones‖.
func symmetricDual(norm norms.Norm, c []float64) float64 {
	// Capacities within this ratio share a layer, to keep the layers few.
	const near = 0.95
	value, layer := 0.0, make([]float64, len(c))
	for start, end := 0, 0; start < len(c); start = end {
		for ; end < len(c) && c[end] >= near*c[start]; end++ {
			layer[end] = 1
		}
		thickness := c[start]
		if end < len(c) {
			thickness -= c[end]
		}
		value += thickness * float64(end) / norm.Value(layer)
	}
	return value
}

// Headroom describes the room that is being kept for large pods.
type Headroom struct {
	// Shapes counts the sizes of pod that are remembered, and Scarce those for
	// which room is short enough to count in a node's cost.
	Shapes, Scarce int
	// Pressure is near 0 while every size has plenty of room, and reaches 1 when
	// one has none left.
	Pressure float64
}

// Headroom returns the state of headroom, over all nodes.
func (b *Balancer) Headroom() Headroom {
	h := &b.viewOf(b.reaches.of(everywhere)).headroom
	h.countNew()
	h.priceSlots()
	state := Headroom{Shapes: len(b.history.list), Scarce: len(h.scarce)}
	for _, r := range h.rooms {
		state.Pressure = max(state.Pressure, shortage(r.slots, r.expected))
	}
	return state
}
