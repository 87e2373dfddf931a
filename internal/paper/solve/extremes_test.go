package solve

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/paper/banditrun"
)

func mustSolve(t *testing.T, input string) result {
	t.Helper()
	r, err := solve([]byte(input))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestBestMixtureOfAHundredResources(t *testing.T) {
	const n = 100
	var actions []string
	for a := range n {
		actions = append(actions, "{cost: ["+strings.Repeat("0, ", a)+"1"+strings.Repeat(", 0", n-1-a)+"]}")
	}
	r := mustSolve(t, "problem: bandits-with-vector-costs\nnorm: {type: LInf}\nrounds: [{repeat: 2000, actions: ["+strings.Join(actions, ", ")+"]}]")
	if r.BestMixture == nil || !(math.Abs(*r.BestMixture-20) < 0.02) {
		t.Errorf("want a best mixture of 20 in\n%s", r.table())
	}
}

func TestUnconvergedSearchPrintsItsBounds(t *testing.T) {
	r, err := result{Choices: []int{0}, Cost: 3, actions: 1}.withBestMixture(0, &banditrun.UnconvergedError{Low: 1, High: 2})
	if err != nil {
		t.Fatal(err)
	}
	if out, _ := json.Marshal(r); string(out) != `{"choices":[0],"cost":3,"bestMixtureRange":[1,2]}` {
		t.Errorf("the JSON is %s", out)
	}
	if !strings.HasSuffix(r.table(), "cost          3\nbest mixture  between 1 and 2: the search did not converge\n") {
		t.Errorf("the table is\n%s", r.table())
	}
}

func TestRewardsOfAnyScale(t *testing.T) {
	for _, reward := range []float64{1, 0.01, 1e-200} {
		r := mustSolve(t, fmt.Sprintf(`{"problem": "bandits-with-knapsacks", "norm": {"type": "LInf"}, "budget": 2000, "feedback": "full",
			"rounds": [{"repeat": 10000, "actions": [{"reward": %v, "cost": [1]}]}]}`, reward))
		if optimum := 2000 * reward; !(math.Abs(*r.BestMixture/optimum-1) < 1e-3 && *r.Reward >= 0.95*optimum) {
			t.Errorf("the optimum is %v, and the result\n%s", optimum, r.table())
		}
	}
}

// Three jobs may each go on any of three machines, and the optimum has one on each.
func TestLoadsOfAnyScale(t *testing.T) {
	for norm, ofOnes := range map[string]float64{
		`{"type": "LInf"}`:                        1,
		`{"type": "Lp", "p": 2}`:                  math.Sqrt(3),
		`{"type": "Lp", "p": 1000}`:               math.Pow(3, 0.001),
		`{"type": "TopK", "k": 2}`:                2,
		`{"type": "Orlicz", "function": "Huber"}`: 1,
	} {
		for _, load := range []float64{5e-324, 1e-310, 1e-200, 1e100} {
			job := fmt.Sprintf(`[{"0": %v}, {"1": %[1]v}, {"2": %[1]v}]`, load)
			r := mustSolve(t, fmt.Sprintf(`{"problem": "load-balancing", "norm": %s, "machines": 3, "jobs": [%s, %[2]s, %[2]s]}`, norm, job))
			if fmt.Sprint(r.Choices) != "[0 1 2]" || !(math.Abs(r.Cost/(ofOnes*load)-1) < 1e-9) {
				t.Errorf("%s with loads of %v:\n%s", norm, load, r.table())
			}
		}
	}
}
