package bandit

import (
	"slices"
	"testing"
)

// With one action and one resource, α = 1 and γ = 0, and Hedge's regret bound over
// 10,000 rounds is 151.7. So a phase may cost 9·guess + 5 + 1365.7, and the first
// guess is 100.
func TestVectorCostsDoublesByHand(t *testing.T) {
	const rounds = 10_000
	for name, c := range map[string]struct {
		constants Constants
		optimum   float64
		want      []int
	}{
		"guessing":  {Paper, 0, []int{2271, 2271 + 3171}},
		"OPT given": {Paper, 100, nil},
		"tuned":     {Tuned, 0, nil},
	} {
		v := orPanic(NewVectorCosts(Config{Actions: 1, Resources: 1, Rounds: rounds, Norm: lInf, Optimum: c.optimum, Feedback: Full, Constants: c.constants}))
		var restarts []int
		for round := 1; round <= rounds; round++ {
			learner := v.learner
			v.Choose()
			if err := v.Observe([]float64{1}); err != nil {
				t.Fatal(err)
			}
			if v.learner != learner {
				restarts = append(restarts, round)
			}
		}
		if !slices.Equal(restarts, c.want) || v.Cost() != rounds {
			t.Errorf("%s: it restarts after rounds %v, want %v; the cost is %v", name, restarts, c.want, v.Cost())
		}
	}
}
