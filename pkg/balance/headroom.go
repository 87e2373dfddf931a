package balance

import (
	"cmp"
	"math"
	"slices"
)

var (
	// scarceShapes is how many shapes, the dearest, count in a node's cost.
	scarceShapes = int(Knob("scarce", 8))
	// A shape seen n times is expected to need about reserve·√n slots soon. The
	// root follows the swings of a random count.
	reserve = Knob("reserve", 5)
	// slotPrice is the price of a shape's last slot, in multiples of what placing
	// such a pod on an average node adds to Ψ.
	slotPrice = Knob("price", 4)
	// A slot whose price is below negligible, in the same unit, is not worth a look.
	negligible = 1e-3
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
func (s *shape) expected() float64 { return reserve * math.Sqrt(s.seen) }

// pressure falls from 1 towards 0 as a shape's slots outnumber the pods expected.
func (s *shape) pressure() float64 { return math.Exp(-s.slots / s.expected()) }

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
		if price := h.strength * slotPrice * s.pressure(); s.slots > 0 && price > negligible {
			h.scarce = append(h.scarce, scarcity{s, price * s.size})
		}
	}
	slices.SortStableFunc(h.scarce, func(a, b scarcity) int { return cmp.Compare(b.price, a.price) })
	h.scarce = h.scarce[:min(len(h.scarce), scarceShapes)]
}

// cost returns the price of the slots that placing a pod on a row destroys.
func (h *headroom) cost(row int, pod []demand) float64 {
	cost := 0.0
	for _, s := range h.scarce {
		if before := h.fleet.slots(s.shape, row, nil); before > 0 {
			cost += s.price * (before - h.fleet.slots(s.shape, row, pod))
		}
	}
	return cost
}
