package balance

import (
	"math"
	"slices"
)

// search holds the buffers of Shortlist, so that it allocates nothing for each node.
type search struct {
	rows []bounded
	best []candidate
}

// bounded is a row with its rise, which bounds its cost, and once it is priced that cost.
type bounded struct {
	rise, cost    float64
	row           int32
	priced, asked bool
}

// Shortlist returns about size of the cheapest nodes that have room for the pod
// and that accept takes: the same number from each group, at least two, each
// group's from the cheapest on. It asks accept about no more nodes than it must.
func (r *Ranking) Shortlist(size int, accept func(node int) bool) []int {
	groups := r.fleet.groups
	if len(groups) < 2 || size < 1 {
		return nil
	}
	quota := max((size-1)/(len(groups)-1)+1, min(size, 2))
	list := make([]int, 0, size+quota)
	for g := range groups[1:] {
		rows := r.search.rows[:0]
		for row := groups[g]; row < groups[g+1]; row++ {
			if fits(r.demands, row) {
				rows = append(rows, bounded{rise: r.potential.rise(row, r.loads), row: int32(row)})
			}
		}
		r.search.rows = rows

		// The first batch is nearly always enough. If accept is choosy, batches
		// that grow eightfold reach the last row in a few passes.
		full := len(list) + quota
		for batch, left := quota, len(rows); len(list) < full && left > 0; batch *= 8 {
			for _, c := range r.cheapest(batch) {
				if node := int(r.fleet.nodes[c.row].index); len(list) < full && accept(node) {
					list = append(list, node)
				}
				left--
			}
		}
	}
	return list
}

// cheapest returns, in order, the n best rows that it has not returned before.
// Headroom is priced only for the rows whose rise alone does not rule them out.
func (r *Ranking) cheapest(n int) []candidate {
	rows, best := r.search.rows, r.search.best[:0]
	worst := candidate{cost: math.Inf(1), row: math.MaxInt32, pods: math.MaxInt32}
	worstRise := math.Inf(1)
	for i := range rows {
		b := &rows[i]
		if b.rise > worstRise || b.asked {
			continue
		}
		if !b.priced {
			b.cost, b.priced = r.priced(int(b.row), r.potential.marginalOf(b.rise)).cost, true
		}
		if c := (candidate{b.cost, b.row, r.fleet.nodes[b.row].pods}); byCost(c, worst) < 0 {
			if best = append(best, c); len(best) == 2*n {
				slices.SortFunc(best, byCost)
				best, worst = best[:n], best[n-1]
				// The margin keeps rounding from ruling out a tie.
				worstRise = math.Expm1(r.potential.outer*worst.cost) * (1 + 1e-9)
			}
		}
	}
	slices.SortFunc(best, byCost)
	best = best[:min(len(best), n)]
	for _, c := range best {
		i, _ := slices.BinarySearchFunc(rows, c.row, func(b bounded, row int32) int { return int(b.row - row) })
		rows[i].asked = true
	}
	r.search.best = best
	return best
}
