package spares

import (
	"math"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/pkg/balance"
)

// steps is how finely spares are told apart, so that Ψ decides among near equals.
const steps = 50

// Standing is what a target holds against sending one pod to one node, the gravest first.
// A node that is above the target for the pod has nothing else against it.
type Standing struct {
	// AboveTarget says that the pod would take the node above the target.
	AboveTarget bool
	// TakesScarceRoom says that the pod would take the last room of larger pods.
	TakesScarceRoom bool
	// Marked is set for a spare that an autoscaler means to remove.
	Marked bool
	// Spare is set for a node that is left to empty. The next three order such nodes.
	Spare bool
	// PriceClass is higher for dearer capacity.
	PriceClass int
	// Empty puts the spares that are still in use first.
	Empty bool
	// Step is lower for a fuller spare, or for an empty one whose shape suits the pod better.
	Step int
	// WouldKeep says that the pod may never move, and the node has no such pod yet.
	WouldKeep bool
}

// Placement is a Choice for one pod.
type Placement struct {
	*Choice
	load, swing []float64 // by column
	stays       bool
}

// For returns the Choice for one pod of its reach. Stays says that the pod may never move.
func (c *Choice) For(pod balance.Pod, stays bool) *Placement {
	p := &Placement{Choice: c, stays: stays}
	for _, name := range c.fleet.columns[:c.fleet.targeted] {
		p.load = append(p.load, mirror.Load(pod.Usage, name))
		p.swing = append(p.swing, float64(pod.Swings.Of(name)))
	}
	return p
}

// Standing returns what the target holds against a node.
func (p *Placement) Standing(index int, ranking *balance.Ranking) Standing {
	n := &p.fleet.nodes[index]
	if p.exceeds(n) {
		return Standing{AboveTarget: true}
	}
	s := Standing{TakesScarceRoom: ranking.TakesScarceRoom(index), WouldKeep: p.stays && !n.kept}
	if !p.spare[index] {
		return s
	}
	s.Spare, s.Marked, s.PriceClass, s.Empty = true, n.marked, n.priceClass, !n.inUse
	merit := n.fill
	if s.Empty {
		merit = p.suits(n)
	}
	s.Step = int(math.Round(steps * (1 - min(merit, 1))))
	return s
}

// exceeds reports whether the pod would take a node above the target, in a resource that it adds to.
func (p *Placement) exceeds(n *node) bool {
	for r, load := range p.load {
		has := n.has[r]
		if load > 0 && has > 0 && n.load[r]+load+p.swing[r]*p.swing[r]/has > p.fleet.target*has*rounding {
			return true
		}
	}
	return false
}

// suits returns a node's mean utilisation once it is full of pods like this one.
func (p *Placement) suits(n *node) float64 {
	if mean, highest := utilization(p.load, n.has[:p.fleet.requested]); highest > 0 {
		return mean / highest
	}
	return 0
}
