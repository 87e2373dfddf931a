package balance

import (
	"cmp"
	"math"
	"slices"
)

const (
	// earmarkShare is the part of the savings that a pod pays. At 1 no pod would take
	// an earmarked node, not even one of the shape for which it is kept.
	earmarkShare = 0.5
	// Plans are drawn up for every pod among up to alwaysReplan nodes. Among more, they
	// stand until one node in replanAfter has changed, so a pod's part of the work is flat.
	alwaysReplan, replanAfter = 128, 16
	// A shape looks ahead by so many times the pods that it expects: less far under a
	// norm that is narrower than broad, where the pods pushed aside raise the maximum.
	shortHorizon, longHorizon, broad = 0.75, 2, 0.05
	// At most one node in earmarkOneIn is kept for a shape. A common size that fits anywhere
	// would claim them all, and drive every other pod onto the largest nodes.
	earmarkOneIn = 5
)

// earmarks keeps cool room for large pods. Headroom alone sees to it that such a
// pod fits somewhere; but among evenly loaded nodes, wherever it lands becomes
// the hottest node.
//
// Each large shape expects some pods soon, which would take its cheapest nodes. The
// cost of the last of those is the shape's cutoff, and a node that is cheaper saves
// the difference. Each node is earmarked for the shape for which it saves most,
// and a pod that is placed there pays for the savings that it destroys.
type earmarks struct {
	plans   []plan
	mark    []int8 // by row: an index into plans, noMark or staleMark
	changes int    // of nodes, since the plans were made
	drawn   *term  // the first of the terms that the plans were made for

	// Scratch of refresh:
	savings, costs, sorted []float64
	fitting                []int
}

const (
	noMark    = -1
	staleMark = -2
)

type plan struct {
	*need
	loads  []float64 // by term
	cutoff float64
}

func (e *earmarks) nodeChanged(row int) {
	e.changes++
	if row < len(e.mark) {
		e.mark[row] = staleMark
	}
}

// refresh draws up the plans again if they are out of date.
func (e *earmarks) refresh(t *headroom, p *potential) {
	rows := len(t.fleet.nodes)
	if len(t.needs) == 0 || len(p.terms) == 0 {
		e.plans = nil
		return
	}
	if rows > alwaysReplan && e.drawn == &p.terms[0] && e.changes*replanAfter <= rows {
		return
	}
	e.drawn, e.changes, e.plans = &p.terms[0], 0, e.plans[:0]
	e.mark, e.savings = slices.Grow(e.mark[:0], rows)[:rows], slices.Grow(e.savings[:0], rows)[:rows]
	for row := range rows {
		e.mark[row], e.savings[row] = noMark, 0
	}
	horizon := shortHorizon + (longHorizon-shortHorizon)*min(p.breadth/broad, 1)
	large := slices.DeleteFunc(slices.Clone(t.needs), func(s *need) bool { return s.seen <= 1 })
	slices.SortStableFunc(large, func(a, b *need) int { return cmp.Compare(b.importance(), a.importance()) })
	for _, s := range large[:min(len(large), shapesPriced)] {
		pl := plan{need: s, loads: p.loadsOf(nil, Usage{Requests: s.requests})}
		e.costs, e.fitting = e.costs[:0], e.fitting[:0]
		for row := range rows {
			if pl.fitsOn(t.fleet, row) {
				e.costs, e.fitting = append(e.costs, p.marginal(row, pl.loads)), append(e.fitting, row)
			}
		}
		if len(e.fitting) == 0 {
			continue
		}
		e.sorted = append(e.sorted[:0], e.costs...)
		slices.Sort(e.sorted)
		pl.cutoff = e.sorted[min(int(math.Round(horizon*s.expected)), len(e.sorted)-1, rows/earmarkOneIn)]
		for i, row := range e.fitting {
			if saving := pl.cutoff - e.costs[i]; saving > e.savings[row] {
				e.mark[row], e.savings[row] = int8(len(e.plans)), saving
			}
		}
		e.plans = append(e.plans, pl)
	}
}

func (pl *plan) fitsOn(f *fleet, row int) bool {
	return pl.reach.has(f.nodes[row].index) && fits(pl.demands, row)
}

// planFor returns the plan for which a row is earmarked, or nil.
func (e *earmarks) planFor(f *fleet, p *potential, row int) *plan {
	if len(e.plans) == 0 {
		return nil
	}
	if e.mark[row] == staleMark {
		e.mark[row] = noMark
		most := 0.0
		for i := range e.plans {
			if pl := &e.plans[i]; pl.fitsOn(f, row) {
				if saving := pl.cutoff - p.marginal(row, pl.loads); saving > most {
					e.mark[row], most = int8(i), saving
				}
			}
		}
	}
	if e.mark[row] == noMark {
		return nil
	}
	return &e.plans[e.mark[row]]
}

// regret returns the savings that the pod destroys on a row, where it raises Ψ by marginal.
func (r *Ranking) regret(row int, marginal float64) float64 {
	pl := r.earmarks.planFor(r.fleet, r.potential, row)
	if pl == nil {
		return 0
	}
	alone := r.potential.marginal(row, pl.loads)
	if alone >= pl.cutoff {
		return 0
	}
	after := pl.cutoff
	if slots(pl.demands, row, r.demands) > 0 {
		for i, load := range r.loads {
			r.both[i] = load + pl.loads[i]
		}
		after = min(after, r.potential.marginal(row, r.both)-marginal)
	}
	return earmarkShare * min(r.headroom.strength, 1) * max(after-alone, 0)
}

// importance ranks shapes for earmarks. A large pod is far harder to place than a
// small one, so size counts for more than frequency.
func (n *need) importance() float64 { return math.Sqrt(n.seen) * n.size * n.size }
