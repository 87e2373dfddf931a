package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Why a node is not emptied, beside its pods.
const (
	roomNeeded  = "its room is needed to keep the others under the target"
	tooFewMoves = "too few moves are left"
)

// NowhereToGo stands between a pod's name and its obstacle, where that keeps a node.
const NowhereToGo = " has nowhere to go: "

// empty moves all pods off the first node that it can, in the order in which nodes are spared.
func (p *Planner) empty(ctx context.Context) []Move {
	if p.Spares == nil {
		return nil
	}
	if p.profile.Args.Consolidate.Survive != "" && !p.round.reserved {
		p.round.reserved = true
		p.reserve(ctx)
	}
	for p.err == nil {
		order := p.Spares.Order()
		i := slices.IndexFunc(order, func(i int) bool { return p.Spares.InUse(i) && !p.Spares.IsKept(i) })
		if i < 0 {
			break
		}
		n := p.nodes[order[i]]
		step, obstacle := p.vacate(ctx, n)
		if step != nil {
			maps.DeleteFunc(p.choices, func(_ *balance.Reach, c *spares.Choice) bool { return !c.Spare(n.index) })
			return step
		}
		p.keep(n, obstacle)
	}
	return nil
}

func (p *Planner) keep(n *node, why string) {
	p.round.kept[n.name] = why
	p.Spares.SetKept(n.index, true)
	clear(p.choices)
}

// isKept reports whether a node cannot be emptied as things stand.
func (p *Planner) isKept(index int) bool {
	n := p.nodes[index]
	return p.round.kept[n.name] != "" || pods.WhyNodeStays(n.Node()) != "" ||
		slices.ContainsFunc(n.pods, func(pod *pod) bool { return !p.holdOn(pod).MayMove() })
}

// holdOn says why a pod keeps its node from being emptied, if it does.
func (p *Planner) holdOn(pod *pod) pods.Verdict {
	if cluster.UsesNode(pod.object) {
		return p.verdictOn(pod)
	}
	return p.judge.KeepsNode(pod.object, pod.node.NodeInfo)
}

// vacate moves all of a node's pods or none, and then says why.
func (p *Planner) vacate(ctx context.Context, n *node) (step []Move, obstacle string) {
	leaving := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool { return !cluster.UsesNode(pod.object) })
	slices.SortFunc(leaving, p.largerFirst)
	switch {
	case p.isUnmeasured(n):
		return nil, unmeasured
	case len(leaving) > p.Budget:
		return nil, tooFewMoves
	}
	// A node that is dearer than others gives its pods to those, even to an empty one.
	isCheaper := func(other *node) bool { return p.Spares.IsCheaper(other.index, n.index) }
	if slices.ContainsFunc(p.nodes, isCheaper) {
		step, _ = p.rehouse(ctx, n, leaving, func(other *node) bool { return isCheaper(other) || p.isPaidFor(other) && p.Spares.IsKept(other.index) })
	}
	if step != nil {
		return step, ""
	}
	if !p.Spares.MayGiveUp(p.Members(p.sizeOf(leaving[0]).Reach), n.index) {
		return nil, roomNeeded
	}
	return p.rehouse(ctx, n, leaving, p.isPaidFor)
}

// isPaidFor reports whether a node stays, whether or not it gets another pod.
func (p *Planner) isPaidFor(n *node) bool {
	return p.Spares.InUse(n.index) || p.Spares.IsKept(n.index) && p.round.kept[n.name] == ""
}

func (p *Planner) rehouse(ctx context.Context, from *node, leaving []*pod, among func(*node) bool) (step []Move, obstacle string) {
	a := aim{method: Empty, ceilings: p.targetCeilings(), among: among}
	if !p.hasRoomFor(from, leaving, &a) {
		return nil, roomNeeded
	}
	start, saved := len(p.log), p.Spares.Cost(from.index)
	changed := map[*balance.Reach][]int{}
	for _, pod := range leaving {
		to, why := p.try(ctx, pod, a)
		if to == nil {
			p.rollBack(start)
			return nil, "pod " + pod.name() + NowhereToGo + cmp.Or(why, noRoomInTarget)
		}
		if !p.isPaidFor(to) {
			saved -= p.Spares.Cost(to.index)
		}
		reach := p.sizeOf(pod).Reach
		changed[reach] = append(changed[reach], from.index, to.index)
		step = append(step, p.move(Empty, pod, to))
	}
	if saved <= 0 || !p.keepsMargins(changed) {
		p.rollBack(start)
		return nil, roomNeeded
	}
	return step, ""
}

// keepsMargins reports whether no node would be asked for in place of the one that was emptied.
func (p *Planner) keepsMargins(changed map[*balance.Reach][]int) bool {
	for reach, nodes := range changed {
		if !p.Spares.KeepsMargin(p.Members(reach), nodes...) {
			return false
		}
	}
	return true
}

// hasRoomFor reports whether, in sum, the nodes that some pods may use have room for them
// and for what is above the target there. It saves most of the trials that would fail.
func (p *Planner) hasRoomFor(from *node, leaving []*pod, a *aim) bool {
	needs := map[*balance.Reach][]float64{}
	for _, pod := range leaving {
		size := p.sizeOf(pod)
		if needs[size.Reach] == nil {
			needs[size.Reach] = make([]float64, len(p.resources))
		}
		for i, load := range size.load {
			if from.perUnit[i] > 0 {
				needs[size.Reach][i] += load
			}
		}
	}
	for reach, need := range needs {
		room := make([]float64, len(need))
		for index, member := range p.Members(reach) {
			if n := p.nodes[index]; member && n != from && a.among(n) {
				for i, perUnit := range n.perUnit {
					if perUnit > 0 {
						room[i] += (a.ceilings[i] - n.heat[i]) / perUnit
					}
				}
			}
		}
		// A pod whose node is outside its reach is left to the trial, which says so.
		for i := range need {
			if need[i] > 0 && need[i] > room[i] && p.Members(reach)[from.index] {
				return false
			}
		}
	}
	return true
}
