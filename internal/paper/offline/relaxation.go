package offline

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// A step of LowerBound reads every option once. The bound is valid after any
// number of steps, so large instances get fewer: about a second's worth.
const (
	maxSteps = 5000
	maxWork  = 2e8
	// machineWork is what a machine adds to a step, in entries of an option:
	// the objective sorts the loads, or bisects over them.
	machineWork = 200
)

// leastBound is where a bound is too near underflow to be trusted.
const leastBound = 1e-290

// Convex is a convex, monotone function. It returns its value and a
// subgradient at x.
type Convex func(x []float64) (value float64, subgradient []float64)

// Power returns ‖x‖^p, for p ≥ 1.
func Power(norm norms.Norm, p float64) Convex {
	return func(x []float64) (float64, []float64) {
		value, w := norm.Value(x), Subgradient(norm, x)
		scale := math.Pow(value, p-1)
		floats.Scale(p*scale, w)
		return scale * value, w
	}
}

// LowerBound returns a value of f that no choice of one option per job can
// beat. It tends to the optimum of the relaxation in which jobs can be split.
//
// A tangent of f lies below f, and so does an average of tangents. Under such a
// linear function each job can take its cheapest option alone, which gives a
// bound. The next tangent is taken at the average of those choices.
func LowerBound(f Convex, machines int, jobs [][]online.Option) float64 {
	work := machineWork * machines
	for _, options := range jobs {
		for _, o := range options {
			work += 1 + len(o)
		}
	}
	x, choices := make([]float64, machines), make([]float64, machines)
	slope := make([]float64, machines)
	var offset, best float64
	for step := range min(maxSteps, 1+maxWork/work) {
		// Frank and Wolfe's rate: the early, poor steps fade quadratically.
		rate := 2 / float64(step+2)
		value, tangent := f(x)
		offset += rate * (value - floats.Dot(tangent, x) - offset)
		moveTowards(slope, rate, tangent)

		clear(choices)
		for _, options := range jobs {
			for _, l := range cheapest(options, slope) {
				choices[l.Machine] += l.Amount
			}
		}
		if bound := offset + floats.Dot(slope, choices); bound > max(best, leastBound) && !math.IsInf(bound, 1) {
			best = bound
		}
		moveTowards(x, rate, choices)
	}
	return best
}

func moveTowards(x []float64, rate float64, target []float64) {
	floats.Scale(1-rate, x)
	floats.AddScaled(x, rate, target)
}

func cheapest(options []online.Option, prices []float64) (choice online.Option) {
	least := math.Inf(1)
	for _, o := range options {
		price := 0.0
		for _, l := range o {
			price += prices[l.Machine] * l.Amount
		}
		if price < least {
			choice, least = o, price
		}
	}
	return choice
}
