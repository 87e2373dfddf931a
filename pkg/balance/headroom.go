package balance

import (
	"cmp"
	"math"
	"slices"
)

var (
	maxShapes    = 128
	scarceShapes = int(Knob("scarce", 8))
	halfLife     = Knob("half", 10000)
	forgotten    = 0.1
	shapeStep    = Knob("shapestep", 1.1)
	reserve      = Knob("reserve", 5)
	seenPower    = Knob("seenpow", 0.5)
)

// headroom keeps room for the sizes of pod that are running out of it.
type headroom struct {
	strength float64
	fleet    *fleet
	shapes   []*shape
	scarce   []*shape
}

// shape stands for pods of about one size.
type shape struct {
	requests Amounts // the largest seen, sorted by resource
	tolerant bool
	seen     float64 // pods, fading with age

	demands []demand // nil if the shape fits no node, even an empty one
	size    float64  // its largest share of an average node
	slots   float64  // how many more such pods the cluster could take
	price   float64  // of one slot
}

func (h *headroom) attach(f *fleet) {
	h.fleet = f
	for _, s := range h.shapes {
		h.survey(s)
	}
}

// survey counts a shape's slots afresh.
func (h *headroom) survey(s *shape) {
	demands, complete := h.fleet.demands(nil, s.requests)
	s.demands, s.size, s.slots = nil, 0, 0
	if !complete || !h.fleet.couldHold(demands, s.tolerant) {
		return
	}
	s.demands = demands
	for _, d := range demands {
		s.size = max(s.size, float64(d.amount)*float64(d.holders)/d.total)
	}
	for row := range h.fleet.nodes {
		s.slots += h.slotsOn(s, row, nil)
	}
}

func (r *row) open(tolerant bool) bool { return !r.cordoned && (tolerant || !r.tainted) }

// couldHold reports whether some node would take the demands if it were empty.
func (f *fleet) couldHold(demands []demand, tolerant bool) bool {
	for row := range f.nodes {
		if (tolerant || !f.nodes[row].tainted) && !slices.ContainsFunc(demands, func(d demand) bool { return d.allocatable[row] < d.amount }) {
			return len(demands) > 0
		}
	}
	return false
}

// slotsOn returns how many pods of a shape a row could take after taking taken.
func (h *headroom) slotsOn(s *shape, row int, taken []demand) float64 {
	if s.demands == nil || !h.fleet.nodes[row].open(s.tolerant) {
		return 0
	}
	slots := int64(math.MaxInt32)
	for _, d := range s.demands {
		free := d.free(row)
		for _, t := range taken {
			if t.column == d.column && free > 0 {
				free -= t.amount
			}
		}
		if free < d.amount {
			return 0
		}
		slots = min(slots, free/d.amount)
	}
	return float64(slots)
}

// count adds a row's slots to every shape's, or takes them away.
func (h *headroom) count(row int, sign float64) {
	for _, s := range h.shapes {
		s.slots += sign * h.slotsOn(s, row, nil)
	}
}

func (h *headroom) observe(pod Pod) {
	if h.strength == 0 {
		return
	}
	requests := slices.DeleteFunc(slices.Clone(pod.Requests), func(a Amount) bool { return a.Value <= 0 })
	slices.SortFunc(requests, func(a, b Amount) int { return cmp.Compare(a.Resource, b.Resource) })
	demands, complete := h.fleet.demands(nil, requests)
	if !complete || !h.fleet.couldHold(demands, pod.Tolerant) {
		return
	}
	fade := math.Exp2(-1 / halfLife)
	h.shapes = slices.DeleteFunc(h.shapes, func(s *shape) bool {
		s.seen *= fade
		return s.seen < forgotten
	})
	for _, s := range h.shapes {
		if s.tolerant == pod.Tolerant && slices.EqualFunc(s.requests, requests, func(a, b Amount) bool {
			return a.Resource == b.Resource && b.Value <= a.Value && float64(b.Value)*shapeStep >= float64(a.Value)
		}) {
			s.seen++
			return
		}
	}
	s := &shape{requests: requests, tolerant: pod.Tolerant, seen: 1}
	h.survey(s)
	h.shapes = append(h.shapes, s)
	if len(h.shapes) > maxShapes {
		least := slices.MinFunc(h.shapes, func(a, b *shape) int { return cmp.Compare(a.seen*a.size*a.size, b.seen*b.size*b.size) })
		h.shapes = slices.DeleteFunc(h.shapes, func(s *shape) bool { return s == least })
	}
}

// refresh prices the slots and picks the scarce shapes.
func (h *headroom) refresh() {
	h.scarce = h.scarce[:0]
	for _, s := range h.shapes {
		s.price = h.strength * s.size * math.Exp(-s.slots/(reserve*math.Pow(s.seen, seenPower)))
		if s.slots > 0 && s.price > 1e-4 {
			h.scarce = append(h.scarce, s)
		}
	}
	slices.SortStableFunc(h.scarce, func(a, b *shape) int { return cmp.Compare(b.price, a.price) })
	h.scarce = h.scarce[:min(len(h.scarce), scarceShapes)]
}

// cost returns the price of the slots that placing a pod on a row destroys.
func (h *headroom) cost(row int, pod []demand) float64 {
	cost := 0.0
	for _, s := range h.scarce {
		if before := h.slotsOn(s, row, nil); before > 0 {
			cost += s.price * (before - h.slotsOn(s, row, pod))
		}
	}
	return cost
}

func (h *headroom) fork() headroom {
	fork := headroom{strength: h.strength}
	for _, s := range h.shapes {
		fork.shapes = append(fork.shapes, &shape{requests: s.requests, tolerant: s.tolerant, seen: s.seen})
	}
	return fork
}
