package bandit

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

var learners = map[string]struct {
	feedback Feedback
	build    func(actions, rounds int, seed uint64) (Learner, error)
}{
	"Hedge":  {Full, func(n, t int, seed uint64) (Learner, error) { return NewHedge(n, t, seed) }},
	"Exp3.P": {Bandit, func(n, t int, seed uint64) (Learner, error) { return NewExp3P(n, t, failure, seed) }},
}

func TestRegret(t *testing.T) {
	const actions = 3
	adversaries := []struct {
		name   string
		rounds int
		reward func(round, rounds, action, previous int) float64
	}{
		// Action 0 leads by so much that the other weights underflow, and
		// action 2 wins in the end.
		{"late winner over a million rounds", 1_000_000, func(round, rounds, action, _ int) float64 {
			if early := round < 2*rounds/5; early && action == 0 || !early && action == 2 {
				return 1
			}
			return 0
		}},
		{"punishes the previous choice", 200_000, func(_, _, action, previous int) float64 {
			switch action {
			case 1:
				return 0.9
			case previous:
				return 0
			}
			return 1
		}},
	}
	for name, kind := range learners {
		for _, adversary := range adversaries {
			t.Run(name+"/"+adversary.name, func(t *testing.T) {
				learner, err := kind.build(actions, adversary.rounds, 1)
				if err != nil {
					t.Fatal(err)
				}
				var earned float64
				var round, previous int
				totals := make([]float64, actions)
				reward := func(action int) float64 { return adversary.reward(round, adversary.rounds, action, previous) }
				for round = range adversary.rounds {
					chosen := learner.Choose()
					earned += reward(chosen)
					for action := range totals {
						totals[action] += reward(action)
					}
					learner.Observe(reward)
					previous = chosen
				}
				regret, bound := floats.Max(totals)-earned, regretBound(kind.feedback, actions, adversary.rounds)
				if !(regret <= bound) {
					t.Errorf("regret is %.0f, want at most %.0f", regret, bound)
				}
			})
		}
	}
}

func TestSeedFixesTheChoices(t *testing.T) {
	for name, kind := range learners {
		play := func(seed uint64) (choices []int) {
			learner, err := kind.build(4, 100, seed)
			if err != nil {
				t.Fatal(err)
			}
			for range 100 {
				choices = append(choices, learner.Choose())
				learner.Observe(func(action int) float64 { return float64(action) / 8 })
			}
			return choices
		}
		first := play(1)
		if !slices.Equal(first, play(1)) || slices.Equal(first, play(2)) {
			t.Errorf("%s: want the same choices from one seed, and others from another", name)
		}
	}
}

func TestExp3PSeesOnlyItsChoice(t *testing.T) {
	learner, err := NewExp3P(4, 100, failure, 1)
	if err != nil {
		t.Fatal(err)
	}
	for range 100 {
		chosen := learner.Choose()
		learner.Observe(func(action int) float64 {
			if action != chosen {
				t.Fatalf("chose %d and asked about %d", chosen, action)
			}
			return 1
		})
	}
}

func TestLearnersRefuseBadInput(t *testing.T) {
	for name, kind := range learners {
		t.Run(name, func(t *testing.T) {
			if _, err := kind.build(0, 10, 1); err == nil {
				t.Error("no error for no actions")
			}
			learner, err := kind.build(2, 10, 1)
			if err != nil {
				t.Fatal(err)
			}
			defer func() {
				if recover() == nil {
					t.Error("no panic for a NaN reward")
				}
			}()
			learner.Choose()
			learner.Observe(func(int) float64 { return math.NaN() })
		})
	}
}
