package bandit

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/gradstable"
)

const (
	// failure is the probability p with which Exp3.P may miss its bound.
	// Regret grows only with √ln(1/p).
	failure = 0.01
	// tunedDelta makes the smoothing of Top-k look at about k resources. At
	// the paper's δ = 1/4 it looks at about 4k.
	tunedDelta = 0.9
	// tunedSpeedup multiplies the learning rates, which are set for rewards
	// that swing over their whole range in every round. From 4 to 8 measures
	// best; at 16, Exp3.P sometimes settles on a wrong action.
	tunedSpeedup = 6
	// tunedSharpness is ε times the size of the load's random fluctuations,
	// so that prices answer to any imbalance that stands out from chance. The
	// results change little from 1 to 4.
	tunedSharpness = 3
	// leastCostScale keeps ε finite until a cost has been seen.
	leastCostScale = 1e-100
)

// game is the surrogate game that both problems play: a learner, the load so
// far, and the prices that turn a cost vector into a number.
type game struct {
	config Config
	// psi is Ψ at the scale ε = 1. As norms are homogeneous, x ↦ Ψ(εx)/ε is
	// an approximation at the scale ε, and its gradient is ∇Ψ(εx).
	psi  gradstable.Approximation
	ones float64 // ‖1‖, the most that one round can cost
	// costScale bounds the entries of a cost vector. The proofs take 1. The
	// tuned constants take the largest seen, so that units do not matter.
	costScale float64

	arms    int
	learner Learner
	weights *weights // the learner's
	chosen  int
	pending bool // chosen awaits its feedback
	round   int

	load, prices, scratch []float64
}

func newGame(config Config, nullActions int, paperDelta float64) (game, error) {
	if err := config.validate(); err != nil {
		return game{}, err
	}
	delta, costScale := tunedDelta, leastCostScale
	if config.Constants == Paper {
		delta, costScale = paperDelta, 1
	}
	psi, err := gradstable.New(config.Norm, config.Resources, 1, delta)
	if err != nil {
		return game{}, err
	}
	g := game{
		config:    config,
		psi:       psi,
		ones:      config.Norm.Value(slices.Repeat([]float64{1}, config.Resources)),
		costScale: costScale,
		arms:      config.Actions + nullActions,
		load:      make([]float64, config.Resources),
		prices:    make([]float64, config.Resources),
		scratch:   make([]float64, config.Resources),
	}
	return g, g.restartLearner()
}

// restartLearner installs a learner that has seen nothing.
func (g *game) restartLearner() error {
	speedup := 1.0
	if g.config.Constants == Tuned {
		speedup = tunedSpeedup
	}
	seed := g.config.Seed + uint64(g.round)
	if g.config.Feedback == Full {
		hedge, err := NewHedge(g.arms, g.config.Rounds, seed)
		if err != nil {
			return err
		}
		hedge.rate *= speedup
		g.learner, g.weights = hedge, &hedge.weights
		return nil
	}
	exp3p, err := NewExp3P(g.arms, g.config.Rounds, failure, seed)
	if err != nil {
		return err
	}
	exp3p.rate *= speedup
	exp3p.optimism /= speedup
	g.learner, g.weights = exp3p, &exp3p.weights
	return nil
}

// choose returns the learner's action, the same one until the round ends.
func (g *game) choose() int {
	if !g.pending {
		g.chosen, g.pending = g.learner.Choose(), true
	}
	return g.chosen
}

// checkFeedback checks that a round is open and that count actions are shown.
func (g *game) checkFeedback(count int) error {
	if !g.pending {
		return errors.New("observed before choosing")
	}
	want := 1
	switch {
	case g.config.Feedback == Full:
		want = g.config.Actions
	case g.chosen == g.config.Actions:
		want = 0
	}
	if count != want {
		return fmt.Errorf("feedback is for %d actions, want %d", count, want)
	}
	return nil
}

func (g *game) checkCost(cost []float64) error {
	if len(cost) != len(g.load) {
		return fmt.Errorf("cost has %d entries, want %d", len(cost), len(g.load))
	}
	for i, c := range cost {
		if !isUnit(c) {
			return fmt.Errorf("cost[%d] is %v: must be between 0 and 1", i, c)
		}
	}
	return nil
}

// widen raises the unit of the surrogate rewards to size, if that is more. What
// the learner has gathered changes units too, or it would outweigh all to come.
func (g *game) widen(unit *float64, size float64) {
	if size > *unit {
		floats.Scale(*unit/size, g.weights.logs)
		*unit = size
	}
}

// position returns where the feedback on an action stands in Observe's
// arguments.
func (g *game) position(action int) int {
	if g.config.Feedback == Full {
		return action
	}
	return 0
}

// reprice sets the prices to ∇Ψ_ε(load), and returns a bound on the price of
// any cost vector.
func (g *game) reprice(load []float64, epsilon float64) float64 {
	g.prices = g.psi.Gradient(g.prices, floats.ScaleTo(g.scratch, epsilon, load))
	if g.config.Constants == Paper {
		return g.psi.Guarantee().Alpha * g.ones // the gradient bound
	}
	// ∇Ψ may overstate the norm's gradient by up to α. Rescale it to satisfy
	// Euler's identity ⟨∇‖x‖, x⟩ = ‖x‖, at a point x that is never zero.
	x := g.loadPlus(g.costScale)
	floats.Scale(g.config.Norm.Value(x)/floats.Dot(g.prices, x), g.prices)
	return g.costScale * floats.Sum(g.prices)
}

// loadPlus returns Λ with cost added to every resource, in scratch space.
func (g *game) loadPlus(cost float64) []float64 {
	copy(g.scratch, g.load)
	floats.AddConst(cost, g.scratch)
	return g.scratch
}

// endRound hands the learner its surrogate rewards, which lie in [low, high].
func (g *game) endRound(low, high float64, surrogate func(action int) float64) {
	g.learner.Observe(func(action int) float64 {
		// Rounding may take the quotient just outside [0, 1].
		return min(1, max(0, (surrogate(action)-low)/(high-low)))
	})
	g.pending = false
	g.round++
}
