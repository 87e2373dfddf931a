package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// reserve finds the nodes that it takes to survive a failure, and keeps them for this
// round. It empties all that it can, sees which of those the loss of a domain would need,
// and starts over without them.
func (p *Planner) reserve(ctx context.Context) {
	budget := p.Budget
	for p.err == nil {
		start := len(p.log)
		for step := p.empty(ctx); step != nil; step = p.empty(ctx) {
			p.Budget -= len(step)
		}
		emptied := p.emptied()
		stay, _ := p.fallbacks(emptied)
		for _, n := range p.nodes {
			if p.Spares.InUse(n.index) { // So that each turn empties fewer nodes than the last.
				p.keep(n, cmp.Or(p.round.kept[n.name], roomNeeded))
			}
		}
		for _, n := range stay {
			p.keep(n, p.toSurvive())
		}
		p.rollBack(start)
		p.Budget = budget
		if len(stay) == 0 {
			return
		}
	}
}

func (p *Planner) toSurvive() string {
	return "its room is needed to survive the loss of a " + string(p.profile.Args.Consolidate.Survive)
}

// emptied returns the nodes that can go: those that were empty, and then the others
// in the order in which they became so.
func (p *Planner) emptied() []*node {
	lastLeft := map[*node]int{}
	for i, c := range p.log {
		lastLeft[c.from] = i + 1
	}
	emptied := slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return p.Spares.InUse(n.index) || p.Spares.IsKept(n.index) })
	slices.SortStableFunc(emptied, func(a, b *node) int { return lastLeft[a] - lastLeft[b] })
	return emptied
}

// fallbacks returns those of some emptied nodes that must stay, for the pods of any one
// domain to have room outside it, and the domains for which even all are too few.
//
// Room is by requests, up to what a node can allocate, on the nodes that a pod's selectors
// and tolerations allow. A pod that may run nowhere else goes down with its domain.
func (p *Planner) fallbacks(emptied []*node) (stay []*node, short []string) {
	domainOf, domains := make([]string, len(p.nodes)), map[string][]*pod{}
	for _, n := range p.nodes {
		domainOf[n.index] = spares.DomainOf(n.Node(), p.profile.Args.Consolidate.Survive)
		for _, pod := range n.pods {
			if cluster.UsesNode(pod.object) {
				domains[domainOf[n.index]] = append(domains[domainOf[n.index]], pod)
			}
		}
	}
	kept := slices.DeleteFunc(slices.Clone(p.nodes), func(n *node) bool { return slices.Contains(emptied, n) })
	spare := slices.Clone(emptied)
	slices.Reverse(spare) // Keeping the nodes that were emptied last saves the most moves.
	for _, domain := range slices.Sorted(maps.Keys(domains)) {
		left, next := map[*node]balance.Amounts{}, 0
		slices.SortFunc(domains[domain], p.largerFirst)
		for _, pod := range domains[domain] {
			size := p.sizeOf(pod)
			members := p.Members(size.Reach)
			suits := func(n *node) bool { return members[n.index] && domainOf[n.index] != domain }
			takes := func(n *node) bool {
				if left[n] == nil && suits(n) {
					left[n] = free(n.NodeInfo)
				}
				return suits(n) && fitsIn(left[n], size)
			}
			if i := indexFrom(kept, next, takes); i >= 0 {
				next = i
			} else if i := slices.IndexFunc(spare, takes); i >= 0 {
				next = len(kept)
				kept, stay = append(kept, spare[i]), append(stay, spare[i])
				spare = slices.Delete(spare, i, i+1)
			} else {
				if slices.ContainsFunc(p.nodes, suits) && !slices.Contains(short, domain) {
					short = append(short, domain)
				}
				continue
			}
			subtract(left[kept[next]], size.Requests)
		}
	}
	return stay, short
}

// indexFrom searches once round from some node. Going on from the last that had room keeps that short.
func indexFrom(nodes []*node, from int, matches func(*node) bool) int {
	for i := range nodes {
		if at := (from + i) % len(nodes); matches(nodes[at]) {
			return at
		}
	}
	return -1
}
