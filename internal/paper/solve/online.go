package solve

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/paper/offline"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

const (
	// maxMachines keeps a few bytes of input from claiming gigabytes.
	maxMachines = 100_000
	// maxResources is far above any use; each resource has a Ψ of its own.
	maxResources = 1000
	// maxPower is far above any use; the proof's ratio grows as log^2p.
	maxPower = 20
	// leastCost is the lowest that online.Assignment guesses the optimum to be.
	leastCost = 1e-290
)

func onlineConfig(o *object) online.Config {
	return online.Config{
		Estimate:  optional(o, "estimate", amount),
		Sharpness: optional(o, "sharpness", amount),
		Delta:     optional(o, "delta", amount),
	}
}

// loadVector reads a list with a load for every machine. Once the number of
// machines is known it also reads a map from machine to load.
func loadVector(machines *int) reader[online.Option] {
	dense := sameLength(machines, listOf("machine", amount))
	return func(v any) (online.Option, error) {
		sparse, ok := asMap(v)
		if !ok {
			loads, err := dense(v)
			return online.Dense(loads...), err
		}
		if *machines == 0 {
			return nil, errors.New(`a map from machine to load needs the field "machines"`)
		}
		var option online.Option
		for _, key := range slices.Sorted(maps.Keys(sparse)) {
			machine, err := strconv.Atoi(key)
			if err != nil || machine < 0 || machine >= *machines {
				return nil, fmt.Errorf("no machine %.40q: they are numbered from 0 to %d", key, *machines-1)
			}
			load, err := amount(sparse[key])
			if err != nil {
				return nil, fmt.Errorf("machine %d: %w", machine, err)
			}
			option = append(option, online.Load{Machine: machine, Amount: load})
		}
		return option, nil
	}
}

// assignAll feeds the jobs to an algorithm, one at a time.
func assignAll[Job any](assign func(Job) (int, error), jobs []Job) ([]int, error) {
	choices := make([]int, len(jobs))
	for j, job := range jobs {
		var err error
		if choices[j], err = assign(job); err != nil {
			return nil, fmt.Errorf("jobs: job %d: %w", j, err)
		}
	}
	return choices, nil
}

// bounded returns a result whose lower bound is the best of those given.
// Rounding may take one just past the cost.
func bounded(choices []int, cost float64, bounds ...float64) result {
	return result{Choices: choices, Cost: cost, LowerBound: new(min(cost, slices.Max(bounds)))}
}

func loadBalancing(o *object) func() (result, error) {
	spec := required(o, "norm", norm)
	machines := optional(o, "machines", wholeNumber(1, maxMachines))
	jobs := required(o, "jobs", listOf("job", listOf("option", loadVector(&machines))))
	scale := onlineConfig(o)
	return func() (result, error) {
		objective := spec.Build(machines)
		balancer, err := online.NewLoadBalancer(objective, machines, scale)
		if err != nil {
			return result{}, err
		}
		choices, err := assignAll(balancer.Assign, jobs)
		if err != nil {
			return result{}, err
		}
		relaxed := offline.LowerBound(offline.Power(objective, 1), machines, jobs)
		return bounded(choices, balancer.Cost(), balancer.LowerBound(), relaxed), nil
	}
}

func vectorScheduling(o *object) func() (result, error) {
	shared, own := optional(o, "norm", norm), optional(o, "norms", listOf("resource", norm))
	machines, resources := 0, len(own)
	loads := sameLength(&resources, listOf("resource", amount))
	loadsOrNull := func(v any) ([]float64, error) {
		if v == nil {
			return nil, nil
		}
		return loads(v)
	}
	jobs := required(o, "jobs", listOf("job", sameLength(&machines, listOf("machine", loadsOrNull))))
	scale := onlineConfig(o)
	return func() (result, error) {
		if (shared == nil) == (own == nil) {
			return result{}, errors.New(`want either "norm", for all resources, or "norms", with one for each`)
		}
		if resources > maxResources || machines*resources > maxMachines {
			return result{}, fmt.Errorf("%d machines with %d resources: the limits are %d resources and a product of %d", machines, resources, maxResources, maxMachines)
		}
		if own == nil {
			own = slices.Repeat([]*config.Norm{shared}, max(resources, 1))
		}
		var inner []norms.Norm
		for _, spec := range own {
			inner = append(inner, spec.Build(machines))
		}
		scheduler, err := online.NewVectorScheduler(inner, machines, scale)
		if err != nil {
			return result{}, err
		}
		choices, err := assignAll(scheduler.Assign, jobs)
		if err != nil {
			return result{}, err
		}
		relaxed := offline.SchedulingBound(inner, machines, jobs)
		return bounded(choices, scheduler.Cost(), scheduler.LowerBound(), relaxed), nil
	}
}

func kSidedPlacement(o *object) func() (result, error) {
	capacities := required(o, "capacities", listOf("side", listOf("machine", amount)))
	sides := len(capacities)
	tuple := record(func(o *object) online.Tuple {
		machines := required(o, "machines", sameLength(&sides, listOf("side", wholeNumber(0, math.MaxInt32))))
		loads := required(o, "loads", sameLength(&sides, listOf("side", amount)))
		t := online.Tuple{Cost: required(o, "cost", amount)}
		for s := range min(len(machines), len(loads)) {
			t.Loads = append(t.Loads, online.Load{Machine: machines[s], Amount: loads[s]})
		}
		return t
	})
	jobs := required(o, "jobs", listOf("job", listOf("option", tuple)))
	scale := onlineConfig(o)
	return func() (result, error) {
		placement, err := online.NewPlacement(capacities, scale)
		if err != nil {
			return result{}, err
		}
		choices, err := assignAll(placement.Assign, jobs)
		if err != nil {
			return result{}, err
		}
		return result{
			Choices: choices, Cost: placement.Cost(), Utilization: new(placement.Utilization()),
			LowerBound: new(offline.PlacementBound(capacities, jobs)),
		}, nil
	}
}

// powerOfNorm is the convex function ‖x‖^power.
type powerOfNorm struct {
	norm  *config.Norm
	power float64
}

var convexFunction = record(func(o *object) powerOfNorm {
	return powerOfNorm{required(o, "norm", norm), cmp.Or(optional(o, "power", number(1, maxPower)), 1)}
})

func (f powerOfNorm) build(machines int) (func([]float64) float64, offline.Convex) {
	n := f.norm.Build(machines)
	return func(x []float64) float64 { return math.Pow(n.Value(x), f.power) }, offline.Power(n, f.power)
}

func generalizedAssignment(o *object) func() (result, error) {
	costSpec, durationSpec := required(o, "cost", convexFunction), required(o, "duration", convexFunction)
	machines := optional(o, "machines", wholeNumber(1, maxMachines))
	loads := loadVector(&machines)
	jobs := required(o, "jobs", listOf("job", listOf("option", record(func(o *object) online.Plan {
		return online.Plan{Cost: required(o, "cost", loads), Duration: required(o, "duration", loads)}
	}))))
	scale := onlineConfig(o)
	return func() (result, error) {
		cost, costTangent := costSpec.build(machines)
		duration, durationTangent := durationSpec.build(machines)
		assignment, err := online.NewAssignment(cost, duration, machines, scale)
		if err != nil {
			return result{}, err
		}
		choices, err := assignAll(assignment.Assign, jobs)
		if err != nil {
			return result{}, err
		}
		costs, durations := assignment.Loads()
		switch total := assignment.Cost(); {
		case math.IsInf(total, 1):
			return result{}, errors.New(`the cost overflows: use smaller loads or a lower "power"`)
		case total < leastCost && max(slices.Max(costs), slices.Max(durations)) > 0:
			return result{}, fmt.Errorf(`the cost is below %v, where options cannot be told apart: use larger loads in "jobs" or a lower "power"`, leastCost)
		}
		return bounded(choices, assignment.Cost(), offline.AssignmentBound(costTangent, durationTangent, machines, jobs)), nil
	}
}
