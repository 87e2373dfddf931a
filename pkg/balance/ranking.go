package balance

import (
	"cmp"
	"slices"
)

// Ranking prices the nodes for one pod. It is not safe for concurrent use.
type Ranking struct {
	fleet     *fleet
	potential *potential
	headroom  *headroom
	earmarks  *earmarks

	demands  []demand
	loads    []float64 // that the pod adds, by term
	exchange float64   // turns headroom's prices into costs

	both   []float64 // scratch of regret
	search search
}

func (r *Ranking) start(b *Balancer, pod Pod) {
	r.fleet, r.potential, r.headroom, r.earmarks = b.fleet, b.potential, &b.headroom, &b.earmarks
	r.demands, _ = r.fleet.demands(r.demands[:0], pod.Requests)
	r.loads = r.potential.loadsOf(r.loads[:0], pod.Usage)
	r.both = append(r.both[:0], r.loads...)
	if len(r.headroom.scarce) > 0 {
		r.exchange = r.exchangeRate(pod.Tolerant)
	}
}

// candidate is a row with its cost.
type candidate struct {
	cost      float64
	row, pods int32
}

// byCost orders candidates from the best to the worst. No two are equal.
func byCost(a, b candidate) int {
	if a.cost != b.cost {
		return cmp.Compare(a.cost, b.cost)
	}
	return cmp.Or(cmp.Compare(a.pods, b.pods), cmp.Compare(a.row, b.row))
}

// priced returns a row with its whole cost, which is never below marginal, its ΔΨ.
func (r *Ranking) priced(row int, marginal float64) candidate {
	cost := marginal + r.slotCost(row) + r.regret(row, marginal)
	return candidate{cost: cost, row: int32(row), pods: r.fleet.nodes[row].pods}
}

// Sort orders nodes from the cheapest to the dearest.
func (r *Ranking) Sort(nodes []int) {
	order, candidates := r.sorted(nodes)
	for rank, i := range order {
		nodes[rank] = int(r.fleet.nodes[candidates[i].row].index)
	}
}

// sorted prices nodes, and returns their positions from the cheapest to the dearest.
func (r *Ranking) sorted(nodes []int) (order []int, candidates []candidate) {
	order, candidates = make([]int, len(nodes)), make([]candidate, len(nodes))
	for i, node := range nodes {
		row := int(r.fleet.rows[node])
		order[i], candidates[i] = i, r.priced(row, r.potential.marginal(row, r.loads))
	}
	slices.SortFunc(order, func(i, j int) int { return byCost(candidates[i], candidates[j]) })
	return order, candidates
}
