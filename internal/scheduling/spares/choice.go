package spares

import (
	"slices"
)

// Choice is the spares among the nodes that some pods may use.
type Choice struct {
	fleet   *Fleet
	members []bool
	spare   []bool
	// Needed counts the other nodes that they may use.
	Needed int
}

// Choose picks the spares among some members, as if there were no other nodes.
func (f *Fleet) Choose(members []bool) *Choice {
	c := &Choice{fleet: f, members: members, spare: make([]bool, len(f.nodes))}
	reserve, margins := f.newReserve(c.members), f.newMargins(c.members)
	levels, room := f.levels(), make([]float64, len(f.columns))
	for _, i := range f.Order() {
		n := &f.nodes[i]
		if !c.members[i] {
			continue
		}
		if !n.inUse && !n.kept && reserve.release(n) {
			c.spare[i] = true
			continue
		}
		c.Needed++
		for r, load := range n.load {
			free := levels[r]*n.has[r] - load
			if n.kept { // What is too much there stays there.
				free = max(free, 0)
			}
			room[r] += free
		}
	}
	for _, i := range f.Order() {
		if n := &f.nodes[i]; c.members[i] && n.inUse && !n.kept && n.isCoveredBy(room, levels) && margins.allows(f, n) && reserve.release(n) {
			margins.release(n)
			c.spare[i] = true
			c.Needed--
			for r, has := range n.has {
				room[r] -= levels[r]*has - n.own[r]
			}
		}
	}
	return c
}

// levels returns how far the needed nodes may be filled, by column.
func (f *Fleet) levels() []float64 {
	levels := slices.Repeat([]float64{1}, len(f.columns))
	for r := range f.targeted {
		levels[r] = f.target * rounding
	}
	return levels
}

// isCoveredBy reports whether some room, of which the node's own is a part, is enough without the node.
func (n *node) isCoveredBy(room, levels []float64) bool {
	for r, has := range n.has {
		if n.load[r] > n.own[r] && room[r] < levels[r]*has-n.own[r] {
			return false
		}
	}
	return true
}

// Spare reports whether a node is a member, and spare.
func (c *Choice) Spare(node int) bool { return c.spare[node] }

// Count returns the nodes that are spare, and about how many more it would take to be
// under the target. Reaches has the members of each reach of a running pod.
// A node is spare if it is so within each reach that has it.
func (f *Fleet) Count(reaches [][]bool) (spare []string, wanted int) {
	reached, needed := make([]bool, len(f.nodes)), make([]bool, len(f.nodes))
	shortages := make([]int, len(reaches))
	for r, reach := range reaches {
		shortages[r] = f.missing(reach)
		c := f.Choose(reach)
		for i, member := range c.members {
			reached[i] = reached[i] || member
			needed[i] = needed[i] || member && !c.spare[i]
		}
	}
	for _, i := range f.Order() {
		if n := &f.nodes[i]; !n.kept && !needed[i] && (!n.inUse || reached[i]) {
			spare = append(spare, n.object.Name)
		}
	}
	for _, missing := range f.countOnce(reaches, shortages) {
		wanted += missing
	}
	return spare, wanted
}
