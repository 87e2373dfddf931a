package balance

import (
	"math"
	"slices"
)

// Among evenly loaded nodes, a large pod makes the hottest node wherever it lands. So
// a node on which it would land cooler than on most is worth something: the heat that
// it saves, times the chance that the pods expected use up all the nodes as good. A pod
// pays for the worth that it takes from a node.

const (
	// levels is the number of steps in which heat is counted, from empty to full.
	levels = 40
	// coolShare is the part of the lost worth that a pod pays, for each shape. Several
	// shapes claim the same nodes. At 0.1 dlrm-uniform is 0.03 hotter, and at 0.4 dlrm-mixed 0.02.
	coolShare = 0.25
	// Cool room is kept for lookAhead times the pods expected, as large pods keep coming
	// once it is gone. At 1, hot5 is 0.01 to 0.03 higher on three of five scenarios.
	lookAhead = 2
	// At most one node in keptOneIn is kept for a shape. A common size that fits anywhere
	// would claim them all, and drive every other pod onto the largest nodes.
	keptOneIn = 5
)

// coolRoom is by level: the heat that a node would have with one more pod of a shape.
type coolRoom struct {
	nodesAt [levels + 1]float64
	worth   [levels + 1]float64 // of such a node, in Ψ
}

func levelOf(heat float64) int { return int(math.Ceil(min(heat, 1) * levels)) }

// worthAt interpolates between the levels.
func (c *coolRoom) worthAt(heat float64) float64 {
	if heat >= 1 {
		return 0
	}
	level := int(heat * levels)
	part := heat*levels - float64(level)
	return (1-part)*c.worth[level] + part*c.worth[level+1]
}

func (h *headroom) priceCoolRoom() {
	// Under a norm that counts every node, keeping one cool only warms the others.
	seesPeaks := slices.ContainsFunc(h.potential.terms, func(t term) bool { return !t.gauge.countsEveryNode() })
	if len(h.rooms) == 0 || !seesPeaks {
		h.cool = nil
		return
	}
	psi := h.potential.costOfLevels()
	// A cluster that is nearly empty is taken to be filling up to leastEstimate, with more
	// of the same. Otherwise the nodes that suit a rare size are gone before it comes again.
	growth := max(leastEstimate*h.potential.heaviest/max(h.potential.mean(), 1e-6)-1, 0)
	h.cool = h.dearest(h.cool[:0], func(r *room) float64 {
		// In a small cluster one pod is no sign of more. If it counts, 4 % more of them lose to stock.
		if r.expected <= 1 {
			return 0
		}
		expected := r.expected + growth*r.seen
		return r.appraise(&psi, min(lookAhead*expected, float64(len(h.fleet.nodes))/keptOneIn))
	})
}

// appraise sets the worth of each level, and returns that of the best node.
func (c *coolRoom) appraise(psi *[levels + 1]float64, expected float64) (best float64) {
	// Pods get as far as the level at which there are nodes enough for them.
	first, last, nodes := levels, 0, c.nodesAt[0]
	for ; last < levels && nodes < 2*expected; last++ {
		if nodes += c.nodesAt[last+1]; nodes > 0 {
			first = min(first, last)
		}
	}
	clear(c.worth[last:])
	for level := last - 1; level >= 0; level-- {
		nodes -= c.nodesAt[level+1]
		c.worth[level] = c.worth[level+1] + shortage(nodes, expected)*(psi[level+1]-psi[level])
	}
	return c.worth[first]
}

// withCoolRoom adds to a cost the price of the worth that the pod takes from a row.
// It may stop as soon as the cost is above bound.
func (r *Ranking) withCoolRoom(cost float64, row int, bound float64) float64 {
	for _, room := range r.headroom.cool {
		if cost > bound {
			break
		}
		worth := room.worthAt(r.potential.heat(row, room.loads, nil))
		if worth == 0 || !room.reach.has(r.fleet.nodes[row].index) || !fitsBeside(room.demands, row, nil) {
			continue
		}
		if fitsBeside(room.demands, row, r.demands) {
			worth -= room.worthAt(r.potential.heat(row, room.loads, r.loads))
		}
		cost += coolShare * min(r.headroom.strength, 1) * max(worth, 0)
	}
	return cost
}
