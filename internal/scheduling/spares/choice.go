package spares

import (
	"math"

	"github.com/gradstable/gradstable/pkg/balance"
)

// slack is the share of the target that the kept nodes must have left for one more
// to become spare. A spare is taken back only when they have none, so a load that
// swings by less than this changes nothing.
const slack = 0.1

// rounding lets a node end exactly at the target.
const rounding = 1 + 1e-9

// Choice is the spares among the nodes that one pod may use. It holds until the Fleet changes.
type Choice struct {
	*Fleet
	members []bool
	spare   []bool
	// The pod's load and its swing, by column.
	load, swing []float64
}

// Choose picks the spares within a pod's reach, as if there were no other nodes.
func (f *Fleet) Choose(pod balance.Pod) *Choice {
	c := &Choice{Fleet: f, members: f.membersOf(pod.Reach), spare: make([]bool, len(f.nodes))}
	for _, name := range f.columns[:f.targeted] {
		c.load, c.swing = append(c.load, loadOf(pod.Usage, name)), append(c.swing, float64(pod.Swings.Of(name)))
	}
	levels, room := f.levels(), make([]float64, len(f.columns))
	for i := range f.nodes {
		n := &f.nodes[i]
		if c.spare[i] = c.members[i] && !n.inUse && !n.pinned; c.spare[i] || !c.members[i] {
			continue
		}
		for r, load := range n.load {
			free := levels[r]*n.has[r] - load
			if n.pinned { // What is too much there stays there.
				free = max(free, 0)
			}
			room[r] += free
		}
	}
	for _, i := range f.sorted() {
		if n := &f.nodes[i]; c.members[i] && n.inUse && !n.pinned && n.isCoveredBy(room, levels) {
			c.spare[i] = true
			for r, has := range n.has {
				room[r] -= levels[r] * has
			}
		}
	}
	return c
}

// levels returns how far the kept nodes may be filled, by column.
func (f *Fleet) levels() []float64 {
	level := f.target * rounding
	if !f.Tight {
		level *= 1 - slack
	}
	levels := make([]float64, len(f.columns))
	for r := range levels {
		if levels[r] = 1; r < f.targeted {
			levels[r] = level
		}
	}
	return levels
}

// isCoveredBy reports whether some room, of which the node's own is a part, is enough without the node.
func (n *node) isCoveredBy(room, levels []float64) bool {
	for r, has := range n.has {
		if n.load[r] > 0 && room[r] < levels[r]*has {
			return false
		}
	}
	return true
}

// Spare reports whether a node is within the pod's reach, and spare.
func (c *Choice) Spare(node int) bool { return c.spare[node] }

// Kept counts the other nodes within the pod's reach.
func (c *Choice) Kept() (kept int) {
	for i, member := range c.members {
		if member && !c.spare[i] {
			kept++
		}
	}
	return kept
}

// Exceeds reports whether the pod would take a node above the target, in a resource that it adds to.
func (c *Choice) Exceeds(node int) bool {
	n := &c.nodes[node]
	for r, load := range c.load {
		if has := n.has[r]; load > 0 && has > 0 && n.load[r]+load+c.swing[r]*c.swing[r]/has > c.target*has*rounding {
			return true
		}
	}
	return false
}

// The tiers. Each kind of spare has steps of them, so that Ψ decides among near equals.
const (
	steps = 50

	kept     = 0
	draining = kept + 1
	empty    = draining + steps + 1
	// marked and scarce are added to the others.
	marked     = empty + steps
	scarce     = 2*marked + 1
	overTarget = 2 * scarce
	// Tiers is above every tier.
	Tiers = overTarget + 1
)

// Tier says how reluctantly the pod should take a node. The kept nodes that it leaves
// under the target come first, at 0. Then come the spares: those still in use from the
// fullest down, the empty ones from the best shape down, and both again for those that
// an autoscaler has marked. All these come once more where the pod would take the last
// room of larger pods. The nodes that it takes above the target come last.
func (c *Choice) Tier(node int, ranking *balance.Ranking) (tier int) {
	n := &c.nodes[node]
	step := func(merit float64) int { return int(math.Round(steps * (1 - min(merit, 1)))) }
	switch {
	case c.Exceeds(node):
		return overTarget
	case c.spare[node] && n.inUse:
		tier = draining + step(n.fill)
	case c.spare[node]:
		tier = empty + step(c.suits(n))
	}
	if c.spare[node] && n.marked {
		tier += marked
	}
	if ranking.TakesScarceRoom(node) {
		tier += scarce
	}
	return tier
}

// suits returns a node's mean utilisation once it is full of pods like this one.
func (c *Choice) suits(n *node) float64 {
	if mean, highest := c.utilization(c.load, n); highest > 0 {
		return mean / highest
	}
	return 0
}
