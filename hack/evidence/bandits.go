package main

import (
	"math"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/bandit"
)

// Each figure is the mean over this many streams of this length.
const seeds, rounds = 5, 40_000

// A strategy plays a stream whose best mixture achieves optimum.
type strategy struct {
	name string
	play func(s banditrun.Stream, optimum float64, seed uint64) float64
}

// variants returns the library's algorithm in each of its configurations.
func variants(usesOptimum func(bandit.Constants) bool, play func(banditrun.Stream, bandit.Config) float64) (all []strategy) {
	for constants, first := range []string{bandit.Tuned: "tuned", bandit.Paper: "paper"} {
		knowledge := []string{""}
		if usesOptimum(bandit.Constants(constants)) {
			knowledge = []string{", OPT given", ", OPT unknown"}
		}
		for _, known := range knowledge {
			for feedback, last := range []string{bandit.Bandit: ", bandit feedback", bandit.Full: ", full feedback"} {
				all = append(all, strategy{first + known + last, func(s banditrun.Stream, optimum float64, seed uint64) float64 {
					config := bandit.Config{Norm: instances.LInf, Constants: bandit.Constants(constants), Feedback: bandit.Feedback(feedback), Seed: seed}
					if known == ", OPT given" {
						config.Optimum = optimum
					}
					return play(s, config)
				}})
			}
		}
	}
	return all
}

func banditTable(families []instances.Family, best func(banditrun.Stream) float64, strategies []strategy) table {
	t := table{{"strategy"}}
	for _, s := range strategies {
		t = append(t, []string{s.name})
	}
	for _, family := range families {
		means := make([]float64, len(strategies))
		for seed := range uint64(seeds) {
			s := family.Stream(rounds, seed)
			optimum := best(s)
			for i, strategy := range strategies {
				means[i] += strategy.play(s, optimum, seed) / optimum / seeds
			}
		}
		t[0] = append(t[0], family.Name)
		for i, mean := range means {
			t[i+1] = append(t[i+1], ratio(mean))
		}
	}
	return t
}

func knapsacksTable() table {
	norm := instances.LInf
	budget := instances.Budget(norm, rounds)
	strategies := variants(
		func(bandit.Constants) bool { return true },
		func(s banditrun.Stream, c bandit.Config) float64 { return must(s.PlayKnapsacks(c, budget)).Reward })
	strategies = append(strategies,
		strategy{"reward only", func(s banditrun.Stream, _ float64, _ uint64) float64 {
			return must(instances.RewardOnly(s, norm, budget)).Reward
		}},
		strategy{"uniform", func(s banditrun.Stream, _ float64, _ uint64) float64 {
			return instances.Uniform(s, norm, budget).Reward
		}})
	return banditTable(instances.KnapsackFamilies, func(s banditrun.Stream) float64 { return must(s.BestReward(norm, budget)) }, strategies)
}

func vectorCostsTable() table {
	norm, unlimited := instances.LInf, math.Inf(1)
	strategies := variants(
		func(c bandit.Constants) bool { return c == bandit.Paper },
		func(s banditrun.Stream, c bandit.Config) float64 { return must(s.PlayVectorCosts(c)).Cost })
	strategies = append(strategies,
		strategy{"least sum of costs", func(s banditrun.Stream, _ float64, _ uint64) float64 {
			return must(instances.SumOnly(s, norm, unlimited)).Cost
		}},
		strategy{"uniform", func(s banditrun.Stream, _ float64, _ uint64) float64 {
			return instances.Uniform(s, norm, unlimited).Cost
		}})
	return banditTable(instances.CostFamilies, func(s banditrun.Stream) float64 { return must(s.BestCost(norm)) }, strategies)
}
