package online

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/internal/sparse"
	"github.com/gradstable/gradstable/pkg/norms"
)

// LoadBalancer is the algorithm for Online Generalized Load Balancing. Each
// job comes with options, each option is a load vector, and the cost is a norm
// of the sum of the chosen options.
//
// With ζ = exp(Sharpness + δ), g = γ/Sharpness and R = ζ/(2 − ζ)·(α + g), the
// cost is at most (R + g)·OPT̂ for any estimate OPT̂ ≥ OPT.
//
// Guess-and-double keeps the loads when it doubles. Doubling halves the loads
// as Ψ sees them, and Ψ(x/2) ≤ (Ψ(x) + Ψ(0))/2 by convexity, so Ψ stays below
// 2R + g. Only a guess below OPT is doubled, so the cost is at most
// 2·(2R + g)·OPT.
type LoadBalancer struct {
	norm     norms.Norm
	greedy   *greedy
	guessing bool
	estimate float64

	// Three lower bounds on OPT.
	largestJob float64 // the largest norm of a job's smallest option
	refuted    float64 // the last guess that proved too low
	total      float64 // the sum over jobs of the least ⟨prices, option⟩
	// prices is ∇Ψ(0)/α. By the gradient bound, ⟨prices, x⟩ ≤ ‖x‖.
	prices []float64

	size    sparse.Probe // the norm of an option
	entries sparse.Vector
}

// NewLoadBalancer returns the algorithm for the given norm over the machines.
func NewLoadBalancer(norm norms.Norm, machines int, config Config) (*LoadBalancer, error) {
	config, err := config.complete()
	if err != nil {
		return nil, err
	}
	if norm == nil {
		return nil, errors.New("no norm")
	}
	psi, err := gradstable.New(norm, machines, config.Sharpness, config.Delta)
	if err != nil {
		return nil, err
	}
	b := &LoadBalancer{
		norm:     norm,
		greedy:   newGreedy(psi, machines, config.Sharpness),
		guessing: config.Estimate == 0,
		size:     sparse.Norm(norm, machines),
	}
	b.prices = psi.Gradient(nil, make([]float64, machines))
	floats.Scale(1/psi.Guarantee().Alpha, b.prices)
	b.setEstimate(config.Estimate)
	return b, nil
}

// Assign processes a job, and returns the index of the option chosen.
func (b *LoadBalancer) Assign(options []Option) (int, error) {
	if len(options) == 0 {
		return 0, errNoOption
	}
	for i, o := range options {
		if err := o.check(len(b.prices)); err != nil {
			return 0, fmt.Errorf("option %d: %w", i, err)
		}
	}
	before, start := *b, b.greedy.start
	choice := b.raiseLowerBounds(options)
	if b.guessing && b.estimate < b.largestJob {
		b.setEstimate(doubleUntil(b.estimate, b.largestJob))
	}
	// Without an estimate every job so far had a free option, as this one has.
	for b.estimate > 0 {
		if math.IsInf(b.estimate, 1) {
			*b = before
			b.setEstimate(b.estimate)
			b.greedy.start = start
			return 0, errors.New("no estimate is large enough for this job: the norm or its Ψ overflows, or is not a number")
		}
		var refuted bool
		if choice, refuted = b.greedy.choose(options); !refuted || !b.guessing {
			break
		}
		if b.greedy.proven {
			b.refuted = b.estimate
		}
		b.setEstimate(2 * b.estimate)
	}
	b.greedy.take(options[choice])
	return choice, nil
}

func (b *LoadBalancer) setEstimate(estimate float64) {
	b.estimate = estimate
	b.greedy.setUnit(0, estimate)
}

// raiseLowerBounds accounts for a job. It returns an option whose norm is at
// most largestJob.
func (b *LoadBalancer) raiseLowerBounds(options []Option) (small int) {
	cheapest := math.Inf(1)
	for _, o := range options {
		cheapest = min(cheapest, o.dot(b.prices))
	}
	// Near underflow, rounding up is no longer a small error.
	if cheapest >= leastResolved {
		b.total += cheapest
	}

	least := math.Inf(1)
	for i, o := range options {
		b.entries = o.vector(b.entries)
		if size := b.size(b.entries); size < least {
			small, least = i, size
		}
		if least <= b.largestJob {
			return small
		}
	}
	b.largestJob = least
	return small
}

// Loads returns the load of each machine.
func (b *LoadBalancer) Loads() []float64 { return slices.Clone(b.greedy.load) }

// Cost returns the norm of the loads.
func (b *LoadBalancer) Cost() float64 { return b.norm.Value(b.greedy.load) }

// LowerBound returns a cost that no assignment of the jobs so far can beat.
func (b *LoadBalancer) LowerBound() float64 { return max(b.largestJob, b.refuted, b.total) }

// CompetitiveRatio returns the proof's bound on Cost/OPT. It takes a given
// estimate to lie in [OPT, 2·OPT], and is +Inf where the proof does not reach.
func (b *LoadBalancer) CompetitiveRatio() float64 {
	switch g := b.greedy; {
	case !g.proven:
		return math.Inf(1)
	case b.guessing:
		return 2 * (2*g.allowance + g.atZero)
	default:
		return 2 * (g.allowance + g.atZero)
	}
}
