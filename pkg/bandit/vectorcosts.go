package bandit

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// vectorCostsDelta is the δ that the proof for Bandits with Vector Costs
// needs. The theorem's statement says 1/4.
const vectorCostsDelta = 0.125

// VectorCosts is the algorithm for Bandits with Vector Costs: keep the norm of
// the total cost Λ small. Its learner pays ⟨∇Ψ(Λ), cost⟩.
//
// With the [Paper] constants and OPT known, on any stream,
//
//	‖Λ‖ ≤ 9α·OPT + 5α·‖1‖ + 60γ·(OPT + ‖1‖) + 9α·‖1‖·Regret.
//
// With OPT unknown it guesses OPT, and whenever the cost since the last guess
// breaks that bound, it doubles the guess and starts afresh.
//
// The [Tuned] constants make no use of OPT, and work alike at any scale of costs.
type VectorCosts struct {
	game
	// estimate stands for OPT, and phase is the load since it was set.
	estimate float64
	phase    []float64
}

// NewVectorCosts returns the algorithm.
func NewVectorCosts(config Config) (*VectorCosts, error) {
	g, err := newGame(config, 0, vectorCostsDelta)
	if err != nil {
		return nil, err
	}
	v := &VectorCosts{game: g, estimate: config.Optimum, phase: make([]float64, config.Resources)}
	if v.estimate == 0 {
		// A lower first guess would gain nothing: the bound holds this much
		// regret anyway.
		v.estimate = g.ones * math.Sqrt(float64(config.Rounds))
	}
	return v, nil
}

// Choose returns the action of this round.
func (v *VectorCosts) Choose() int { return v.choose() }

// Observe ends the round. It takes the cost vector of the chosen action under
// [Bandit] feedback, and of every action, in order, under [Full] feedback.
// Entries lie in [0, 1]. After an error the round is still open.
func (v *VectorCosts) Observe(costs ...[]float64) error {
	if err := v.checkFeedback(len(costs)); err != nil {
		return err
	}
	for i, cost := range costs {
		if err := v.checkCost(cost); err != nil {
			return fmt.Errorf("outcome %d: %w", i, err)
		}
	}
	for _, cost := range costs {
		v.widen(&v.costScale, floats.Max(cost))
	}
	dearest := v.reprice(v.phase, v.epsilon())
	v.endRound(-dearest, 0, func(action int) float64 {
		return -floats.Dot(v.prices, costs[v.position(action)])
	})
	cost := costs[v.position(v.chosen)]
	floats.Add(v.load, cost)
	floats.Add(v.phase, cost)

	if guessing := v.config.Constants == Paper && v.config.Optimum == 0; guessing && v.config.Norm.Value(v.phase) > v.bound() {
		v.estimate *= 2
		clear(v.phase)
		return v.restartLearner()
	}
	return nil
}

func (v *VectorCosts) epsilon() float64 {
	if v.config.Constants == Tuned {
		return tunedSharpness / (v.costScale * v.ones * math.Sqrt(float64(v.config.Rounds)))
	}
	return 1 / (4 * (v.estimate + v.ones))
}

// bound is the proof's bound on the cost, if the estimate is at least OPT.
func (v *VectorCosts) bound() float64 {
	g := v.psi.Guarantee()
	regret := regretBound(v.config.Feedback, v.arms, v.config.Rounds)
	return g.Alpha*(9*v.estimate+5*v.ones+9*v.ones*regret) + 15*g.Gamma/v.epsilon()
}

// Load returns Λ, the sum of the cost vectors so far.
func (v *VectorCosts) Load() []float64 { return slices.Clone(v.load) }

// Cost returns ‖Λ‖.
func (v *VectorCosts) Cost() float64 { return v.config.Norm.Value(v.load) }
