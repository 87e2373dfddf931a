package balance

import (
	"cmp"
	"math"
	"slices"
)

// Ranking prices the nodes for one pod. It is not safe for concurrent use.
type Ranking struct {
	*view
	balancer *Balancer
	pod      Pod
	wider    *Ranking // over all nodes; nil until one outside the reach is asked about

	demands  []demand
	loads    []float64 // that the pod adds, in the order of potential.loads
	podSlots *column   // nil unless crowding has a price

	scratch scratch
	// canMove remembers, for equal pods, whether one that is booked has room elsewhere.
	canMove map[difficulty]bool
}

func (r *Ranking) start(b *Balancer, members nodeSet, pod Pod) error {
	r.view, r.balancer, r.pod, r.wider, r.podSlots = b.viewOf(members), b, pod, nil, nil
	r.canMove = nil
	if err := r.refresh(); err != nil {
		return err
	}
	r.potential.setSwings(pod.Swings)
	r.demands, _ = r.fleet.demands(r.demands[:0], pod.Requests)
	r.loads = r.potential.loadsOf(r.loads[:0], pod.Usage)
	if c, ok := r.fleet.byName[podSlots]; ok && c >= r.fleet.priced && b.policy.Headroom > 0 && len(r.loads) > 0 {
		r.podSlots = &r.fleet.columns[c]
	}
	return nil
}

// covering returns a Ranking that has all of some nodes. That is r, unless the
// caller asks about a node outside the pod's reach.
func (r *Ranking) covering(nodes ...int) *Ranking {
	if !slices.ContainsFunc(nodes, func(node int) bool { return r.fleet.rows[node] < 0 }) {
		return r
	}
	return r.overAllNodes()
}

func (r *Ranking) overAllNodes() *Ranking {
	if r.wider == nil {
		r.wider = new(Ranking)
		// Only a norm with no smoothing fails, and r has got past that for every
		// resource that its nodes have. Any other is then left unpriced.
		_ = r.wider.start(r.balancer, r.balancer.reaches.of(everywhere), r.pod)
	}
	return r.wider
}

// Fits reports whether a node is within the pod's reach and has room for it.
func (r *Ranking) Fits(node int) bool {
	row := int(r.fleet.rows[node])
	return row >= 0 && fits(r.demands, row)
}

// Overshoot returns by how much utilisation the pod would leave a node hotter than the
// hot nodes of its reach are now. It is +Inf unless the pod Fits.
func (r *Ranking) Overshoot(node int) float64 {
	if !r.Fits(node) {
		return math.Inf(1)
	}
	return r.potential.heat(int(r.fleet.rows[node]), r.loads, nil) - r.potential.level/r.potential.heaviest
}

// candidate is a row with its cost.
type candidate struct {
	cost      float64
	row, pods int32
	tier      Tier
	harm      harm
}

// harm is what a pod would do on a node that makes it a last resort, whatever its cost.
type harm int8

const (
	harmless harm = iota
	idlesDevice
	strandsBooking
)

// byCost orders candidates from the best to the worst. No two are equal.
func byCost(a, b candidate) int {
	switch {
	case a.harm != b.harm:
		return cmp.Compare(a.harm, b.harm)
	case a.tier != b.tier:
		return a.tier.compare(&b.tier)
	case a.cost != b.cost:
		return cmp.Compare(a.cost, b.cost)
	}
	return cmp.Or(cmp.Compare(a.pods, b.pods), cmp.Compare(a.row, b.row))
}

// priced returns a row with its whole cost, which is never below marginal, its ΔΨ.
// It may stop as soon as the cost is above bound.
func (r *Ranking) priced(row int, marginal, bound float64) candidate {
	c := candidate{row: int32(row), pods: r.fleet.nodes[row].pods}
	c.cost = marginal + r.slotCost(row) + r.crowdingCost(row)
	c.cost = r.withCoolRoom(c.cost, row, bound)
	switch {
	case c.cost > bound:
	case r.strandsBooking(row):
		c.harm = strandsBooking
	case r.idlesDevice(row):
		c.harm = idlesDevice
	}
	return c
}

// handicapped puts a candidate in a tier, and prices it as if it were hotter by heat.
func (r *Ranking) handicapped(c candidate, tier Tier, heat float64) candidate {
	c.tier = tier
	if heat > 0 {
		c.cost = max(c.cost, r.potential.costAtHeat(r.potential.heatOfCost(c.cost)+min(heat, 1)))
	}
	return c
}

// hotter returns by how much utilisation c is worse than best.
func (r *Ranking) hotter(c, best candidate) float64 {
	switch {
	case c.harm != best.harm || c.tier != best.tier:
		return math.Inf(1)
	case c.cost <= best.cost:
		return 0
	}
	return r.potential.heatOfCost(c.cost) - r.potential.heatOfCost(best.cost)
}

// Sort orders nodes from the cheapest to the dearest.
func (r *Ranking) Sort(nodes []int) { r.SortBy(nodes, Search{}) }

// SortBy puts nodes in the order in which a Search offers them. It ignores Among.
func (r *Ranking) SortBy(nodes []int, search Search) {
	r = r.covering(nodes...)
	order, candidates := r.sorted(nodes, search)
	for rank, i := range order {
		nodes[rank] = int(r.fleet.nodes[candidates[i].row].index)
	}
}

// sorted prices nodes, and returns their positions from the cheapest to the dearest.
func (r *Ranking) sorted(nodes []int, search Search) (order []int, candidates []candidate) {
	order, candidates = make([]int, len(nodes)), make([]candidate, len(nodes))
	for i, node := range nodes {
		row := int(r.fleet.rows[node])
		tier, heat := search.rank(int32(node))
		order[i] = i
		candidates[i] = r.handicapped(r.priced(row, r.potential.marginal(row, r.loads), math.Inf(1)), tier, heat)
	}
	slices.SortFunc(order, func(i, j int) int { return byCost(candidates[i], candidates[j]) })
	return order, candidates
}
