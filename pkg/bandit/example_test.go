package bandit_test

import (
	"fmt"
	"log"
	"math"

	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/norms"
)

// Action 0 pays best but uses up both resources. The other two in turn earn
// 1,600 from the budget, where it earns 1,000.
func ExampleKnapsacks() {
	outcomes := []bandit.Outcome{
		{Reward: 1, Cost: []float64{1, 1}},
		{Reward: 0.8, Cost: []float64{1, 0}},
		{Reward: 0.8, Cost: []float64{0, 1}},
	}
	config := bandit.Config{Actions: 3, Resources: 2, Rounds: 5000, Norm: norms.Lp{P: math.Inf(1)}}
	player, err := bandit.NewKnapsacks(config, 1000)
	if err != nil {
		log.Fatal(err)
	}
	for range config.Rounds {
		if action := player.Choose(); action == bandit.Null {
			err = player.Observe()
		} else {
			err = player.Observe(outcomes[action])
		}
		if err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(player.Reward() > 1400, player.Cost() <= 1000)
	// Output: true true
}

// The best mixture plays action 0 twice as often as action 1.
func ExampleVectorCosts() {
	costs := [][]float64{{0.5, 0}, {0, 1}, {0.9, 0.9}}
	config := bandit.Config{Actions: 3, Resources: 2, Rounds: 9000, Norm: norms.Lp{P: math.Inf(1)}, Feedback: bandit.Full}
	player, err := bandit.NewVectorCosts(config)
	if err != nil {
		log.Fatal(err)
	}
	for range config.Rounds {
		player.Choose()
		if err := player.Observe(costs...); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Printf("%.1f thousand\n", player.Cost()/1000)
	// Output: 3.0 thousand
}

func ExampleLearner() {
	learner, err := bandit.NewExp3P(3, 10_000, 0.01, 1)
	if err != nil {
		log.Fatal(err)
	}
	rewards, plays := []float64{0.2, 0.9, 0.4}, make([]int, 3)
	for range 10_000 {
		plays[learner.Choose()]++
		learner.Observe(func(action int) float64 { return rewards[action] })
	}
	fmt.Println(plays[1] > 8000)
	// Output: true
}
