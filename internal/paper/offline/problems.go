package offline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// The functions in this file write a problem as load balancing, for
// [LowerBound]. They take jobs that package online has accepted.

// SchedulingBound is a lower bound for Vector Scheduling.
func SchedulingBound(inner []norms.Norm, machines int, jobs [][][]float64) float64 {
	objective := norms.Composed{Outer: norms.Lp{P: math.Inf(1)}}
	for k, norm := range inner {
		objective.Inner = append(objective.Inner, norms.Part{Norm: norm, Map: norms.Span{From: k * machines, To: (k + 1) * machines}})
	}
	return LowerBound(Power(objective, 1), machines*len(inner), SchedulingOptions(jobs))
}

// SchedulingOptions puts resource k of machine i at coordinate k·m + i.
func SchedulingOptions(jobs [][][]float64) [][]online.Option {
	all := make([][]online.Option, len(jobs))
	for j, job := range jobs {
		for machine, loads := range job {
			var o online.Option
			for k, amount := range loads {
				o = append(o, online.Load{Machine: k*len(job) + machine, Amount: amount})
			}
			if loads != nil {
				all[j] = append(all[j], o)
			}
		}
	}
	return all
}

// PlacementBound is a lower bound on the cost of a k-sided placement that
// respects the capacities. It bounds the cost plus a fine on the worst overload,
// which such a placement does not pay.
func PlacementBound(capacities [][]float64, jobs [][]online.Tuple) float64 {
	// Coordinate 0 is the cost, and the others are utilisations.
	first := []int{1}
	for s, side := range capacities {
		first = append(first, first[s]+len(side))
	}
	all := make([][]online.Option, len(jobs))
	var floor, ceiling float64
	for j, job := range jobs {
		costs := make([]float64, len(job))
		for i, t := range job {
			costs[i] = t.Cost
			o := online.Option{{Amount: t.Cost}}
			for s, l := range t.Loads {
				o = append(o, online.Load{Machine: first[s] + l.Machine, Amount: l.Amount / capacities[s][l.Machine]})
			}
			all[j] = append(all[j], o)
		}
		floor, ceiling = floor+slices.Min(costs), ceiling+slices.Max(costs)
	}
	// Any fine gives a bound. A much higher one only slows the search.
	fine := 2 * (ceiling - floor)
	fined := func(x []float64) (float64, []float64) {
		overload, w := max(0, floats.Max(x[1:])-1), make([]float64, len(x))
		if w[0] = 1; overload > 0 {
			w[1+floats.MaxIdx(x[1:])] = fine
		}
		return x[0] + fine*overload, w
	}
	return max(floor, LowerBound(fined, first[len(capacities)], all))
}

// AssignmentBound is a lower bound for Generalized Assignment.
func AssignmentBound(cost, duration Convex, machines int, jobs [][]online.Plan) float64 {
	all := make([][]online.Option, len(jobs))
	for j, job := range jobs {
		for _, plan := range job {
			o := slices.Clone(plan.Cost)
			for _, l := range plan.Duration {
				l.Machine += machines
				o = append(o, l)
			}
			all[j] = append(all[j], o)
		}
	}
	return LowerBound(func(x []float64) (float64, []float64) {
		c, costSlope := cost(x[:machines])
		d, durationSlope := duration(x[machines:])
		return c + d, append(costSlope, durationSlope...)
	}, 2*machines, all)
}
