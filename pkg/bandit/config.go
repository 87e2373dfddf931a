package bandit

import (
	"errors"
	"fmt"
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

// Feedback says what is seen after a round.
type Feedback int

const (
	// Bandit feedback shows the chosen action alone. [Exp3P] learns from it.
	Bandit Feedback = iota
	// Full feedback shows every action. [Hedge] learns from it.
	Full
)

// Constants selects the scale ε, the price λ and the learning rate.
type Constants int

const (
	// Tuned constants were chosen by measurement, and carry no proof.
	Tuned Constants = iota
	// Paper constants are those of the proofs. They price resources so low
	// that [Knapsacks] all but ignores costs.
	Paper
)

// Config describes a bandit problem.
type Config struct {
	// Actions (n) is the number of actions, not counting [Null].
	Actions int
	// Resources (d) is the length of a cost vector.
	Resources int
	// Rounds (T) is the horizon, which sets the learning rate.
	Rounds int
	// Norm measures the sum of the cost vectors.
	Norm norms.Norm
	// Optimum (OPT) is what the best fixed mixture of actions achieves: its
	// reward for [Knapsacks], its cost for [VectorCosts]. Zero means unknown.
	Optimum float64

	Feedback  Feedback
	Constants Constants
	Seed      uint64
}

func (c Config) validate() error {
	switch {
	case c.Norm == nil:
		return errors.New("no norm")
	case c.Resources < 1:
		return fmt.Errorf("%d resources: need at least one", c.Resources)
	case !(c.Optimum >= 0) || math.IsInf(c.Optimum, 1):
		return fmt.Errorf("optimum is %v: must be a positive number, or 0 for unknown", c.Optimum)
	case c.Feedback != Bandit && c.Feedback != Full:
		return fmt.Errorf("unknown feedback %d", c.Feedback)
	case c.Constants != Tuned && c.Constants != Paper:
		return fmt.Errorf("unknown constants %d", c.Constants)
	}
	return checkHorizon(c.Actions, c.Rounds)
}
