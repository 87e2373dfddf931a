package bandit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// The tests in this file work one round out by hand. The bounds of the proofs
// are far too loose to notice a wrong constant.

var lInf = norms.Lp{P: math.Inf(1)}

func expectNear(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("%s: have %v, want %v", what, got, want)
	}
}

func orPanic[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// recorder always chooses action 0, and keeps the rewards that it is shown.
type recorder struct{ rewards []float64 }

func (*recorder) Choose() int { return 0 }

func (r *recorder) Observe(reward func(int) float64) {
	for action := range r.rewards {
		r.rewards[action] = reward(action)
	}
}

func (g *game) record() *recorder {
	r := &recorder{make([]float64, g.arms)}
	g.learner = r
	return r
}

// share is the softmax's gradient at the higher of two loads, ε·gap apart.
func share(gap float64) float64 { return 1 / (1 + math.Exp(-gap)) }

func TestKnapsacksRoundByHand(t *testing.T) {
	// After ten rounds of 0.5 the load is (5, 0), and 4 ahead of the clock.
	const rounds, budget = 1000, 100
	outcomes := []Outcome{{Reward: 0.25, Cost: []float64{0.5, 0}}, {Reward: 0.5, Cost: []float64{0, 0.25}}}
	loss, tuned := 1+math.Ln2, 3/math.Sqrt(budget*0.5)
	for name, c := range map[string]struct {
		constants                     Constants
		optimum                       float64
		epsilon, lambda, reward, cost float64 // the last two are the units
	}{
		"paper":          {Paper, 400, 4 * loss / budget, 400 / (6 * math.Exp(5) * loss * budget), 1, 1},
		"tuned":          {Tuned, 400, tuned, 400.0 / 2 / budget, 0.5, 0.5},
		"high OPT":       {Tuned, 800, tuned, 800.0 / 2 / budget, 0.8, 0.5},
		"impossible OPT": {Tuned, 2000, tuned, 2000.0 / 2 / budget, 1, 0.5},
		"paced":          {Tuned, 0, tuned, 0.5 * rounds / budget * share(4*tuned), 0.5, 0.5},
	} {
		k := orPanic(NewKnapsacks(Config{Actions: 2, Resources: 2, Rounds: rounds, Norm: lInf, Optimum: c.optimum, Feedback: Full, Constants: c.constants}, budget))
		r := k.record()
		for range 11 {
			k.Choose()
			if err := k.Observe(outcomes...); err != nil {
				t.Fatal(err)
			}
		}
		prices, dearest := []float64{share(5 * c.epsilon), share(-5 * c.epsilon)}, c.cost
		if c.constants == Tuned { // Euler's identity, at the load plus 0.5
			floats.Scale(5.5/(5.5*prices[0]+0.5*prices[1]), prices)
			dearest *= floats.Sum(prices)
		}
		want := []float64{0.25 - c.lambda*0.5*prices[0], 0.5 - c.lambda*0.25*prices[1], 0}
		floats.AddConst(c.lambda*dearest, want)
		floats.Scale(1/(c.reward+c.lambda*dearest), want)
		expectNear(t, name, r.rewards, want...)
		expectNear(t, "reward, cost and load", append([]float64{k.Reward(), k.Cost()}, k.Load()...), 2.75, 5.5, 5.5, 0)
	}
}

func TestTunedEpsilonFollowsTheNorm(t *testing.T) {
	k := orPanic(NewKnapsacks(Config{Actions: 1, Resources: 4, Rounds: 10, Norm: norms.Lp{P: 1}, Feedback: Full}, 100))
	k.measure([]Outcome{{Cost: []float64{1, 0, 0, 0}}})
	epsilon, _ := k.constants()
	expectNear(t, "3/√(B·‖1‖)", []float64{epsilon}, 3.0/20)
}

func TestExp3PNeedsAProbability(t *testing.T) {
	for _, p := range []float64{0, 1} {
		if _, err := NewExp3P(2, 10, p, 0); err == nil {
			t.Errorf("no error for p = %v", p)
		}
	}
}

func TestKnapsacksGuessesEveryPowerOfTwo(t *testing.T) {
	var guesses []float64
	for seed := range uint64(50) {
		k := orPanic(NewKnapsacks(Config{Actions: 1, Resources: 1, Rounds: 10, Norm: lInf, Constants: Paper, Seed: seed}, 4))
		guesses = append(guesses, k.optimum)
	}
	slices.Sort(guesses)
	expectNear(t, "guesses", slices.Compact(guesses), 1, 2, 4, 8)
}

func TestKnapsacksStopsBeforeItCouldOverdraw(t *testing.T) {
	k := orPanic(NewKnapsacks(Config{Actions: 1, Resources: 1, Rounds: 20, Norm: lInf, Feedback: Full}, 4))
	k.record()
	var choices []int
	for range 9 {
		choices = append(choices, k.Choose())
		if err := k.Observe(Outcome{Reward: 1, Cost: []float64{0.5}}); err != nil {
			t.Fatal(err)
		}
	}
	if want := []int{0, 0, 0, 0, 0, 0, 0, Null, Null}; !slices.Equal(choices, want) || k.Cost() != 3.5 {
		t.Errorf("the choices are %v for %v, want %v for 3.5", choices, k.Cost(), want)
	}
	if k.Observe(Outcome{Cost: []float64{0}}) == nil {
		t.Error("no error for observing twice")
	}
}

func TestVectorCostsRoundByHand(t *testing.T) {
	// The norm is 2·ℓ∞, so ‖1‖ = 2 and Ψ is twice the softmax at the scale 2ε.
	norm := norms.Scaled{Factor: 2, Norm: lInf}
	for name, c := range map[string]struct {
		constants     Constants
		optimum       float64
		epsilon, unit float64
	}{
		"paper":              {Paper, 8, 1.0 / (4 * (8 + 2)), 1},
		"paper, OPT unknown": {Paper, 0, 1.0 / (4 * (2*10 + 2)), 1},
		"tuned":              {Tuned, 0, 3 / (0.5 * 2 * 10), 0.5},
	} {
		v := orPanic(NewVectorCosts(Config{Actions: 2, Resources: 2, Rounds: 100, Norm: norm, Optimum: c.optimum, Feedback: Full, Constants: c.constants}))
		r := v.record()
		for range 11 {
			v.Choose()
			if err := v.Observe([]float64{0.5, 0}, []float64{0, 0.25}); err != nil {
				t.Fatal(err)
			}
		}
		high := share(5 * 2 * c.epsilon)
		expectNear(t, name, r.rewards, 1-0.5*high/c.unit, 1-0.25*(1-high)/c.unit)
		expectNear(t, "cost and load", append([]float64{v.Cost()}, v.Load()...), 11, 5.5, 0)
	}
}

func TestDeltaOfEachProblem(t *testing.T) {
	config := Config{Actions: 1, Resources: 1, Rounds: 1, Norm: norms.TopK{K: 1}}
	for constants, want := range map[Constants][]float64{Paper: {0.25, 0.125}, Tuned: {0.9, 0.9}} {
		config.Constants = constants
		k, v := orPanic(NewKnapsacks(config, 1000)), orPanic(NewVectorCosts(config))
		expectNear(t, "δ", []float64{k.psi.Guarantee().Delta, v.psi.Guarantee().Delta}, want...)
	}
}

func TestVectorCostsBoundByHand(t *testing.T) {
	for feedback, regret := range map[Feedback]float64{
		Full:   math.Sqrt(50*math.Log(3)) + math.Sqrt(50*math.Log(100)),
		Bandit: 5.15 * math.Sqrt(300*math.Log(300)),
	} {
		v := orPanic(NewVectorCosts(Config{Actions: 3, Resources: 2, Rounds: 100, Norm: norms.TopK{K: 2}, Optimum: 7, Feedback: feedback, Constants: Paper}))
		alpha, gamma := 9*math.Exp(0.125), 12*math.Exp(0.125)
		expectNear(t, "the bound", []float64{v.bound()}, 9*alpha*7+5*alpha*2+60*gamma*(7+2)+9*alpha*2*regret)
		expectNear(t, "the gradient bound", []float64{v.reprice(v.load, 1)}, alpha*2)
	}
}

func TestLearnersByHand(t *testing.T) {
	for constants, speedup := range map[Constants]float64{Paper: 1, Tuned: 6} {
		config := Config{Actions: 2, Resources: 1, Rounds: 200, Norm: lInf, Constants: constants, Feedback: Full}
		g := orPanic(newGame(config, 0, 0.25))
		g.learner.Observe(func(action int) float64 { return 0.75 - float64(action)/2 })
		lead := speedup * math.Sqrt(8*math.Ln2/200) * 0.5
		expectNear(t, "Hedge", g.weights.probabilities, share(lead), share(-lead))

		config.Feedback = Bandit
		g = orPanic(newGame(config, 0, 0.25))
		rate, explore := speedup*0.95*math.Sqrt(math.Ln2/400), 1.05*math.Sqrt(2*math.Ln2/200)
		optimism := math.Sqrt(math.Log(200)/400) / speedup
		first, p := 0.5, 0.5
		lead = 0
		for range 3 {
			estimates := []float64{optimism, optimism}
			estimates[g.learner.Choose()] += 0.75
			g.learner.Observe(func(int) float64 { return 0.75 })
			lead += rate * (estimates[0]/first - estimates[1]/p)
			first = (1-explore)*share(lead) + explore/2
			p = 1 - first
			expectNear(t, "Exp3.P", g.weights.probabilities, first, p)
		}
	}
}
