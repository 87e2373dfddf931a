package moves

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// targetCeilings returns the heat that the target, if any, lets a move leave a node with.
func (p *Planner) targetCeilings() []float64 {
	ceilings := p.noCeilings()
	if p.Spares == nil {
		return ceilings
	}
	for i, resource := range p.resources {
		ceilings[i] = p.limits[i]
		if slices.Contains(usage.Names[:], resource.Name) {
			ceilings[i] -= p.settings.Margin // Or the least rise of use would undo the move.
		}
	}
	return ceilings
}

// excess returns a node's highest heat as a multiple of the target, once some load, which may be nil, has left.
func (p *Planner) excess(n *node, leaving []float64) (most float64) {
	for i, heat := range n.heat {
		if leaving != nil {
			heat -= leaving[i] * n.perUnit[i]
		}
		most = max(most, heat/p.limits[i])
	}
	return most
}

// relieve brings the hottest node that it can down to the target, or nearer to it, by
// moves that leave no other above it.
func (p *Planner) relieve(ctx context.Context) (step []Move) {
	if p.Spares == nil {
		return nil
	}
	var above, below []*node
	for _, n := range p.nodes {
		if p.excess(n, nil) <= 1 {
			below = append(below, n)
		} else if !p.round.noRelief.Has(n.name) && p.whyLeftAlone(n) == "" {
			above = append(above, n)
		}
	}
	for _, n := range hottestFirst(above) {
		for len(step) < p.Budget && p.excess(n, nil) > 1 {
			pod, to := p.relief(ctx, n, below)
			if to == nil {
				break
			}
			step = append(step, p.move(Relieve, pod, to))
		}
		if step != nil || p.err != nil {
			return step
		}
		p.round.noRelief.Insert(n.name)
	}
	return nil
}

// Relieve runs that method alone to its end, and counts the nodes that are still above the target.
func (p *Planner) Relieve(ctx context.Context, now time.Time) (made []Move, above int, _ error) {
	p.startRound(now)
	p.catchUp(now)
	for step := p.relieve(ctx); step != nil; step = p.relieve(ctx) {
		made = append(made, step...)
		clear(p.choices)
	}
	for _, n := range p.nodes {
		if p.needsCooling(n, nil) {
			above++
		}
	}
	return made, above, p.err
}

// relief returns the smallest pod whose move takes a node under the target, or else
// the one that takes it nearest. Its new node is nil if no pod can move.
func (p *Planner) relief(ctx context.Context, n *node, below []*node) (*pod, *node) {
	ceilings := p.targetCeilings()
	left := func(pod *pod) float64 { return max(p.excess(n, p.sizeOf(pod).load), 1) }
	candidates := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool {
		return len(below) == 0 || !p.mayMove(pod) || !p.matters(pod) || p.isUnderTarget(pod) && left(pod) >= p.excess(n, nil)
	})
	slices.SortFunc(candidates, func(a, b *pod) int {
		return cmp.Or(cmp.Compare(left(a), left(b)), cmp.Compare(p.shareOf(a), p.shareOf(b)), cheaperFirst(a, b))
	})
	for _, pod := range candidates {
		// This saves most of the trials that would fail.
		size := p.sizeOf(pod)
		if !slices.ContainsFunc(below, func(other *node) bool { return other.staysUnder(size, ceilings) }) {
			continue
		}
		if to, _ := p.try(ctx, pod, aim{method: Relieve, ceilings: ceilings}); to != nil {
			return pod, to
		}
	}
	return nil, nil
}

// isUnderTarget reports whether a target is set, and the hottest resource that a pod adds to is under it.
func (p *Planner) isUnderTarget(pod *pod) bool {
	heat, resource := pod.node.lowered(p.sizeOf(pod))
	return p.Spares != nil && heat <= p.limits[resource]
}
