package balance

import (
	"cmp"
	"math"
	"slices"
)

const (
	// scarceShapes is how many shapes, the dearest, count in a node's cost.
	scarceShapes = 8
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
	// Headroom may fill a node to heatAllowed above OPT̂, and loses that power over
	// the next heatRamp.
	heatAllowed = 0.25
	heatRamp    = 0.1
	// meanOverMedian is how far the mean gradient may lie above the median in a
	// cluster with no outliers. The gradient is exponential, so that is far.
	meanOverMedian = 30
)

// headroom puts a price on the slots of each shape that is running out of them,
// so that smaller pods leave those slots alone. While slots are plentiful their
// price vanishes.
type headroom struct {
	shapes
	strength float64
	scarce   []scarcity
}

type scarcity struct {
	*shape
	price float64 // of one slot
}

// expected returns the number of a shape's pods to keep room for.
func (t *shapes) expected(s *shape) float64 {
	return min(reserve*math.Sqrt(s.seen), s.seen*max(1, float64(len(t.fleet.nodes))/nodesPerSighting))
}

// pressure falls from 1 towards 0 as a shape's slots outnumber the pods expected.
func (t *shapes) pressure(s *shape) float64 { return math.Exp(-s.slots / t.expected(s)) }

// count adds a row's slots to every shape's, or takes them away.
func (h *headroom) count(row int, sign float64) {
	for _, s := range h.list {
		if s.counted {
			s.slots += sign * h.fleet.slots(s, row, nil)
		}
	}
}

// refresh prices the slots and picks the scarce shapes.
func (h *headroom) refresh() {
	h.scarce = h.scarce[:0]
	for _, s := range h.list {
		if !s.counted {
			s.slots, s.counted = 0, true
			for row := range h.fleet.nodes {
				s.slots += h.fleet.slots(s, row, nil)
			}
		}
		if price := h.strength * slotPrice * h.pressure(s); s.slots > 0 && price > negligible {
			h.scarce = append(h.scarce, scarcity{s, price * s.size})
		}
	}
	slices.SortStableFunc(h.scarce, func(a, b scarcity) int { return cmp.Compare(b.price, a.price) })
	h.scarce = h.scarce[:min(len(h.scarce), scarceShapes)]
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
	overheat := min(max(r.potential.aboveEstimate(row, r.loads)-heatAllowed, 0)/heatRamp, 1)
	cost := 0.0
	for _, s := range r.headroom.scarce {
		lost := r.fleet.slots(s.shape, row, nil)
		if lost > 0 {
			lost -= r.fleet.slots(s.shape, row, r.demands)
		}
		cost += s.price * (lost + overheat)
	}
	return r.exchange * cost
}

// exchangeRate returns what a whole node's worth of load adds to Ψ on an average
// node. Ψ's gradient adds up to about 1, so that is 1/nodes, unless a few very hot
// nodes hold nearly all of it. A sample's median tells; without it, one full node
// would let the faintest scarcity outweigh every difference between the others.
func (r *Ranking) exchangeRate(tolerant bool) float64 {
	const samples = 31
	var slopes [samples]float64
	rows, n := len(r.fleet.nodes), 0
	for i := range min(samples, rows) {
		if row := i * rows / min(samples, rows); r.fleet.nodes[row].open(tolerant) {
			slopes[n] = r.potential.slope(row)
			n++
		}
	}
	if n == 0 {
		return 1 / float64(rows)
	}
	slices.Sort(slopes[:n])
	return min(1/float64(rows), meanOverMedian*slopes[n/2])
}
