package balance

import (
	"cmp"
	"math"
	"slices"
)

const (
	// shapesPriced is how many shapes, the dearest, count in each part of a node's cost.
	shapesPriced = 8
	// A shape seen n times is expected to need about reserve·√n slots soon. The
	// root follows the swings of a random count.
	reserve = 5
	// In a small cluster that would be most of the room, on the word of one pod. So
	// a pod seen earns one slot at most, or one for every nodesPerSighting nodes.
	nodesPerSighting = 100
	// slotPrice is the price of a shape's last slot, in multiples of what placing
	// such a pod on an average node adds to Ψ.
	slotPrice = 4
	// A slot whose price is below negligible, in the same unit, is not worth a look.
	negligible = 1e-3
	// A node that is this much hotter than the mean is an outlier. Headroom loses the
	// power to fill a node between once and twice that.
	outlying = 0.25
)

// headroom puts a price on the slots of each shape that is running out of them,
// so that smaller pods leave those slots alone. A slot is room for one more pod of
// the shape. While slots are plentiful their price vanishes.
type headroom struct {
	fleet    *fleet
	strength float64
	needs    []*need
	byShape  map[*shape]*need
	scarce   []*need    // the dearest first
	devices  [][]demand // what one of each device needs; see devices.go
}

// need is the pods of one shape that a view expects, and the room that it has for them.
type need struct {
	reach    nodeSet
	requests Amounts
	demands  []demand
	size     float64 // the largest share of an average node that such a pod takes
	seen     float64
	expected float64 // the pods to keep room for
	slots    float64 // negative until they are counted
	price    float64 // of one slot
}

// expect counts pods of a shape, unless they would fit no node even when empty.
func (h *headroom) expect(s *shape, reach nodeSet, seen sighting) {
	n := h.byShape[s]
	if n == nil || larger(seen.requests, n.requests) {
		demands, complete := h.fleet.demands(nil, seen.requests)
		if !complete || !h.fleet.couldHold(demands, reach) {
			return
		}
		if n == nil {
			n = &need{reach: reach}
			h.needs, h.byShape[s] = append(h.needs, n), n
		}
		n.requests, n.demands, n.size, n.slots = seen.requests, demands, 0, -1
		for _, d := range demands {
			n.size = max(n.size, float64(d.amount)*float64(d.holders)/d.total)
		}
	}
	n.seen += seen.count
	n.expected = min(reserve*math.Sqrt(n.seen), n.seen*max(1, float64(len(h.fleet.nodes))/nodesPerSighting))
}

func (h *headroom) forget(s *shape) {
	if n := h.byShape[s]; n != nil {
		delete(h.byShape, s)
		h.needs = slices.DeleteFunc(h.needs, func(other *need) bool { return other == n })
	}
}

// pressure falls from 1 towards 0 as the slots outnumber the pods expected.
func (n *need) pressure() float64 { return math.Exp(-n.slots / n.expected) }

// slotsOn returns the slots that a row has, after taking taken.
func (n *need) slotsOn(f *fleet, row int, taken []demand) float64 {
	if !n.reach.has(f.nodes[row].index) {
		return 0
	}
	return float64(slots(n.demands, row, taken))
}

// count adds a row's slots to every need's, or takes them away.
func (h *headroom) count(row int, sign float64) {
	for _, n := range h.needs {
		if n.slots >= 0 {
			n.slots += sign * n.slotsOn(h.fleet, row, nil)
		}
	}
}

// refresh prices the slots and picks the scarce shapes.
func (h *headroom) refresh() {
	h.scarce = h.scarce[:0]
	for _, n := range h.needs {
		if n.slots < 0 {
			n.slots = 0
			for row := range h.fleet.nodes {
				n.slots += n.slotsOn(h.fleet, row, nil)
			}
		}
		if price := h.strength * slotPrice * n.pressure(); n.slots > 0 && price > negligible {
			n.price, h.scarce = price*n.size, append(h.scarce, n)
		}
	}
	slices.SortStableFunc(h.scarce, func(a, b *need) int { return cmp.Compare(b.price, a.price) })
	h.scarce = h.scarce[:min(len(h.scarce), shapesPriced)]
	h.refreshDevices()
}

// slotCost returns the price of the slots that the pod destroys on a row.
//
// A node that has no slot left loses nothing, so pods would pile up on it until it
// was full. A node that gets far hotter than the mean therefore pays as if it lost
// a slot of every scarce shape.
func (r *Ranking) slotCost(row int) float64 {
	if len(r.headroom.scarce) == 0 {
		return 0
	}
	overheat := min(max(r.potential.aboveEstimate(row, r.loads)/outlying-1, 0), 1)
	cost := 0.0
	for _, n := range r.headroom.scarce {
		lost := n.slotsOn(r.fleet, row, nil)
		if lost > 0 {
			lost -= n.slotsOn(r.fleet, row, r.demands)
		}
		cost += n.price * (lost + overheat)
	}
	return cost * r.potential.exchange
}
