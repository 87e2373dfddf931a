package online

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// A Tuple is one way to place a job: a machine on each side, at a cost.
type Tuple struct {
	// Loads[s] is the machine on side s, and the load that it takes.
	Loads []Load
	Cost  float64
}

// Placement is the algorithm for Online k-Sided Placement. There are k sides,
// such as storage and compute, each a set of machines with capacities. A job
// takes one machine on each side. OPT is the least total cost that respects
// the capacities.
//
// It is load balancing in ℓ∞, over each machine's load divided by its capacity
// and the total cost divided by the estimate. Given an estimate, the cost is
// O(log m)·OPT̂ and no load exceeds O(log m) times its capacity. Under
// guess-and-double the cost is still O(log m)·OPT, but each doubling may add
// that much load again. Capacities are never enforced: see
// [Placement.Utilization].
type Placement struct {
	greedy *greedy
	// Side s has the coordinates from first[s] up to first[s+1], and the cost
	// has the last one.
	first    []int
	guessing bool
	estimate float64

	// If the capacities can be met, floor ≤ OPT ≤ ceiling, and a positive OPT
	// is at least cheapest.
	floor, ceiling, cheapest float64
}

// NewPlacement returns the algorithm. capacities[s][i] is the capacity of
// machine i on side s.
func NewPlacement(capacities [][]float64, config Config) (*Placement, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	if len(capacities) == 0 {
		return nil, errors.New("no sides")
	}
	p := &Placement{first: []int{0}, guessing: config.Estimate == 0, cheapest: math.Inf(1)}
	for s, side := range capacities {
		if len(side) == 0 {
			return nil, fmt.Errorf("side %d has no machine", s)
		}
		for i, capacity := range side {
			if err := checkPositive("capacity", capacity); err != nil {
				return nil, fmt.Errorf("side %d, machine %d: %w", s, i, err)
			}
		}
		p.first = append(p.first, p.first[s]+len(side))
	}
	dim := p.machines() + 1
	psi, err := gradstable.New(norms.Lp{P: math.Inf(1)}, dim, config.Sharpness, config.Delta)
	if err != nil {
		return nil, err
	}
	p.greedy = newGreedy(psi, dim, config.Sharpness)
	copy(p.greedy.unit, slices.Concat(capacities...))
	p.setEstimate(config.Estimate)
	return p, nil
}

func (p *Placement) machines() int { return p.first[len(p.first)-1] }

func (p *Placement) setEstimate(estimate float64) {
	p.estimate = estimate
	p.greedy.setUnit(p.machines(), estimate)
}

// Assign places a job, and returns the index of the tuple chosen.
func (p *Placement) Assign(tuples []Tuple) (int, error) {
	if len(tuples) == 0 {
		return 0, errNoOption
	}
	options := make([]Option, len(tuples))
	for i, t := range tuples {
		var err error
		if options[i], err = p.option(t); err != nil {
			return 0, fmt.Errorf("option %d: %w", i, err)
		}
	}
	p.bracketOptimum(tuples)
	if p.guessing && p.estimate < p.floor {
		p.setEstimate(doubleUntil(p.estimate, p.floor))
	}
	choice, refuted := p.greedy.choose(options)
	// A guess that is refuted above the ceiling shows that the capacities
	// cannot be met, and no higher guess would help.
	for p.guessing && refuted && p.estimate < p.ceiling {
		p.setEstimate(max(2*p.estimate, p.cheapest))
		choice, refuted = p.greedy.choose(options)
	}
	p.greedy.take(options[choice])
	return choice, nil
}

func (p *Placement) option(t Tuple) (Option, error) {
	if sides := len(p.first) - 1; len(t.Loads) != sides {
		return nil, fmt.Errorf("has %d machines, want one on each of %d sides", len(t.Loads), sides)
	}
	if err := checkAmount(t.Cost); err != nil {
		return nil, fmt.Errorf("cost %w", err)
	}
	o := Option{{p.machines(), t.Cost}}
	for s, l := range t.Loads {
		if err := (Option{l}).check(p.first[s+1] - p.first[s]); err != nil {
			return nil, fmt.Errorf("side %d: %w", s, err)
		}
		o = append(o, Load{p.first[s] + l.Machine, l.Amount})
	}
	return o, nil
}

func (p *Placement) bracketOptimum(tuples []Tuple) {
	least, most := math.Inf(1), 0.0
	for _, t := range tuples {
		least, most = min(least, t.Cost), max(most, t.Cost)
		if t.Cost > 0 {
			p.cheapest = min(p.cheapest, t.Cost)
		}
	}
	p.floor += least
	p.ceiling += most
}

// Loads returns the load of each machine, side by side.
func (p *Placement) Loads() [][]float64 {
	loads := make([][]float64, len(p.first)-1)
	for s := range loads {
		loads[s] = slices.Clone(p.greedy.load[p.first[s]:p.first[s+1]])
	}
	return loads
}

// Cost returns the total cost of the tuples chosen.
func (p *Placement) Cost() float64 { return p.greedy.load[p.machines()] }

// Utilization returns the largest ratio of a machine's load to its capacity.
func (p *Placement) Utilization() float64 { return slices.Max(p.greedy.x[:p.machines()]) }
