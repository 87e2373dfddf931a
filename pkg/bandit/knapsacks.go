package bandit

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Null is the action that earns nothing and costs nothing.
const Null = -1

// knapsacksDelta is the δ of the theorem on Bandits with Knapsacks.
const knapsacksDelta = 0.25

// tunedPrice is λ as a share of OPT/B, the optimum's reward per unit of
// budget. At a half, on a steady stream, either the budget runs out at that
// rate or better, or the learner keeps the other half of OPT as its surplus.
const tunedPrice = 0.5

// An Outcome is what one action earned and cost in one round. All its numbers
// lie in [0, 1].
type Outcome struct {
	Reward float64
	Cost   []float64
}

// Knapsacks is the algorithm for Bandits with Knapsacks: earn as much as
// possible while the norm of the total cost Λ stays within a budget B. Its
// learner plays for the Lagrangian reward r − λ·⟨∇Ψ(Λ), cost⟩.
//
// With the [Paper] constants and OPT known, it earns Ω(OPT/(α+γ)), less a
// term in the learner's regret, on any stream. With OPT unknown, it guesses a
// power of two up to T at random, and loses a factor O(log T) in expectation.
//
// With the [Tuned] constants and OPT unknown, it moves λ so as to spread the
// budget evenly over the rounds. That suits a stream that does not change much.
// The tuned constants work alike at any scale of rewards.
//
// The paper lets the last round overdraw the budget. Knapsacks stops as soon as
// one more round could, which costs at most ‖1‖ of the budget.
type Knapsacks struct {
	game
	budget float64
	// optimum is 0 when λ follows the pace of spending.
	optimum float64
	// rewardScale is to rewards what costScale is to costs.
	rewardScale float64
	// The rewards seen of each action: their sum, and their number.
	seen, count []float64

	reward    float64
	exhausted bool
}

// NewKnapsacks returns the algorithm for the given budget, which must meet the
// theorem's condition B ≥ 4(α+γ)·‖1‖.
func NewKnapsacks(config Config, budget float64) (*Knapsacks, error) {
	g, err := newGame(config, 1, knapsacksDelta)
	if err != nil {
		return nil, err
	}
	guarantee := g.psi.Guarantee()
	loss := guarantee.Alpha + guarantee.Gamma
	if math.IsNaN(budget) || math.IsInf(budget, 0) {
		return nil, fmt.Errorf("budget is %v: must be a finite number", budget)
	}
	if least := 4 * loss * g.ones; budget < least {
		return nil, fmt.Errorf("budget %v is below %.6g, the least that the theorem covers for this norm: 4(α+γ)·‖1‖ with α = %.3g, γ = %.3g and ‖1‖ = %.3g",
			budget, least, guarantee.Alpha, guarantee.Gamma, g.ones)
	}

	k := &Knapsacks{
		game: g, budget: budget, optimum: config.Optimum,
		seen: make([]float64, config.Actions), count: make([]float64, config.Actions),
	}
	if config.Constants == Tuned {
		// Some round pays OPT/T or more.
		k.rewardScale = max(min(1, k.optimum/float64(config.Rounds)), math.SmallestNonzeroFloat64)
		return k, nil
	}
	k.rewardScale = 1
	if k.optimum == 0 {
		// Stream 1 keeps the guess apart from the learner's draws.
		random := rand.New(rand.NewPCG(config.Seed, 1))
		k.optimum = math.Ldexp(1, random.IntN(bits.Len(uint(config.Rounds))))
	}
	return k, nil
}

// Choose returns the action of this round, or [Null]. Once the budget is
// spent it always returns Null.
func (k *Knapsacks) Choose() int {
	if k.exhausted {
		k.chosen, k.pending = k.config.Actions, true
	}
	if action := k.choose(); action < k.config.Actions {
		return action
	}
	return Null
}

// Observe ends the round. Under [Bandit] feedback it takes the outcome of the
// chosen action, or none after [Null]. Under [Full] feedback it takes the
// outcome of every action, in order. After an error the round is still open.
func (k *Knapsacks) Observe(outcomes ...Outcome) error {
	if err := k.checkFeedback(len(outcomes)); err != nil {
		return err
	}
	for i, o := range outcomes {
		if !isUnit(o.Reward) {
			return fmt.Errorf("outcome %d: reward is %v: must be between 0 and 1", i, o.Reward)
		}
		if err := k.checkCost(o.Cost); err != nil {
			return fmt.Errorf("outcome %d: %w", i, err)
		}
	}
	if k.exhausted {
		k.pending = false
		return nil
	}

	k.measure(outcomes)
	epsilon, lambda := k.constants()
	dearest := k.reprice(k.load, epsilon)
	k.endRound(-lambda*dearest, 1, func(action int) float64 {
		if action == k.config.Actions {
			return 0
		}
		o := outcomes[k.position(action)]
		return o.Reward/k.rewardScale - lambda*floats.Dot(k.prices, o.Cost)
	})
	if k.chosen < k.config.Actions {
		o := outcomes[k.position(k.chosen)]
		k.reward += o.Reward
		floats.Add(k.load, o.Cost)
		k.exhausted = k.config.Norm.Value(k.loadPlus(1)) > k.budget
	}
	return nil
}

// measure takes the sizes of rewards and costs from a round's feedback.
func (k *Knapsacks) measure(outcomes []Outcome) {
	for action, o := range outcomes {
		if k.config.Feedback == Bandit {
			action = k.chosen
		}
		k.seen[action] += o.Reward
		k.count[action]++
		k.widen(&k.rewardScale, o.Reward)
		k.costScale = max(k.costScale, floats.Max(o.Cost))
	}
}

// constants returns ε, and λ in units of rewardScale.
func (k *Knapsacks) constants() (epsilon, lambda float64) {
	if k.config.Constants == Paper {
		g := k.psi.Guarantee()
		loss := g.Alpha + g.Gamma
		return 4 * loss / k.budget, k.optimum / (6 * math.Exp(5) * loss * k.budget)
	}
	epsilon = tunedSharpness / math.Sqrt(k.budget*k.costScale*k.ones)
	if k.optimum > 0 {
		return epsilon, tunedPrice * (k.optimum / k.rewardScale) / k.budget
	}
	// OPT is at most T times the best action's mean reward, and a unit of
	// budget is worth at most OPT/B. λ rises from 0 to that as spending gets
	// ahead of the clock.
	rounds, mean := float64(k.config.Rounds), 0.0
	for action, seen := range k.seen {
		mean = max(mean, seen/k.rewardScale/max(1, k.count[action]))
	}
	ahead := k.Cost() - k.budget*float64(k.round)/rounds
	return epsilon, rounds * mean / k.budget / (1 + math.Exp(-epsilon*ahead))
}

// Reward returns the reward earned so far.
func (k *Knapsacks) Reward() float64 { return k.reward }

// Load returns Λ, the sum of the cost vectors so far.
func (k *Knapsacks) Load() []float64 { return slices.Clone(k.load) }

// Cost returns ‖Λ‖, the part of the budget that is spent.
func (k *Knapsacks) Cost() float64 { return k.config.Norm.Value(k.load) }
