package banditrun

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/norms"
)

var lInf = norms.Lp{P: math.Inf(1)}

// oneRound returns a round in which every action earns 1.
func oneRound(actions, resources int, cost func(action, resource int) float64) Stream {
	round := make([]bandit.Outcome, actions)
	for action := range round {
		round[action].Reward = 1
		for i := range resources {
			round[action].Cost = append(round[action].Cost, cost(action, i))
		}
	}
	return Stream{round}
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func expectBest(t *testing.T, s Stream, norm norms.Norm, want float64) {
	t.Helper()
	if cost, err := s.BestCost(norm); err != nil || !(math.Abs(cost/want-1) <= tolerance) {
		t.Errorf("%T: the best cost is %v (%v), want %v", norm, cost, err, want)
	}
	// With equal rewards, half of that budget buys half of the rounds.
	if reward, err := s.BestReward(norm, want/2); err != nil || !(math.Abs(2*reward/float64(len(s))-1) <= tolerance) {
		t.Errorf("%T: the best reward is %v (%v), want %v", norm, reward, err, float64(len(s))/2)
	}
}

// Action a costs 1 on some resources from a on, around a circle. By symmetry the
// even mixture is best, and every resource binds.
func TestEveryResourceBinds(t *testing.T) {
	const n = 100
	for _, width := range []int{1, 7} {
		s := oneRound(n, n, func(a, i int) float64 { return indicator((i-a+n)%n < width) })
		for _, norm := range []norms.Norm{
			lInf, norms.TopK{K: 10}, norms.Ordered{Weights: []float64{3, 1, 1}}, norms.Lp{P: 3},
			norms.Max{lInf, norms.Scaled{Factor: 0.5, Norm: norms.TopK{K: 3}}},
		} {
			expectBest(t, s, norm, norm.Value(slices.Repeat([]float64{float64(width) / n}, n)))
		}
	}
}

// A matrix of zeros and ones is full of ties, on which a simplex method may cycle.
// By the minimax theorem, the game with the sides swapped has the rest of 1.
func TestDegenerateProgramsEnd(t *testing.T) {
	const actions, resources = 100, 60
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := oneRound(actions, resources, func(int, int) float64 { return indicator(random.IntN(3) == 0) })
		other, err := oneRound(resources, actions, func(i, a int) float64 { return 1 - s[0][a].Cost[i] }).BestCost(lInf)
		if err != nil {
			t.Fatal(err)
		}
		expectBest(t, s, lInf, 1-other)
	}
}

// gonum's simplex method is sound where there are no ties. It minimises
// k·t + Σ u_i subject to load_i − t − u_i + slack_i = 0 and Σ x_a = 1.
func TestTopKAgainstGonum(t *testing.T) {
	const actions, resources = 12, 9
	random := rand.New(rand.NewPCG(1, 0))
	for k := 1; k <= resources; k++ {
		s := oneRound(actions, resources, func(int, int) float64 { return math.Pow(random.Float64(), 3) })
		a := mat.NewDense(resources+1, actions+1+2*resources, nil)
		for action, o := range s[0] {
			a.SetCol(action, append(slices.Clone(o.Cost), 1))
		}
		for i := range resources {
			a.Set(i, actions, -1)
			a.Set(i, actions+1+i, -1)
			a.Set(i, actions+1+resources+i, 1)
		}
		objective := slices.Concat(make([]float64, actions), []float64{float64(k)}, slices.Repeat([]float64{1}, resources), make([]float64, resources))
		want, _, err := lp.Simplex(objective, a, append(make([]float64, resources), 1), 1e-12, nil)
		if err != nil {
			t.Fatal(err)
		}
		expectBest(t, s, norms.TopK{K: k}, want)
	}
}

func TestTooLittleWorkGivesBoundsAndNoValue(t *testing.T) {
	const n, work = 100, 100_000
	// The best mixture has shares in proportion to 1/cost.
	s, harmonic := oneRound(n, n, func(a, i int) float64 { return indicator(a == i) * float64(a+1) / n }), 0.0
	for a := range n {
		harmonic += n / float64(a+1)
	}
	expectBounds := func(want float64) func(float64, error) {
		return func(value float64, err error) {
			t.Helper()
			if open, ok := errors.AsType[*UnconvergedError](err); !ok || value != 0 || !(open.Low <= want && want <= open.High) {
				t.Errorf("have %v and the error %v, want bounds around %v", value, err, want)
			}
		}
	}
	expectBounds(1 / harmonic)(s.bestCost(lInf, work))
	expectBounds(0.5)(s.bestReward(lInf, 0.5/harmonic, work))
}
