package balance

import "math"

// Explanation says what placing the pod on one node would cost, and why.
type Explanation struct {
	Node string
	// Cost is Psi plus Headroom. Nodes rank by it, the least first.
	Cost float64
	// Psi is the rise of Ψ, and Headroom the price of the room that the pod
	// would take from larger pods.
	Psi, Headroom float64
	// CoolRoom is the part of Headroom that only lets a large pod land cooler.
	CoolRoom float64
	// Resources has the policy's resources that some node has.
	Resources []ResourceExplanation
}

// ResourceExplanation is one resource's part in an Explanation.
type ResourceExplanation struct {
	Name string
	// Before and After are the node's utilisation without the pod and with it,
	// stand-ins and bookings included. Both are 0 if the node lacks the resource.
	Before, After float64
	// Psi is this resource's part of the rise of Ψ.
	Psi float64
	// Share is the weight of the resource in Ψ, the same for every node. The
	// shares add up to 1, and the cluster's bottleneck has the largest.
	Share float64
}

// Explain returns the parts of a node's cost.
func (r *Ranking) Explain(node int) Explanation {
	r = r.covering(node)
	row, p := int(r.fleet.rows[node]), r.potential
	rise := p.rise(row, r.loads)
	c := r.priced(row, p.marginalOf(rise), math.Inf(1))
	e := Explanation{Node: r.fleet.nodes[row].name, Cost: c.cost, Psi: p.marginalOf(rise)}
	if c.harm != harmless {
		// As much as if every node filled up, which keeps the node last.
		e.Cost += float64(c.harm) * p.heaviest
	}
	e.Headroom, e.CoolRoom = e.Cost-e.Psi, r.withCoolRoom(0, row, math.Inf(1))
	for i := range p.loads {
		l := &p.loads[i]
		part := ResourceExplanation{Name: l.name}
		amount, own := r.loads[i], make([]float64, len(r.loads))
		own[i] = amount
		for j := range p.terms {
			if p.terms[j].load == l {
				part.Share += p.terms[j].share
			}
		}
		if rise > 0 {
			part.Psi = e.Psi * p.rise(row, own) / rise
		}
		if c := l.coordinate[row]; c >= 0 {
			part.Before, part.After = l.at(c), l.at(c)+l.step(c, amount)
		}
		e.Resources = append(e.Resources, part)
	}
	return e
}
