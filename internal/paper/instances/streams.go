package instances

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/norms"
)

// Every stream has one narrow action for each resource, which loads that
// resource alone, and a few wide ones, which load them all. The best mixture
// shares its play among the narrow ones.
const (
	resources   = 4
	wideActions = 3
)

// A Family makes streams of any length.
type Family struct {
	Name string
	// mean gives an action's expected outcome at a time in [0, 1).
	mean func(time float64, action int) bandit.Outcome
}

func narrow(reward, cost float64, resource int) bandit.Outcome {
	o := bandit.Outcome{Reward: reward, Cost: make([]float64, resources)}
	o.Cost[resource%resources] = cost
	return o
}

func wide(reward, cost float64) bandit.Outcome {
	o := bandit.Outcome{Reward: reward, Cost: make([]float64, resources)}
	floats.AddConst(cost, o.Cost)
	return o
}

// market has a wide action with the highest reward, which draws reward-only
// play, and others that earn next to nothing, which punish uniform play.
func market(scale float64, shift, action int) bandit.Outcome {
	switch {
	case action < resources:
		return narrow(0.6*scale, 0.8, action+shift)
	case action == resources:
		return wide(0.9*scale, 0.9)
	}
	return wide(0.05*scale, 0.9)
}

// KnapsackFamilies are the streams for Bandits with Knapsacks, to be played
// with [Budget]. The first is stochastic, and the others adversarial.
var KnapsackFamilies = []Family{
	{"steady", func(_ float64, action int) bandit.Outcome { return market(1, 0, action) }},
	{"rewards come late", func(time float64, action int) bandit.Outcome {
		if time < 0.4 {
			return market(0.1, 0, action)
		}
		return market(1, 1, action)
	}},
	{"rewards end early", func(time float64, action int) bandit.Outcome {
		if time < 0.5 {
			return market(1, int(time*10), action)
		}
		return market(0, 0, action)
	}},
}

// Budget lets the narrow actions be played in half of the rounds.
func Budget(norm norms.Norm, rounds int) float64 {
	return norm.Value(wide(0, 0.1*float64(rounds)).Cost)
}

// chores has a narrow action that is a little cheaper than the rest, which
// draws play that looks at the sum of the costs.
func chores(shift, action int) bandit.Outcome {
	switch {
	case action == 0:
		return narrow(0, 0.4, shift)
	case action < resources:
		return narrow(0, 0.7, action+shift)
	}
	return wide(0, 0.9)
}

// CostFamilies are the streams for Bandits with Vector Costs. The first is
// stochastic, and the others adversarial.
var CostFamilies = []Family{
	{"steady", func(_ float64, action int) bandit.Outcome { return chores(0, action) }},
	{"resources swap late", func(time float64, action int) bandit.Outcome {
		if time < 0.8 {
			return chores(0, action)
		}
		return chores(1, action)
	}},
	{"wide actions are free at first", func(time float64, action int) bandit.Outcome {
		if time < 0.1 && action >= resources {
			return wide(0, 0)
		}
		return chores(0, action)
	}},
}

// Stream draws a stream in which every number is 0 or 1.
func (f Family) Stream(rounds int, seed uint64) banditrun.Stream {
	// The learners draw from the sequences 0 and 1 of a seed.
	random := rand.New(rand.NewPCG(seed, 2))
	coin := func(p float64) float64 {
		if random.Float64() < p {
			return 1
		}
		return 0
	}
	s := make(banditrun.Stream, rounds)
	for t := range s {
		s[t] = make([]bandit.Outcome, resources+wideActions)
		for action := range s[t] {
			o := f.mean(float64(t)/float64(rounds), action)
			o.Reward = coin(o.Reward)
			for i, p := range o.Cost {
				o.Cost[i] = coin(p)
			}
			s[t][action] = o
		}
	}
	return s
}

// Uniform is the lazy strategy that plays every action equally often, until
// the budget is overdrawn.
func Uniform(s banditrun.Stream, norm norms.Norm, budget float64) banditrun.Played {
	return playLazily(s, norm, budget, func(t int) int { return t % s.Actions() })
}

// RewardOnly is the lazy strategy that learns the best reward, with full
// feedback, and ignores costs.
func RewardOnly(s banditrun.Stream, norm norms.Norm, budget float64) (banditrun.Played, error) {
	return playHedge(s, norm, budget, func(o bandit.Outcome) float64 { return o.Reward })
}

// SumOnly is the lazy strategy that learns the least sum of costs, with full
// feedback, and ignores the norm.
func SumOnly(s banditrun.Stream, norm norms.Norm, budget float64) (banditrun.Played, error) {
	return playHedge(s, norm, budget, func(o bandit.Outcome) float64 { return 1 - floats.Sum(o.Cost)/resources })
}

func playHedge(s banditrun.Stream, norm norms.Norm, budget float64, score func(bandit.Outcome) float64) (banditrun.Played, error) {
	hedge, err := bandit.NewHedge(s.Actions(), len(s), 1)
	if err != nil {
		return banditrun.Played{}, err
	}
	return playLazily(s, norm, budget, func(t int) int {
		choice := hedge.Choose()
		hedge.Observe(func(action int) float64 { return score(s[t][action]) })
		return choice
	}), nil
}

func playLazily(s banditrun.Stream, norm norms.Norm, budget float64, choose func(t int) int) banditrun.Played {
	p := banditrun.Played{Load: make([]float64, s.Resources())}
	for t := 0; t < len(s) && p.Cost <= budget; t++ {
		o := s[t][choose(t)]
		p.Reward += o.Reward
		floats.Add(p.Load, o.Cost)
		p.Cost = norm.Value(p.Load)
	}
	return p
}
