package balance

import (
	"iter"
	"math"
	"slices"
)

// Search narrows or tilts the order in which Cheapest offers nodes. Its zero value does neither.
type Search struct {
	// Among leaves out the nodes for which it is false.
	Among func(node int) bool
	// Handicap puts a node behind all those of a lower tier, and makes it cost as if
	// its utilisation were higher by heat. Neither may be negative.
	Handicap func(node int) (tier int, heat float64)
	// Rank is Handicap with a tier of several parts. It is used in its place.
	Rank func(node int) (tier Tier, heat float64)
}

// Tier is what a caller holds against a node, whatever its cost. Tiers compare part
// by part, so the gravest comes first. No part may be negative.
type Tier [10]int32

func (t *Tier) compare(other *Tier) int { return slices.Compare(t[:], other[:]) }

func (s *Search) rank(node int32) (Tier, float64) {
	switch {
	case s.Rank != nil:
		return s.Rank(int(node))
	case s.Handicap != nil:
		tier, heat := s.Handicap(int(node))
		return Tier{int32(tier)}, heat
	}
	return Tier{}, 0
}

// scratch holds the buffers of a search, so that it allocates nothing for each node.
type scratch struct {
	best []candidate
	cuts []cut // by term
	// dear has the fingerprints of some rows that cost too much. Their twins do too.
	dear [512]uint64
	// narrow has the reaches by which rows with one fingerprint may still differ in price.
	narrow []nodeSet
}

// cut is a load at which one term alone has ruled a node out. Ψ is convex, so it
// rules out every node of the same capacity that is at least as full.
type cut struct {
	perUnit, used float64
}

// Cheapest yields the nodes that the pod fits, from the cheapest on, each with how
// much hotter than the first it counts, as a utilisation. It ranks as many nodes
// as the caller expects to need, and more when those run out. One search must end
// before the next starts.
func (r *Ranking) Cheapest(expected int, search Search) iter.Seq2[int, float64] {
	return r.walk(0, len(r.fleet.nodes), max(expected, 1), search)
}

// walk is Cheapest for a range of rows. Batches grow sixteenfold, to reach the last row in a few passes.
func (r *Ranking) walk(from, to, batchSize int, search Search) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		first, last := candidate{row: -1}, candidate{cost: -1}
		for n := batchSize; ; n *= 16 {
			batch := r.cheapest(from, to, n, last, search)
			for _, last = range batch {
				if first.row < 0 {
					first = last
				}
				if !yield(int(r.fleet.nodes[last.row].index), r.hotter(last, first)) {
					return
				}
			}
			if len(batch) < n {
				return
			}
		}
	}
}

// cheapest returns, in order, the n best rows of a range that rank behind last.
// It makes one pass, and prices headroom only where ΔΨ alone leaves a row a chance.
func (r *Ranking) cheapest(from, to, n int, last candidate, search Search) []candidate {
	r.startPass()
	best, worst := r.scratch.best[:0], candidate{cost: math.Inf(1), harm: math.MaxInt8}
	// A row that costs more than bound has no chance, and limit is that cost as a rise.
	bound, limit := math.Inf(1), math.Inf(1)
	for row := from; row < to; row++ {
		fingerprint := r.fingerprint(row)
		dear := &r.scratch.dear[fingerprint%uint64(len(r.scratch.dear))]
		if *dear == fingerprint || search.Among != nil && !search.Among(int(r.fleet.nodes[row].index)) {
			continue
		}
		if r.isCut(row) || !fits(r.demands, row) {
			*dear = fingerprint
			continue
		}
		rise := r.riseUpTo(row, limit)
		if rise > limit {
			*dear = fingerprint
			continue
		}
		tier, heat := search.rank(r.fleet.nodes[row].index)
		if worst.harm == harmless && tier.compare(&worst.tier) > 0 {
			continue
		}
		c := r.priced(row, r.potential.marginalOf(rise), bound)
		if c.cost > bound || c.cost == bound && c.pods >= worst.pods {
			*dear = fingerprint
			continue
		}
		if c = r.handicapped(c, tier, heat); byCost(c, worst) >= 0 || byCost(c, last) <= 0 {
			continue
		}
		if best = append(best, c); len(best) == 2*n {
			slices.SortFunc(best, byCost)
			if best, worst = best[:n], best[n-1]; worst.tier == (Tier{}) && worst.harm == harmless {
				// The margin keeps rounding from ruling out a tie.
				bound, limit = worst.cost, math.Expm1(r.potential.outer*worst.cost)*(1+1e-6)
			}
		}
	}
	slices.SortFunc(best, byCost)
	r.scratch.best = best
	return best[:min(len(best), n)]
}

func (r *Ranking) startPass() {
	s := &r.scratch
	s.cuts = append(s.cuts[:0], make([]cut, len(r.potential.terms))...)
	clear(s.dear[:])
	s.narrow = s.narrow[:0]
	for _, rooms := range [][]*room{r.headroom.scarce, r.headroom.cool} {
		for _, room := range rooms {
			if room.reach != r.members && !slices.Contains(s.narrow, room.reach) {
				s.narrow = append(s.narrow, room.reach)
			}
		}
	}
}

// fingerprint is the same for rows that the pod would find alike, and never 0.
func (r *Ranking) fingerprint(row int) uint64 {
	fingerprint := r.fleet.fingerprints[row]
	for i, reach := range r.scratch.narrow {
		if reach.has(r.fleet.nodes[row].index) {
			fingerprint ^= 1 << i
		}
	}
	return fingerprint | 1<<63
}

func (r *Ranking) isCut(row int) bool {
	for i, cut := range r.scratch.cuts {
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
	for i := range r.potential.terms {
		t := &r.potential.terms[i]
		part := r.potential.termRise(t, row, r.loads[t.index])
		if c := t.coordinate[row]; part > limit*tableError && c >= 0 {
			r.scratch.cuts[i] = cut{t.perUnit[c], t.used[c]}
		}
		if rise += part; rise > limit {
			break
		}
	}
	return rise
}
