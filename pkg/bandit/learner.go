package bandit

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// A Learner earns nearly as much as the best fixed action would have, whatever
// the rewards are. The shortfall is its regret.
type Learner interface {
	// Choose draws the action of this round.
	Choose() int
	// Observe ends the round. It calls reward for each action that the
	// learner is allowed to see, and panics on a result outside [0, 1].
	Observe(reward func(action int) float64)
}

// Hedge is the learner for full feedback (Freund and Schapire). It sees the
// reward of every action. With n actions and T rounds, its expected regret is
// at most √(T·ln(n)/2).
type Hedge struct {
	weights
}

// NewHedge returns Hedge with the learning rate that suits the given horizon.
func NewHedge(actions, rounds int, seed uint64) (*Hedge, error) {
	if err := checkHorizon(actions, rounds); err != nil {
		return nil, err
	}
	rate := math.Sqrt(8 * math.Log(float64(actions)) / float64(rounds))
	return &Hedge{newWeights(actions, rate, 0, seed)}, nil
}

// Choose implements [Learner].
func (h *Hedge) Choose() int { return h.draw() }

// Observe implements [Learner]. It asks for the reward of every action.
func (h *Hedge) Observe(reward func(action int) float64) {
	for i := range h.logs {
		h.logs[i] += h.rate * mustBeUnit(reward(i))
	}
	h.normalize()
}

// Exp3P is Exp3.P, the learner for bandit feedback (Auer, Cesa-Bianchi, Freund
// and Schapire). It sees the reward of the chosen action alone. With n actions
// and T rounds, its regret is at most 5.15·√(T·n·ln(n/p)) with probability
// 1 − p, even against an adversary that adapts to its choices.
type Exp3P struct {
	weights
	// optimism (β) is added to every estimate, which makes it an upper
	// confidence bound.
	optimism float64
	chosen   int
}

// NewExp3P returns Exp3.P for the given horizon and failure probability p.
func NewExp3P(actions, rounds int, p float64, seed uint64) (*Exp3P, error) {
	if err := checkHorizon(actions, rounds); err != nil {
		return nil, err
	}
	if !(p > 0 && p < 1) {
		return nil, fmt.Errorf("failure probability is %v: must be between 0 and 1", p)
	}
	// The constants are those of Bubeck and Cesa-Bianchi's analysis.
	n, t := float64(actions), float64(rounds)
	rate := 0.95 * math.Sqrt(math.Log(n)/(t*n))
	explore := min(1, 1.05*math.Sqrt(n*math.Log(n)/t))
	return &Exp3P{
		weights:  newWeights(actions, rate, explore, seed),
		optimism: math.Sqrt(math.Log(n/p) / (t * n)),
	}, nil
}

// Choose implements [Learner].
func (e *Exp3P) Choose() int {
	e.chosen = e.draw()
	return e.chosen
}

// Observe implements [Learner]. It asks for the reward of the chosen action.
func (e *Exp3P) Observe(reward func(action int) float64) {
	earned := mustBeUnit(reward(e.chosen))
	for i, p := range e.probabilities {
		estimate := e.optimism
		if i == e.chosen {
			estimate += earned
		}
		e.logs[i] += e.rate * estimate / p
	}
	e.normalize()
}

// weights is a distribution over actions: exponential weights, mixed with the
// uniform distribution.
type weights struct {
	rate          float64 // η
	explore       float64 // γ, the share of the uniform distribution
	logs          []float64
	probabilities []float64
	random        *rand.Rand
}

func newWeights(actions int, rate, explore float64, seed uint64) weights {
	w := weights{
		rate:          rate,
		explore:       explore,
		logs:          make([]float64, actions),
		probabilities: make([]float64, actions),
		random:        rand.New(rand.NewPCG(seed, 0)),
	}
	w.normalize()
	return w
}

// normalize derives the probabilities from the logarithms of the weights.
// Only logarithms are carried from round to round, so no weight overflows, and
// an action that has fallen far behind can still come back.
func (w *weights) normalize() {
	floats.AddConst(-floats.Max(w.logs), w.logs)
	for i, l := range w.logs {
		w.probabilities[i] = math.Exp(l)
	}
	floats.Scale((1-w.explore)/floats.Sum(w.probabilities), w.probabilities)
	floats.AddConst(w.explore/float64(len(w.logs)), w.probabilities)
}

func (w *weights) draw() int {
	u := w.random.Float64()
	for i, p := range w.probabilities {
		if u -= p; u < 0 {
			return i
		}
	}
	// Rounding left the sum just short of u.
	return floats.MaxIdx(w.probabilities)
}

func checkHorizon(actions, rounds int) error {
	if actions < 1 || rounds < 1 {
		return fmt.Errorf("%d actions and %d rounds: need at least one of each", actions, rounds)
	}
	return nil
}

func isUnit(v float64) bool { return v >= 0 && v <= 1 }

func mustBeUnit(reward float64) float64 {
	if !isUnit(reward) {
		panic(fmt.Sprintf("bandit: reward %v is outside [0, 1]", reward))
	}
	return reward
}

// regretBound is the regret that the learner for the given feedback stays
// within, but for the probability failure.
func regretBound(feedback Feedback, actions, rounds int) float64 {
	n, t := float64(actions), float64(rounds)
	if feedback == Full {
		// The second term is Azuma's, from the expectation to one run.
		return math.Sqrt(t*math.Log(n)/2) + math.Sqrt(t*math.Log(1/failure)/2)
	}
	return 5.15 * math.Sqrt(t*n*math.Log(n/failure))
}
