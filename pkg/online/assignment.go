package online

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// A Plan is one way to process a job: what it costs and how long it takes, on
// each machine.
type Plan struct {
	Cost, Duration Option
}

// Assignment is the algorithm for Online Generalized Assignment with Convex
// Costs: minimise f_cost(total cost) + f_dur(total duration).
//
// It is load balancing over 2m machines, in the sum of two gauge norms whose
// unit balls are f_cost ≤ OPT̂ and f_dur ≤ OPT̂. If f(a·x) ≤ a^p·f(x) for all a ≥ 1,
// its ratio is O(log^2p m). The norms change with the estimate, so
// guess-and-double sets the loads so far aside when it doubles. It guesses
// no lower than 1e-290, so scale functions whose optimum is below that.
type Assignment struct {
	cost, duration func([]float64) float64
	machines       int
	config         Config

	estimate float64
	greedy   *greedy   // nil until there is an estimate
	load     []float64 // the costs, and then the durations
}

// NewAssignment returns the algorithm. Both functions must be convex, monotone
// and symmetric, 0 at the origin and unbounded.
func NewAssignment(cost, duration func([]float64) float64, machines int, config Config) (*Assignment, error) {
	config, err := config.complete()
	switch {
	case err != nil:
		return nil, err
	case cost == nil || duration == nil:
		return nil, errors.New("need a cost function and a duration function")
	case machines < 1:
		return nil, fmt.Errorf("%d machines: need at least one", machines)
	}
	a := &Assignment{cost: cost, duration: duration, machines: machines, config: config, load: make([]float64, 2*machines)}
	if v := a.Cost(); v != 0 {
		return nil, fmt.Errorf("the functions add up to %v at the origin: must be 0", v)
	}
	if config.Estimate > 0 {
		if a.greedy, err = a.newGreedy(config.Estimate); err != nil {
			return nil, err
		}
	}
	a.estimate = config.Estimate
	return a, nil
}

func (a *Assignment) newGreedy(estimate float64) (*greedy, error) {
	gauge := func(f func([]float64) float64) norms.Norm {
		return norms.Gauge{F: func(x []float64) float64 { return f(x) / estimate }}
	}
	norm := sideBySide(norms.Lp{P: 1}, []norms.Norm{gauge(a.cost), gauge(a.duration)}, a.machines)
	psi, err := gradstable.New(norm, len(a.load), a.config.Sharpness, a.config.Delta)
	if err != nil {
		return nil, fmt.Errorf("smoothing the functions at %v: %w", estimate, err)
	}
	g := newGreedy(psi, len(a.load), a.config.Sharpness)
	// The optimum lies in both unit balls, so its norm is at most 2.
	g.setUnit(0, 2)
	return g, nil
}

// Assign processes a job, and returns the index of the plan chosen.
func (a *Assignment) Assign(plans []Plan) (int, error) {
	options, err := a.options(plans)
	if err != nil {
		return 0, err
	}
	choice, estimate, g := 0, a.estimate, a.greedy
	guessing := a.config.Estimate == 0
	if guessing {
		var floor float64
		if choice, floor = a.cheapestAlone(options); floor > 0 {
			estimate = doubleUntil(estimate, max(floor, leastResolved))
		}
	}
	// Without an estimate every job so far had a free plan, as this one has.
	for built := a.estimate; estimate > 0; estimate *= 2 {
		if estimate > mostResolved {
			return 0, fmt.Errorf("the functions overflow on this job, passing %v: use smaller loads or a lower power", mostResolved)
		}
		if estimate != built {
			if g, err = a.newGreedy(estimate); err != nil {
				return 0, err
			}
		}
		var refuted bool
		if choice, refuted = g.choose(options); !refuted || !guessing {
			g.take(options[choice])
			break
		}
	}
	a.estimate, a.greedy = estimate, g
	options[choice].addTo(a.load)
	return choice, nil
}

func (a *Assignment) options(plans []Plan) ([]Option, error) {
	if len(plans) == 0 {
		return nil, errNoOption
	}
	options := make([]Option, len(plans))
	for i, p := range plans {
		if err := p.Cost.check(a.machines); err != nil {
			return nil, fmt.Errorf("option %d: cost: %w", i, err)
		}
		if err := p.Duration.check(a.machines); err != nil {
			return nil, fmt.Errorf("option %d: duration: %w", i, err)
		}
		options[i] = slices.Clone(p.Cost)
		for _, l := range p.Duration {
			options[i] = append(options[i], Load{a.machines + l.Machine, l.Amount})
		}
	}
	return options, nil
}

// cheapestAlone returns the best option for empty machines, and its value,
// which is a lower bound on OPT. It settles for any within the estimate.
func (a *Assignment) cheapestAlone(options []Option) (choice int, least float64) {
	least = math.Inf(1)
	x := make([]float64, len(a.load))
	for i, o := range options {
		clear(x)
		if v := a.objective(o.addTo(x)); v < least {
			choice, least = i, v
		}
		if least <= a.estimate {
			break
		}
	}
	return choice, least
}

func (a *Assignment) objective(x []float64) float64 {
	return a.cost(x[:a.machines]) + a.duration(x[a.machines:])
}

// Loads returns the total cost and the total duration on each machine.
func (a *Assignment) Loads() (cost, duration []float64) {
	return slices.Clone(a.load[:a.machines]), slices.Clone(a.load[a.machines:])
}

// Cost returns f_cost(total cost) + f_dur(total duration).
func (a *Assignment) Cost() float64 { return a.objective(a.load) }
