package banditrun_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/bandit"
)

func TestBestCostAcrossMagnitudes(t *testing.T) {
	s := banditrun.Stream{{{Cost: []float64{1, 1}}, {Cost: []float64{1e-18, 0}}, {Cost: []float64{0, 1e-18}}}}
	if cost, err := s.BestCost(instances.LInf); err != nil || !(math.Abs(cost/0.5e-18-1) < 1e-3) {
		t.Errorf("the best cost is %v (%v), want 5e-19", cost, err)
	}
}

// The linear programs against a search over mixtures of two actions, each
// played round by round.
func TestBestMixtureAgainstGridSearch(t *testing.T) {
	const rounds, resources, steps, near = 24, 3, 200, 0.01
	random := rand.New(rand.NewPCG(1, 0))
	for _, n := range instances.Norms {
		s := make(banditrun.Stream, rounds)
		for i := range s {
			// Rewards fade, so the best mixture stops early.
			fade := math.Exp(-float64(i) / 6)
			s[i] = []bandit.Outcome{
				{Reward: fade * random.Float64(), Cost: []float64{random.Float64(), 0, 0.2}},
				{Reward: fade * random.Float64(), Cost: []float64{0, random.Float64(), 0.1}},
			}
		}
		budget := n.Norm.Value([]float64{1, 1, 1})
		wantCost, wantReward := math.Inf(1), 0.0
		for step := range steps + 1 {
			load, reward := make([]float64, resources), 0.0
			for _, round := range s {
				for action, share := range []float64{float64(step) / steps, 1 - float64(step)/steps} {
					reward += share * round[action].Reward
					floats.AddScaled(load, share, round[action].Cost)
				}
				// The null action scales the mixture down to the budget.
				wantReward = max(wantReward, reward*min(1, budget/n.Norm.Value(load)))
			}
			wantCost = min(wantCost, n.Norm.Value(load))
		}
		if cost, err := s.BestCost(n.Norm); err != nil || !(math.Abs(cost/wantCost-1) < near) {
			t.Errorf("%s: the best cost is %v (%v), want %v", n.Name, cost, err, wantCost)
		}
		if reward, err := s.BestReward(n.Norm, budget); err != nil || !(math.Abs(reward/wantReward-1) < near) {
			t.Errorf("%s: the best reward is %v (%v), want %v", n.Name, reward, err, wantReward)
		}
	}
}
