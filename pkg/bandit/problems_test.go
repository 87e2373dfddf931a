package bandit_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// rounds is enough for Exp3.P to tell the eight actions apart.
const rounds = 20_000

var feedbacks = map[string]bandit.Feedback{"bandit": bandit.Bandit, "full": bandit.Full}

// must returns v. A panic fails the test and shows the line.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestKnapsacksAgainstBestMixture(t *testing.T) {
	norm := instances.LInf
	budget := instances.Budget(norm, rounds)
	for _, family := range instances.KnapsackFamilies {
		s := family.Stream(rounds, 1)
		optimum := must(s.BestReward(norm, budget))
		lazy := max(instances.Uniform(s, norm, budget).Reward, must(instances.RewardOnly(s, norm, budget)).Reward)
		if lazy > 0.4*optimum {
			t.Errorf("%s: a lazy strategy earns %v of %v, so the stream proves nothing", family.Name, lazy, optimum)
		}
		for name, feedback := range feedbacks {
			t.Run(family.Name+"/"+name, func(t *testing.T) {
				earns := func(constants bandit.Constants, known, share float64) {
					t.Helper()
					p := must(s.PlayKnapsacks(bandit.Config{Norm: norm, Feedback: feedback, Constants: constants, Optimum: known, Seed: 1}, budget))
					if !(p.Reward >= share*optimum && p.Cost <= budget) {
						t.Errorf("earned %v for %v, want at least %.3g of %v within %v", p.Reward, p.Cost, share, optimum, budget)
					}
				}
				earns(bandit.Tuned, optimum, 0.8)
				if family.Name == "rewards end early" {
					earns(bandit.Tuned, 0, 0.35) // pacing saves half the budget for nothing
				} else {
					earns(bandit.Tuned, 0, 0.8)
				}
				// The proof's share is below a millionth. This is what the
				// algorithm does: as well as ignoring costs.
				earns(bandit.Paper, optimum, 0.9*lazy/optimum)
				earns(bandit.Paper, 0, 0.9*lazy/optimum)
			})
		}
	}
}

// The paper's price is low, but it is the one that the paper gives: a learner
// with full feedback takes an action that pays just above it, and not one that
// pays just below.
func TestKnapsacksPaperPrice(t *testing.T) {
	const budget, optimum = 2000, 1e6
	lambda := optimum / (6 * math.Exp(5) * budget) // one resource: α + γ = 1 and ∇Ψ = 1
	spent := func(reward float64) float64 {
		s := slices.Repeat(banditrun.Stream{{{Reward: reward, Cost: []float64{1}}}}, budget)
		config := bandit.Config{Norm: instances.LInf, Feedback: bandit.Full, Constants: bandit.Paper, Optimum: optimum}
		return must(s.PlayKnapsacks(config, budget)).Cost / budget
	}
	if above, below := spent(1.25*lambda), spent(0.75*lambda); above < 0.8 || below > 0.2 {
		t.Errorf("spent %v of the budget above the price and %v below it", above, below)
	}
}

func TestVectorCostsAgainstBestMixture(t *testing.T) {
	norm, unlimited := instances.LInf, math.Inf(1)
	for _, family := range instances.CostFamilies {
		s := family.Stream(rounds, 1)
		optimum := must(s.BestCost(norm))
		lazy := min(instances.Uniform(s, norm, unlimited).Cost, must(instances.SumOnly(s, norm, unlimited)).Cost)
		if lazy < 2*optimum {
			t.Errorf("%s: a lazy strategy pays %v against %v, so the stream proves nothing", family.Name, lazy, optimum)
		}
		for name, feedback := range feedbacks {
			t.Run(family.Name+"/"+name, func(t *testing.T) {
				pays := func(constants bandit.Constants, known, ratio float64) {
					t.Helper()
					p := must(s.PlayVectorCosts(bandit.Config{Norm: norm, Feedback: feedback, Constants: constants, Optimum: known, Seed: 1}))
					if !(p.Cost <= ratio*optimum) {
						t.Errorf("paid %v, want at most %v times %v", p.Cost, ratio, optimum)
					}
				}
				pays(bandit.Tuned, 0, 1.2)
				pays(bandit.Paper, 0, 1.5)
				// The proof allows 9 + 60·ln 4, which even the worst action
				// stays within. This is what the algorithm does.
				pays(bandit.Paper, optimum, 2.8)
			})
		}
	}
}

func scaled(s banditrun.Stream, reward, cost float64) (all banditrun.Stream) {
	for _, round := range s {
		outcomes := make([]bandit.Outcome, len(round))
		for action, o := range round {
			outcomes[action] = bandit.Outcome{Reward: reward * o.Reward, Cost: floats.ScaleTo(slices.Clone(o.Cost), cost, o.Cost)}
		}
		all = append(all, outcomes)
	}
	return all
}

// The scales are powers of two, so that not even rounding differs.
func TestTunedChoicesDoNotDependOnUnits(t *testing.T) {
	const rounds = 1000
	norm := instances.LInf
	rewards, costs := instances.KnapsackFamilies[1].Stream(rounds, 1), instances.CostFamilies[1].Stream(rounds, 1)
	for name, feedback := range feedbacks {
		for _, optimum := range []float64{0, 256} {
			play := func(scale float64) []int {
				config := bandit.Config{Norm: norm, Feedback: feedback, Optimum: scale * optimum}
				return must(scaled(rewards, scale, 1).PlayKnapsacks(config, instances.Budget(norm, rounds))).Choices
			}
			if want := play(1); !slices.Equal(play(0x1p-7), want) || !slices.Equal(play(0x1p-1000), want) {
				t.Errorf("%s, optimum %v: the choices depend on the scale of rewards", name, optimum)
			}
		}
		play := func(scale float64) []int {
			return must(scaled(costs, 1, scale).PlayVectorCosts(bandit.Config{Norm: norm, Feedback: feedback})).Choices
		}
		if want := play(1); !slices.Equal(play(0x1p-7), want) || !slices.Equal(play(0x1p-200), want) {
			t.Errorf("%s: the choices depend on the scale of costs", name)
		}
	}
}

func TestKnapsacksWithSmallNumbers(t *testing.T) {
	const rounds = 5000
	repeat := func(n int, reward, cost float64) banditrun.Stream {
		return slices.Repeat(banditrun.Stream{{{Reward: reward, Cost: []float64{cost}}}}, n)
	}
	for name, c := range map[string]struct {
		stream          banditrun.Stream
		budget, optimum float64
	}{
		"small rewards":     {repeat(rounds, 0.01, 1), 1000, 10},
		"the least rewards": {repeat(rounds, 5e-324, 1), 1000, 1000 * 5e-324},
		"small costs":       {repeat(rounds, 1, 0.01), 20, 2000},
		"one large reward":  {slices.Concat(repeat(rounds/4, 0.01, 1), repeat(1, 1, 1), repeat(3*rounds/4, 0.01, 1)), 1000, 10.99},
	} {
		for kind, feedback := range feedbacks {
			for _, known := range []float64{0, c.optimum} {
				p := must(c.stream.PlayKnapsacks(bandit.Config{Norm: instances.LInf, Feedback: feedback, Optimum: known}, c.budget))
				if share := p.Reward / c.optimum; !(share >= 0.8 && p.Cost <= c.budget) {
					t.Errorf("%s, %s feedback, optimum %v: earned a share of %v for %v", name, kind, known, share, p.Cost)
				}
			}
		}
	}
}

func TestEveryKindOfNorm(t *testing.T) {
	const rounds = 3000
	rewards, costs := instances.KnapsackFamilies[0].Stream(rounds, 1), instances.CostFamilies[0].Stream(rounds, 1)
	for _, n := range instances.Norms[1:] {
		t.Run(n.Name, func(t *testing.T) {
			config, budget := bandit.Config{Norm: n.Norm, Feedback: bandit.Full}, instances.Budget(n.Norm, rounds)
			if cost, best := must(costs.PlayVectorCosts(config)).Cost, must(costs.BestCost(n.Norm)); !(cost <= 1.25*best) {
				t.Errorf("paid %v against %v", cost, best)
			}
			config.Optimum = must(rewards.BestReward(n.Norm, budget))
			if p := must(rewards.PlayKnapsacks(config, budget)); !(p.Reward >= 0.8*config.Optimum && p.Cost <= budget) {
				t.Errorf("earned %v of %v, and spent %v of %v", p.Reward, config.Optimum, p.Cost, budget)
			}
		})
	}
}

func TestVectorCostsOverAMillionRounds(t *testing.T) {
	if testing.Short() {
		t.Skip("a million rounds")
	}
	s := slices.Repeat(banditrun.Stream{{{Cost: []float64{1, 0}}, {Cost: []float64{0, 1}}}}, 1_000_000)
	p := must(s.PlayVectorCosts(bandit.Config{Norm: instances.LInf, Constants: bandit.Paper}))
	if !(p.Cost <= 1.02*500_000) {
		t.Errorf("the load is %v, want it even", p.Load)
	}
}

func TestBudgetBelowTheTheorem(t *testing.T) {
	config := bandit.Config{Actions: 2, Resources: 8, Rounds: 100, Norm: norms.TopK{K: 2}, Constants: bandit.Paper}
	g := must(gradstable.New(config.Norm, 8, 1, 0.25)).Guarantee()
	least := 4 * (g.Alpha + g.Gamma) * 2
	must(bandit.NewKnapsacks(config, least))
	if _, err := bandit.NewKnapsacks(config, 0.99*least); err == nil || !strings.Contains(err.Error(), "4(α+γ)·‖1‖") {
		t.Errorf("error is %v, want the theorem's condition", err)
	}
	if _, err := bandit.NewKnapsacks(config, math.NaN()); err == nil {
		t.Error("no error for a NaN budget")
	}
}

func TestBadConfig(t *testing.T) {
	for name, spoil := range map[string]func(*bandit.Config){
		"norm":      func(c *bandit.Config) { c.Norm = nil },
		"actions":   func(c *bandit.Config) { c.Actions = 0 },
		"resources": func(c *bandit.Config) { c.Resources = -1 },
		"rounds":    func(c *bandit.Config) { c.Rounds = 0 },
		"optimum":   func(c *bandit.Config) { c.Optimum = math.NaN() },
		"feedback":  func(c *bandit.Config) { c.Feedback = 2 },
		"constants": func(c *bandit.Config) { c.Constants = 2 },
	} {
		config := bandit.Config{Actions: 2, Resources: 2, Rounds: 10, Norm: instances.LInf}
		spoil(&config)
		if _, err := bandit.NewVectorCosts(config); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("error is %v, want one about %s", err, name)
		}
	}
}

func TestBadFeedbackLeavesTheRoundOpen(t *testing.T) {
	k := must(bandit.NewKnapsacks(bandit.Config{Actions: 1, Resources: 2, Rounds: 10, Norm: instances.LInf, Feedback: bandit.Full}, 100))
	good := bandit.Outcome{Reward: 1, Cost: []float64{1, 0}}
	if k.Observe(good) == nil {
		t.Error("no error for observing before choosing")
	}
	chosen := k.Choose()
	for _, bad := range [][]bandit.Outcome{
		{}, {good, good}, {{Reward: 2, Cost: good.Cost}}, {{Cost: []float64{1}}}, {{Cost: []float64{0, math.NaN()}}},
	} {
		if k.Observe(bad...) == nil || k.Choose() != chosen || k.Cost() != 0 {
			t.Errorf("feedback %v was not refused cleanly", bad)
		}
	}
	if err := k.Observe(good); err != nil {
		t.Error(err)
	}
}
