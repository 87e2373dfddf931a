package solve

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
	"github.com/gradstable/gradstable/pkg/bandit"
)

// A repeated round takes a few bytes to write, so the work needs limits of its
// own. At these the command takes seconds, or minutes with an Orlicz norm.
const (
	maxRounds  = 1_000_000
	maxActions = 200
	maxNumbers = 100_000_000 // rounds × actions × resources
)

// banditProblem reads the fields that both problems have. The function that it
// returns may be called once they have all been read without error.
func banditProblem(o *object, withRewards bool) (banditrun.Stream, func() bandit.Config) {
	spec := required(o, "norm", norm)
	s := required(o, "rounds", rounds(withRewards))
	config := bandit.Config{
		Optimum: optional(o, "optimum", amount),
		Seed:    uint64(optional(o, "seed", wholeNumber(0, math.MaxInt32))),
	}
	if optional(o, "feedback", oneOf("bandit", "full")) == "full" {
		config.Feedback = bandit.Full
	}
	if optional(o, "constants", oneOf("tuned", "paper")) == "paper" {
		config.Constants = bandit.Paper
	}
	return s, func() bandit.Config {
		config.Norm = spec.Build(s.Resources())
		return config
	}
}

func rounds(withRewards bool) reader[banditrun.Stream] {
	var total, actions, resources int
	unit := number(0, 1)
	outcomes := sameLength(&actions, listOf("action", record(func(o *object) (outcome bandit.Outcome) {
		if withRewards {
			outcome.Reward = required(o, "reward", unit)
		}
		outcome.Cost = required(o, "cost", sameLength(&resources, listOf("resource", unit)))
		return outcome
	})))
	phases := listOf("entry", record(func(o *object) banditrun.Stream {
		repeat := cmp.Or(optional(o, "repeat", wholeNumber(1, maxRounds)), 1)
		round := required(o, "actions", outcomes)
		if total += repeat; total > maxRounds || actions > maxActions || total*actions*resources > maxNumbers {
			o.err = cmp.Or(o.err, fmt.Errorf("%d rounds of %d actions and %d resources: the limits are %d rounds, %d actions and a product of %d",
				total, actions, resources, maxRounds, maxActions, maxNumbers))
			return nil
		}
		return slices.Repeat(banditrun.Stream{round}, repeat)
	}))
	return func(v any) (banditrun.Stream, error) {
		all, err := phases(v)
		return slices.Concat(all...), err
	}
}

func banditsWithKnapsacks(o *object) func() (result, error) {
	s, configure := banditProblem(o, true)
	budget := required(o, "budget", amount)
	return func() (result, error) {
		config := configure()
		played, err := s.PlayKnapsacks(config, budget)
		if err != nil {
			return result{}, err
		}
		r := result{Choices: played.Choices, Reward: &played.Reward, Cost: played.Cost, actions: s.Actions()}
		return r.withBestMixture(s.BestReward(config.Norm, budget))
	}
}

func banditsWithVectorCosts(o *object) func() (result, error) {
	s, configure := banditProblem(o, false)
	return func() (result, error) {
		config := configure()
		played, err := s.PlayVectorCosts(config)
		if err != nil {
			return result{}, err
		}
		r := result{Choices: played.Choices, Cost: played.Cost, actions: s.Actions()}
		return r.withBestMixture(s.BestCost(config.Norm))
	}
}

// withBestMixture adds the value, or its bounds if the search did not converge.
func (r result) withBestMixture(best float64, err error) (result, error) {
	if open, ok := errors.AsType[*banditrun.UnconvergedError](err); ok {
		r.BestMixtureRange = &[2]float64{open.Low, open.High}
		return r, nil
	}
	r.BestMixture = &best
	return r, err
}
