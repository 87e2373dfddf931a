package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/spares"
)

// Shrinking is a plan that brings a cluster under its target, on as few nodes as it can.
type Shrinking struct {
	Moves []Move
	// Emptied has the nodes that then hold only their own pods: those that already do,
	// and then the others in order.
	Emptied []*v1.Node
	// Pinned has, by the rule that holds one of their pods, the nodes that could not be emptied for it.
	Pinned map[string][]string
	// Above has the nodes that are still above the target, the hottest first.
	Above []Stuck
	// Limited says that more moves would have helped.
	Limited bool
}

// Shrink makes a whole plan in the model, for a profile that has a target. No pod
// moves twice. It empties only the nodes that removable accepts.
func (p *Planner) Shrink(ctx context.Context, now time.Time, maxMoves int, removable func(*v1.Node) bool) (*Shrinking, error) {
	s, plan := p.newSparing(now, false), &Shrinking{Pinned: map[string][]string{}}
	s.budget = maxMoves
	kept := func(h *host) bool { return !removable(h.Node()) || spares.Stays(h.Node()) }
	for _, h := range p.hosts {
		if kept(h) {
			s.keep(h, needed)
		} else if pin := s.firstPin(h); pin != "" {
			s.keep(h, pin)
			plan.Pinned[pin] = append(plan.Pinned[pin], h.Node().Name)
		}
	}
	var emptied []*host
	for _, h := range p.hosts {
		if s.guests[h.index] == 0 && !kept(h) {
			emptied = append(emptied, h)
		}
	}
	move := func(r *resident, to *host, empties bool) bool {
		from := r.host
		if plan.Moves = append(plan.Moves, s.carryOut(r, to, empties)); s.guests[from.index] == 0 && !kept(from) {
			emptied = append(emptied, from)
		}
		return true
	}
	if _, err := s.relieve(ctx, move); err != nil {
		return nil, err
	}
	if _, err := s.empty(ctx, move); err != nil {
		return nil, err
	}
	for _, h := range emptied {
		if s.guests[h.index] == 0 && !slices.Contains(plan.Emptied, h.Node()) {
			plan.Emptied = append(plan.Emptied, h.Node())
		}
	}
	plan.Above = s.above()
	plan.Limited = slices.Contains(slices.Collect(maps.Values(s.stays)), overMoves) || s.budget == 0 && len(plan.Above) > 0
	return plan, nil
}

func (s *sparing) firstPin(h *host) string {
	for _, r := range h.residents {
		if isGuest(r) && s.judge.pin(r) != "" {
			return s.judge.pin(r)
		}
	}
	return ""
}

func (s *sparing) above() (stuck []Stuck) {
	for _, h := range s.hottestFirst() {
		if s.excess(h, nil) <= 1 || s.guests[h.index] == 0 {
			continue
		}
		worst, byReason := 0, map[string][]string{}
		for i, heat := range h.heat {
			if heat/s.limit(i) > h.heat[worst]/s.limit(worst) {
				worst = i
			}
		}
		otherwise := aboveTarget
		if s.budget == 0 {
			otherwise = overMoves
		}
		for _, r := range h.residents {
			reason := cmp.Or(s.judge.pin(r), otherwise)
			byReason[reason] = append(byReason[reason], r.GetPod().Namespace+"/"+r.GetPod().Name)
		}
		stuck = append(stuck, Stuck{h.Node().Name, s.resources[worst].Name, h.heat[worst] / s.resources[worst].Weight, sortedPins(byReason)})
	}
	return stuck
}

// Imagine adds nodes that the cluster does not have, with their own pods.
func (p *Planner) Imagine(nodes []*v1.Node, pods []*v1.Pod) {
	all := slices.Clone(nodes)
	for _, h := range p.hosts {
		all = append(all, h.Node())
	}
	p.SetNodes(all)
	for _, node := range nodes {
		p.hostNamed(node.Name).imagined = true
	}
	for _, pod := range pods {
		p.Add(pod)
	}
}
