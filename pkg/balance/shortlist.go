package balance

import (
	"math"
	"slices"
)

// search holds the buffers of Shortlist, so that it allocates nothing for each node.
type search struct {
	best []candidate
	cuts []cut // by term
}

// cut is a load at which one term alone has ruled a node out. Ψ is convex, so it
// rules out every node of the same capacity that is at least as full.
type cut struct {
	perUnit, used float64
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
		// The first batch is nearly always enough. If accept is choosy, batches
		// that grow sixteenfold reach the last row in a few passes.
		full, last := len(list)+quota, candidate{cost: -1}
		for n := quota; len(list) < full; n *= 16 {
			batch := r.cheapest(groups[g], groups[g+1], n, last)
			for _, last = range batch {
				if node := int(r.fleet.nodes[last.row].index); len(list) < full && accept(node) {
					list = append(list, node)
				}
			}
			if len(batch) < n {
				break
			}
		}
	}
	return list
}

// cheapest returns, in order, the n best rows of a range that rank behind last.
// It makes one pass, and prices headroom only where ΔΨ alone leaves a row a chance.
func (r *Ranking) cheapest(from, to, n int, last candidate) []candidate {
	best, worst, limit := r.search.best[:0], candidate{cost: math.Inf(1)}, math.Inf(1)
	r.search.cuts = append(r.search.cuts[:0], make([]cut, len(r.loads))...)
	for row := from; row < to; row++ {
		if r.isCut(row) || !fits(r.demands, row) {
			continue
		}
		rise := r.riseUpTo(row, limit)
		if rise > limit {
			continue
		}
		if c := r.priced(row, r.potential.marginalOf(rise)); byCost(c, worst) < 0 && byCost(c, last) > 0 {
			if best = append(best, c); len(best) == 2*n {
				slices.SortFunc(best, byCost)
				best, worst = best[:n], best[n-1]
				// The margin keeps rounding from ruling out a tie.
				limit = math.Expm1(r.potential.outer*worst.cost) * (1 + 1e-6)
			}
		}
	}
	slices.SortFunc(best, byCost)
	r.search.best = best
	return best[:min(len(best), n)]
}

func (r *Ranking) isCut(row int) bool {
	for i, cut := range r.search.cuts {
		l := r.potential.terms[i].load
		if c := l.coordinate[row]; c >= 0 && l.perUnit[c] == cut.perUnit && l.used[c] >= cut.used {
			return true
		}
	}
	return false
}

// riseUpTo is potential.rise for the pod, but may stop as soon as it is above limit.
func (r *Ranking) riseUpTo(row int, limit float64) float64 {
	// Top-k's tables are convex only to within their error.
	const tableError = 1.02
	rise := 0.0
	for i, amount := range r.loads {
		t := &r.potential.terms[i]
		part := r.potential.termRise(t, row, amount)
		if c := t.coordinate[row]; part > limit*tableError && c >= 0 {
			r.search.cuts[i] = cut{t.perUnit[c], t.used[c]}
		}
		if rise += part; rise > limit {
			break
		}
	}
	return rise
}
