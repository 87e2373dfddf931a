// Package banditrun plays the bandit algorithms on a stream that is known in
// advance, and computes the best fixed mixture of actions to compare them with.
package banditrun

import (
	"fmt"

	"github.com/gradstable/gradstable/pkg/bandit"
)

// A Stream holds the outcome of every action in every round. It has at least
// one round, one action and one resource.
type Stream [][]bandit.Outcome

// Actions returns the number of actions.
func (s Stream) Actions() int { return len(s[0]) }

// Resources returns the length of a cost vector.
func (s Stream) Resources() int { return len(s[0][0].Cost) }

// Played is the result of playing a stream.
type Played struct {
	Choices      []int
	Reward, Cost float64
	Load         []float64
}

func (s Stream) sized(config bandit.Config) bandit.Config {
	config.Rounds, config.Actions, config.Resources = len(s), s.Actions(), s.Resources()
	return config
}

// seen returns the outcomes of a round that the feedback shows.
func seen(round []bandit.Outcome, feedback bandit.Feedback, choice int) []bandit.Outcome {
	switch {
	case feedback == bandit.Full:
		return round
	case choice == bandit.Null:
		return nil
	}
	return round[choice : choice+1]
}

// PlayKnapsacks runs Bandits with Knapsacks. The stream supplies the sizes in
// config.
func (s Stream) PlayKnapsacks(config bandit.Config, budget float64) (Played, error) {
	player, err := bandit.NewKnapsacks(s.sized(config), budget)
	if err != nil {
		return Played{}, err
	}
	choices := make([]int, len(s))
	for t, round := range s {
		choices[t] = player.Choose()
		if err := player.Observe(seen(round, config.Feedback, choices[t])...); err != nil {
			return Played{}, fmt.Errorf("round %d: %w", t, err)
		}
	}
	return Played{choices, player.Reward(), player.Cost(), player.Load()}, nil
}

// PlayVectorCosts runs Bandits with Vector Costs, and ignores rewards. The
// stream supplies the sizes in config.
func (s Stream) PlayVectorCosts(config bandit.Config) (Played, error) {
	player, err := bandit.NewVectorCosts(s.sized(config))
	if err != nil {
		return Played{}, err
	}
	choices := make([]int, len(s))
	var costs [][]float64
	for t, round := range s {
		choices[t], costs = player.Choose(), costs[:0]
		for _, o := range seen(round, config.Feedback, choices[t]) {
			costs = append(costs, o.Cost)
		}
		if err := player.Observe(costs...); err != nil {
			return Played{}, fmt.Errorf("round %d: %w", t, err)
		}
	}
	return Played{Choices: choices, Cost: player.Cost(), Load: player.Load()}, nil
}
