package spares

import (
	"cmp"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
)

// DomainOf names what a node is lost with.
func DomainOf(node *v1.Node, failure config.FailureDomain) string {
	if failure == config.ZoneFailure {
		return cmp.Or(node.Labels[v1.LabelTopologyZone], "the nodes without a zone")
	}
	return node.Name
}

// reserve keeps so much free that the largest failure domain could be lost. It goes by
// sums of requests, where a plan fits each pod. A nil reserve keeps nothing.
type reserve struct {
	failure config.FailureDomain
	free    []float64            // by column
	largest []float64            // of any one node
	zones   map[string][]float64 // what their nodes have, if a zone may fail
}

func (f *Fleet) newReserve(members []bool) *reserve {
	if f.survive == "" {
		return nil
	}
	r := &reserve{failure: f.survive, free: make([]float64, f.requested), largest: make([]float64, f.requested), zones: map[string][]float64{}}
	for i, member := range members {
		if !member {
			continue
		}
		n := &f.nodes[i]
		zone := r.zoneOf(n)
		for c := range r.free {
			r.free[c] += n.has[c] - n.load[c]
			r.largest[c] = max(r.largest[c], n.has[c]-n.own[c])
		}
		for c := range zone {
			zone[c] += n.has[c] - n.own[c]
		}
	}
	return r
}

func (r *reserve) zoneOf(n *node) []float64 {
	if r.failure != config.ZoneFailure {
		return nil
	}
	name := DomainOf(n.object, r.failure)
	if r.zones[name] == nil {
		r.zones[name] = make([]float64, len(r.free))
	}
	return r.zones[name]
}

// release lets a node go, unless too little would be free without it.
func (r *reserve) release(n *node) bool {
	if r == nil {
		return true
	}
	r.add(n, -1)
	for c, free := range r.free {
		needed := r.largest[c]
		for _, zone := range r.zones {
			needed = max(needed, zone[c])
		}
		if free < needed {
			r.add(n, +1)
			return false
		}
	}
	return true
}

func (r *reserve) add(n *node, sign float64) {
	zone := r.zoneOf(n)
	for c := range r.free {
		r.free[c] += sign * (n.has[c] - n.own[c])
	}
	for c := range zone {
		zone[c] += sign * (n.has[c] - n.own[c])
	}
}
