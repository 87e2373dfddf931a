package balance

import "slices"

// TakesScarceRoom reports whether the pod would take, on a node, room that larger pods
// are about to run out of. Its cost has the price of that room already; this is for a
// Search whose tiers would overrule the price.
func (r *Ranking) TakesScarceRoom(node int) bool {
	row := int(r.fleet.rows[node])
	return row >= 0 && slices.ContainsFunc(r.headroom.scarce, func(n *need) bool {
		// Pods that are not twice as large share their room with this one anyway.
		return n.slots <= n.expected && n.size > 2*r.size() && n.slotsOn(r.fleet, row, r.demands) < n.slotsOn(r.fleet, row, nil)
	})
}

// size is the largest share of an average node that the pod takes.
func (r *Ranking) size() (size float64) {
	for _, d := range r.demands {
		size = max(size, float64(d.amount)*float64(d.holders)/d.total)
	}
	return size
}
