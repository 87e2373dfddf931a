package balance

import (
	"cmp"
	"math"
	"slices"
)

// Spreading evenly leaves no node with room for a large pod. So headroom adds to ΔΨ
// a price for whatever a pod takes that later pods may miss:
//
//	slots.go     room at all for a large pod
//	coolroom.go  room where a large pod does not make the hottest node
//	crowding.go  a node's last pod slots
//	devices.go   the CPU and memory that a free GPU needs
//
// This file has what the first two share: which pods to expect, and the room that
// there is for them. docs/performance.md has what headroom buys.

const (
	// shapesPriced is how many shapes, the dearest, count in each price. With 16, hot5
	// is within 0.01 on the scenarios, and ranking takes half as long again.
	shapesPriced = 8
	// A shape seen n times is expected swing·√n times more, as a random count swings by its root.
	// At 5, hot5 on dlrm-large is about 0.01 higher.
	swing = 3
	// In a small cluster that would be most of the room, on the word of one pod. So a
	// pod seen stands for one more at most, or one for every nodesPerSighting nodes.
	// Without that, generated clusters of up to 60 nodes end 0.4 points hotter on average.
	nodesPerSighting = 100
)

type headroom struct {
	fleet     *fleet
	potential *potential
	strength  float64
	rooms     []*room
	byShape   map[*shape]*room

	// The rooms that have a price now, the dearest first.
	scarce, cool []*room
	devices      [][]demand // what one of each device needs
}

// room is the pods of one shape that a view expects, and the room that it has for them.
type room struct {
	reach    nodeSet
	requests Amounts
	demands  []demand
	loads    []float64 // the requests, in the order of potential.loads
	size     float64   // the largest share of an average node that such a pod takes
	seen     float64
	expected float64

	counted bool
	slots   float64 // how many more such pods would fit
	price   float64 // of one slot
	coolRoom
}

// shortage returns the chance that pods take all of some slots. It falls smoothly from
// 1 with no slots to 0 with twice as many as the pods expected.
func shortage(slots, expected float64) float64 {
	x := min(slots/expected, 2)
	return (1 - x/2) * (1 - x/2) * (1 + x)
}

// expect counts pods of a shape, unless they would fit no node even when empty.
func (h *headroom) expect(s *shape, reach nodeSet, seen sighting) {
	r := h.byShape[s]
	if r == nil || larger(seen.requests, r.requests) {
		demands, complete := h.fleet.demands(nil, seen.requests)
		if !complete || !h.fleet.couldHold(demands, reach) {
			return
		}
		if r == nil {
			r = &room{reach: reach}
			h.rooms = append(h.rooms, r)
			h.byShape[s] = r
		}
		r.requests, r.demands, r.size = seen.requests, demands, sizeOf(demands)
		r.loads = h.potential.loadsOf(nil, Usage{Requests: seen.requests})
		r.counted = false
	}
	r.seen += seen.count
	r.expected = min(swing*math.Sqrt(r.seen), r.seen*max(1, float64(len(h.fleet.nodes))/nodesPerSighting))
}

// sizeOf returns the largest share of an average node that some demands take.
func sizeOf(demands []demand) (size float64) {
	for _, d := range demands {
		size = max(size, float64(d.amount)*float64(d.holders)/d.total)
	}
	return size
}

func (h *headroom) forget(s *shape) {
	if r := h.byShape[s]; r != nil {
		delete(h.byShape, s)
		h.rooms = slices.DeleteFunc(h.rooms, func(other *room) bool { return other == r })
	}
}

// slotsOn returns the slots that a row has, after taking taken.
func (h *headroom) slotsOn(r *room, row int, taken []demand) float64 {
	if !r.reach.has(h.fleet.nodes[row].index) {
		return 0
	}
	return float64(slots(r.demands, row, taken))
}

// count adds a row to every room, or with a sign of -1 takes it away.
func (h *headroom) count(row int, sign float64) {
	for _, r := range h.rooms {
		if r.counted {
			h.countIn(r, row, sign)
		}
	}
}

func (h *headroom) countIn(r *room, row int, sign float64) {
	if slots := h.slotsOn(r, row, nil); slots > 0 {
		r.slots += sign * slots
		r.nodesAt[levelOf(h.potential.heat(row, r.loads, nil))] += sign
	}
}

// countNew counts the rooms whose shape is new, or has grown.
func (h *headroom) countNew() {
	for _, r := range h.rooms {
		if r.counted {
			continue
		}
		r.counted, r.slots, r.coolRoom = true, 0, coolRoom{}
		for row := range h.fleet.nodes {
			h.countIn(r, row, +1)
		}
	}
}

// refresh brings the prices up to date. The potential must be so already.
func (h *headroom) refresh() {
	h.countNew()
	h.priceSlots()
	h.priceCoolRoom()
	h.refreshDevices()
}

// dearest sets the price of each room, and appends to dst those that count.
func (h *headroom) dearest(dst []*room, price func(*room) float64) []*room {
	var prices [shapesPriced + 1]float64
	for _, r := range h.rooms {
		own := price(r)
		at, _ := slices.BinarySearchFunc(prices[:len(dst)], own, func(a, b float64) int { return cmp.Compare(b, a) })
		if own > 0 && at < shapesPriced {
			copy(prices[at+1:], prices[at:])
			prices[at] = own
			dst = slices.Insert(dst[:min(len(dst), shapesPriced-1)], at, r)
		}
	}
	return dst
}
