package instances

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gradstable/gradstable/internal/paper/offline"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// The instances in this file are small enough for brute force: 3⁶ or 4⁶ ways.
// Each works out its optimum from the problem's own definition.
const smallJobs, smallMachines = 6, 3

// Scheduling is an instance of Vector Scheduling.
type Scheduling struct {
	Inner   []norms.Norm
	Jobs    [][][]float64
	Optimum float64
}

// RandomScheduling returns an instance with one resource for each norm.
func RandomScheduling(random *rand.Rand, inner ...norms.Norm) Scheduling {
	s := Scheduling{Inner: inner, Jobs: RandomJobs(random, smallJobs, smallMachines, len(inner))}
	s.Optimum = BruteForce(func(x []float64) (worst float64) {
		for k, norm := range inner {
			worst = max(worst, norm.Value(x[k*smallMachines:][:smallMachines]))
		}
		return worst
	}, len(inner)*smallMachines, offline.SchedulingOptions(s.Jobs))
	return s
}

// Run schedules the jobs.
func (s Scheduling) Run(config online.Config) (*online.VectorScheduler, error) {
	scheduler, err := online.NewVectorScheduler(s.Inner, smallMachines, config)
	if err != nil {
		return nil, err
	}
	return scheduler, assignAll(scheduler.Assign, s.Jobs)
}

// Placing is an instance of k-Sided Placement.
type Placing struct {
	Capacities [][]float64
	Jobs       [][]online.Tuple
	Optimum    float64
}

// RandomPlacing returns an instance with two sides of two machines. The
// capacities just fit one random placement.
func RandomPlacing(random *rand.Rand) Placing {
	var p Placing
	var jobs [][]online.Option
	limits := slices.Repeat([]float64{0.1}, 5) // four machines, and the cost
	for range smallJobs {
		var tuples []online.Tuple
		var options []online.Option
		for pair := range 4 {
			left := online.Load{Machine: pair / 2, Amount: random.Float64()}
			right := online.Load{Machine: pair % 2, Amount: random.Float64()}
			cost := random.ExpFloat64()
			tuples = append(tuples, online.Tuple{Loads: []online.Load{left, right}, Cost: cost})
			options = append(options, online.Option{left, {Machine: 2 + right.Machine, Amount: right.Amount}, {Machine: 4, Amount: cost}})
		}
		p.Jobs, jobs = append(p.Jobs, tuples), append(jobs, options)
		limits = plus(limits, options[random.IntN(len(options))])
	}
	p.Capacities = [][]float64{limits[:2], limits[2:4]}
	p.Optimum = BruteForce(func(x []float64) float64 {
		for i, capacity := range limits[:4] {
			if x[i] > capacity {
				return math.Inf(1)
			}
		}
		return x[4]
	}, len(limits), jobs)
	return p
}

// Run places the jobs.
func (p Placing) Run(config online.Config) (*online.Placement, error) {
	placement, err := online.NewPlacement(p.Capacities, config)
	if err != nil {
		return nil, err
	}
	return placement, assignAll(placement.Assign, p.Jobs)
}

// Assigning is an instance of Generalized Assignment, in which the costs are
// squared and the durations are summed.
type Assigning struct {
	Machines int
	Jobs     [][]online.Plan
	Optimum  float64
}

// RandomAssigning returns an instance with three machines.
func RandomAssigning(random *rand.Rand) Assigning {
	a := Assigning{Machines: smallMachines}
	jobs := RandomJobs(random, smallJobs, 3, 2*smallMachines)
	for _, job := range jobs {
		var plans []online.Plan
		for _, x := range job {
			plans = append(plans, online.Plan{Cost: online.Dense(x[:smallMachines]...), Duration: online.Dense(x[smallMachines:]...)})
		}
		a.Jobs = append(a.Jobs, plans)
	}
	a.Optimum = BruteForce(func(x []float64) float64 {
		return SumOfPowers(2)(x[:smallMachines]) + SumOfPowers(1)(x[smallMachines:])
	}, 2*smallMachines, Options(jobs))
	return a
}

// Run assigns the jobs.
func (a Assigning) Run(config online.Config) (*online.Assignment, error) {
	assignment, err := online.NewAssignment(SumOfPowers(2), SumOfPowers(1), a.Machines, config)
	if err != nil {
		return nil, err
	}
	return assignment, assignAll(assignment.Assign, a.Jobs)
}

func assignAll[Job any](assign func(Job) (int, error), jobs []Job) error {
	for _, job := range jobs {
		if _, err := assign(job); err != nil {
			return err
		}
	}
	return nil
}
