package banditrun

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// tolerance is the relative error within which a result is proven.
	tolerance = 1e-3
	// precision is that of one program. The rest goes to the choice of the
	// round at which a mixture stops.
	precision = tolerance / 2
	// dearest caps a cost, relative to the cheapest action's, so that it cannot
	// overflow. No share of so dear an action would show in the result.
	dearest = 1e100
)

// effort is the work left, in multiplications. Counting it, and not the time,
// gives the same result on every machine.
type effort int64

const (
	// maxEffort is several seconds' worth.
	maxEffort effort = 1e10
	// The overhead of a pivot, for each variable, and of a step of the search.
	pivotWork, stepWork = 50, 10_000
	// A resource's part in the value of a norm that sorts or takes powers, and
	// of one that bisects.
	plainWork, bisectionWork = 200, 3000
)

func (e *effort) spend(work int) bool {
	*e -= effort(work)
	return *e > 0
}

// UnconvergedError says that the search ran out of work before its bounds met.
type UnconvergedError struct {
	// The best mixture's reward or cost is proven to lie between these.
	Low, High float64
}

func (e *UnconvergedError) Error() string {
	return fmt.Sprintf("the search for the best fixed mixture stopped between %v and %v", e.Low, e.High)
}

// BestCost returns the least norm of the total cost that a fixed mixture of
// the actions achieves, within 0.1 %, or else an [UnconvergedError].
func (s Stream) BestCost(norm norms.Norm) (float64, error) { return s.bestCost(norm, maxEffort) }

func (s Stream) bestCost(norm norms.Norm, work effort) (float64, error) {
	t := s.total()
	unit := math.Inf(1)
	for _, cost := range t.costs {
		unit = min(unit, floats.Max(cost))
	}
	if unit == 0 {
		return 0, nil
	}
	best := math.Inf(1)
	for action, cost := range t.costs {
		for i, c := range cost {
			cost[i] = min(c/unit, dearest)
		}
		t.rewards[action] = 1
		best = min(best, norm.Value(cost))
	}
	// Some action has a weight of 1/n or more, so no mixture costs less than
	// this budget. The largest share of a mixture that fits it tells the rest.
	budget := best / float64(len(t.costs))
	share, proof := s.newPacking(norm, budget, work).solve(t)
	low, high := budget/proof.bound(t.rewards, proof.charges(t)), min(best, budget/share)
	if high <= low*(1+tolerance) {
		return high * unit, nil
	}
	return 0, &UnconvergedError{low * unit, high * unit}
}

func (s Stream) total() totals {
	t := s.newTotals()
	for _, round := range s {
		t.add(round)
	}
	return t
}

// BestReward returns the most that a fixed mixture of the actions and the null
// action earns, when it is played for as long as the budget lasts. It is within
// 0.1 %, or else the error is an [UnconvergedError].
func (s Stream) BestReward(norm norms.Norm, budget float64) (float64, error) {
	return s.bestReward(norm, budget, maxEffort)
}

func (s Stream) bestReward(norm norms.Norm, budget float64, work effort) (float64, error) {
	whole := s.total()
	search := stopSearch{packing: s.newPacking(norm, budget, work), unit: floats.Max(whole.rewards)}
	if search.unit == 0 {
		return 0, nil
	}
	search.improve(search.inUnits(whole))
	// While the reward rises from round to round, a scan solves a program for
	// every rise by its slack. Coarse scans leave little for the fine one.
	var bound float64
	for _, slack := range []float64{100 * tolerance, 10 * tolerance, tolerance} {
		if bound = search.scan(s, slack); bound <= search.best*(1+tolerance) {
			return search.best * search.unit, nil
		}
	}
	return 0, &UnconvergedError{search.best * search.unit, bound * search.unit}
}

// stopSearch looks for the round at which to stop: a mixture that stops early
// may earn more.
type stopSearch struct {
	*packing
	unit   float64 // of reward, so that no price underflows
	best   float64
	proof  tariff // of the best
	scaled []float64
}

func (s *stopSearch) inUnits(t totals) totals {
	s.scaled = s.scaled[:0]
	for _, reward := range t.rewards {
		s.scaled = append(s.scaled, reward/s.unit)
	}
	return totals{s.scaled, t.costs}
}

func (s *stopSearch) improve(t totals) tariff {
	earned, proof := s.solve(t)
	if earned >= s.best {
		s.best, s.proof = earned, proof
	}
	return proof
}

// scan solves for each round that might beat the best by more than slack, and
// returns a bound on all rounds. The last tariff rules out most of them.
func (s *stopSearch) scan(stream Stream, slack float64) (highest float64) {
	sums, proof := stream.newTotals(), s.proof
	charges := proof.charges(sums)
	for _, round := range stream {
		sums.add(round)
		t := s.inUnits(sums)
		current := func() float64 { return min(floats.Max(t.rewards), proof.bound(t.rewards, charges)) }
		// Costs only grow, so the charges of an earlier round give a bound too.
		if current() > s.best*(1+tolerance) {
			charges = proof.charges(t)
		}
		if current() > s.best*(1+slack) && s.work > 0 {
			proof = s.improve(t)
			charges = proof.charges(t)
		}
		highest = max(highest, current())
	}
	return highest
}
