package moves

import (
	"maps"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Reserve returns those of some emptied nodes that must stay, for the pods of any one
// domain to have room outside it, and the domains for which even all are too few.
//
// Room is by requests, up to what a node can allocate, on the nodes that a pod's selectors
// and tolerations allow. A pod that may run nowhere else goes down with its domain.
func (p *Planner) Reserve(emptied []*v1.Node, domainOf func(*v1.Node) string) (stay []*v1.Node, short []string) {
	gone, domains := sets.New(emptied...), map[string][]*host{}
	var kept, spare []*host
	for _, h := range p.hosts {
		if !gone.Has(h.Node()) {
			kept, domains[domainOf(h.Node())] = append(kept, h), append(domains[domainOf(h.Node())], h)
		}
	}
	// Keeping the nodes that were emptied last saves the most moves.
	for _, node := range slices.Backward(emptied) {
		spare = append(spare, p.hostNamed(node.Name))
	}
	for _, domain := range slices.Sorted(maps.Keys(domains)) {
		left, next := vacancies{}, 0
		for _, r := range guestsOf(domains[domain]) {
			suits := func(h *host) bool { return domainOf(h.Node()) != domain && r.Reach.Allows(h.Node()) }
			takes := func(h *host) bool { return left.fits(h, r) && suits(h) }
			// The search goes on from the last node that had room, which keeps it short.
			i := slices.IndexFunc(kept[next:], takes)
			if i >= 0 {
				i += next
			} else {
				i = slices.IndexFunc(kept[:next], takes)
			}
			if i < 0 {
				j := slices.IndexFunc(spare, takes)
				if j < 0 {
					if slices.ContainsFunc(p.hosts, suits) && !slices.Contains(short, domain) {
						short = append(short, domain)
					}
					continue
				}
				i, kept, stay = len(kept), append(kept, spare[j]), append(stay, spare[j].Node())
				spare = slices.Delete(spare, j, j+1)
			}
			left.take(kept[i], r)
			next = i
		}
	}
	return stay, short
}

func guestsOf(hosts []*host) (guests []*resident) {
	for _, h := range hosts {
		guests = append(guests, h.residents...)
	}
	guests = slices.DeleteFunc(guests, func(r *resident) bool { return !isGuest(r) })
	slices.SortFunc(guests, largestFirst)
	return guests
}

// vacancies is what hosts have free, as pods are put on them.
type vacancies map[*host]balance.Amounts

func (v vacancies) of(h *host) balance.Amounts {
	if v[h] == nil {
		v[h] = mirror.Amounts(h.Allocatable, h.Allocatable.AllowedPodNumber)
		v.subtract(h, mirror.Amounts(h.Requested, len(h.Pods)))
	}
	return v[h]
}

func (v vacancies) subtract(h *host, taken balance.Amounts) {
	for i := range v[h] {
		v[h][i].Value -= taken.Of(v[h][i].Resource)
	}
}

func (v vacancies) fits(h *host, r *resident) bool {
	free := v.of(h)
	return !slices.ContainsFunc(r.size.Requests, func(a balance.Amount) bool { return a.Value > free.Of(a.Resource) })
}

func (v vacancies) take(h *host, r *resident) { v.subtract(h, r.size.Requests) }
