package balance

import "slices"

// A slot is room for one more pod of a shape. While a shape has plenty they are free.
// As they run short they get a price, and a pod pays for those that it destroys.

// slotPrice is the price of a shape's last slot, in multiples of what such a pod would
// add to Ψ on an ordinary node. Results hardly change from 2 to 12. At 0, dlrm-large
// turns 49 pods away.
const slotPrice = 4

// tooHot is how far above OPT̂ a node may be filled to keep slots elsewhere. At 0.25,
// dlrm-large is 0.01 hotter. With a bound that is nearer in a full cluster, it turns 27 pods away.
const tooHot = 0.15

func (h *headroom) priceSlots() {
	h.scarce = h.dearest(h.scarce[:0], func(r *room) float64 {
		if r.slots == 0 {
			return 0 // Nothing is left to keep.
		}
		r.price = h.strength * slotPrice * r.size * shortage(r.slots, r.expected)
		return r.price
	})
}

// slotCost returns the price of the slots that the pod destroys on a row.
//
// A node that has no slot left loses nothing, so pods would pile up on it until it
// was full. A node that gets too hot therefore pays as if it lost a slot of every
// scarce shape.
func (r *Ranking) slotCost(row int) float64 {
	h := &r.headroom
	if len(h.scarce) == 0 {
		return 0
	}
	cost, overheat := 0.0, r.overheat(row)
	for _, room := range h.scarce {
		lost := h.slotsOn(room, row, nil)
		if lost > 0 {
			lost -= h.slotsOn(room, row, r.demands)
		}
		cost += room.price * (lost + overheat)
	}
	return cost * r.nodePrice
}

// overheat is 0 until the pod would take a row tooHot above OPT̂, and 1 once it is outlying above that.
func (r *Ranking) overheat(row int) float64 {
	above := r.potential.heat(row, r.loads, nil) - r.potential.estimate/r.potential.heaviest
	return min(max((above-tooHot)/outlying, 0), 1)
}

// TakesScarceRoom reports whether the pod would take, on a node, room that larger pods
// are about to run out of. Its cost has the price of that room already; this is for a
// Search whose tiers would overrule the price.
func (r *Ranking) TakesScarceRoom(node int) bool {
	h, row := &r.headroom, int(r.fleet.rows[node])
	return row >= 0 && slices.ContainsFunc(h.scarce, func(room *room) bool {
		// Pods that are not twice as large share their room with this one anyway.
		isLarger := room.size > 2*sizeOf(r.demands)
		return room.slots <= room.expected && isLarger && h.slotsOn(room, row, r.demands) < h.slotsOn(room, row, nil)
	})
}
