package bandit

import (
	"testing"

	"github.com/gradstable/gradstable/pkg/norms"
)

func TestVectorCostsDoublesOnlyGuessesThatAreTooLow(t *testing.T) {
	const rounds = 10_000 // which is also OPT
	v, err := NewVectorCosts(Config{Actions: 1, Resources: 1, Rounds: rounds, Norm: norms.Lp{P: 1}, Feedback: Full, Constants: Paper})
	if err != nil {
		t.Fatal(err)
	}
	first := v.estimate
	for range rounds {
		v.Choose()
		if err := v.Observe([]float64{1}); err != nil {
			t.Fatal(err)
		}
	}
	if v.estimate <= first || v.estimate >= 2*rounds || v.Cost() != rounds {
		t.Errorf("the guess went from %v to %v, and the cost is %v", first, v.estimate, v.Cost())
	}
}
