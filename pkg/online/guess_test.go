package online

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// A guess is an estimate, and the job, counted from 1, that led to it.
type guess struct {
	job      int
	estimate float64
}

func expectGuesses(t *testing.T, jobs int, estimate *float64, assign func(job int) (int, error), want ...guess) {
	t.Helper()
	var got []guess
	for job := 1; job <= jobs; job++ {
		before := *estimate
		if _, err := assign(job); err != nil {
			t.Fatal(err)
		}
		if *estimate != before {
			got = append(got, guess{job, *estimate})
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("the guesses are %v, want %v", got, want)
	}
}

// On one machine Ψ is the load itself. A phase may add R = ζ/(2 − ζ) times the
// estimate: 1.79 for ζ = exp(1/4), and 4.69 for the exp(1/2) of no proof.
func TestLoadBalancerDoublesByHand(t *testing.T) {
	for config, want := range map[Config][]guess{
		{}:             {{1, 1}, {2, 2}, {5, 4}, {12, 8}, {26, 16}, {30, 128}},
		{Sharpness: 8}: {{1, 1}, {5, 2}, {14, 4}, {30, 128}},
		{Estimate: 1}:  nil,
	} {
		b, err := NewLoadBalancer(norms.Lp{P: math.Inf(1)}, 1, config)
		if err != nil {
			t.Fatal(err)
		}
		expectGuesses(t, 30, &b.estimate, func(job int) (int, error) { return b.Assign([]Option{Dense(size(job))}) }, want...)
	}
}

// size is 1, but for the 30th job, which alone shows a low guess to be wrong.
func size(job int) float64 {
	if job == 30 {
		return 100
	}
	return 1
}

// The optimum's norm is taken to be 2, so a phase may add 3.59 times the estimate.
// The job that ends a phase counts in the next.
func TestAssignmentDoublesByHand(t *testing.T) {
	for config, want := range map[Config][]guess{
		{}:            {{1, 1}, {4, 2}, {11, 4}, {25, 8}, {30, 128}},
		{Estimate: 1}: nil,
	} {
		a, err := NewAssignment(floats.Sum, floats.Sum, 1, config)
		if err != nil {
			t.Fatal(err)
		}
		expectGuesses(t, 30, &a.estimate, func(job int) (int, error) {
			return a.Assign([]Plan{{Cost: Dense(1000)}, {Cost: Dense(size(job))}, {Cost: Dense(2000)}})
		}, want...)
	}
}

func TestAFreeJobLeadsToNoGuess(t *testing.T) {
	a, err := NewAssignment(floats.Sum, floats.Sum, 1, Config{})
	if err != nil {
		t.Fatal(err)
	}
	expectGuesses(t, 2, &a.estimate, func(job int) (int, error) { return a.Assign([]Plan{{Cost: Dense(3 * float64(job-1))}}) }, guess{2, 3})
}

func TestPlacementDoublesByHand(t *testing.T) {
	tuple := func(load, cost float64) Tuple { return Tuple{Loads: []Load{{Amount: load}}, Cost: cost} }
	for name, c := range map[string]struct {
		config Config
		job    []Tuple
		want   []guess
	}{
		"the cheapest tuples add up": {Config{}, []Tuple{tuple(0, 5), tuple(0, 3)}, []guess{{1, 3}, {2, 6}, {3, 12}, {5, 24}}},
		"an estimate stays":          {Config{Estimate: 1}, []Tuple{tuple(100, 5)}, nil},
		// R is 6.77, and the free tuple raises Ψ by more. The first guess is then
		// the least cost, 3.
		"free, but far too large": {Config{}, []Tuple{tuple(100, 0), tuple(0, 3), tuple(0, 5)}, []guess{{1, 3}}},
		"nothing fits, for free":  {Config{}, []Tuple{tuple(100, 0)}, nil},
		"nothing fits":            {Config{}, []Tuple{tuple(100, 1), tuple(100, 3)}, []guess{{1, 4}, {2, 8}, {3, 16}}},
	} {
		t.Run(name, func(t *testing.T) {
			p, err := NewPlacement([][]float64{{1}}, c.config)
			if err != nil {
				t.Fatal(err)
			}
			expectGuesses(t, 5, &p.estimate, func(int) (int, error) { return p.Assign(c.job) }, c.want...)
		})
	}
}

// broken is ℓ1, with a Ψ that is never a number and so refutes every guess.
type broken struct{ norms.Lp }

type neverANumber struct{ gradstable.Approximation }

func (neverANumber) Value(x []float64) float64 {
	if x[0] == 0 {
		return 0
	}
	return math.NaN()
}

func (n broken) Approximate(dim int, epsilon, delta float64) (gradstable.Approximation, error) {
	psi, err := gradstable.New(n.Lp, dim, epsilon, delta)
	return neverANumber{psi}, err
}

func TestDoublingEnds(t *testing.T) {
	b, err := NewLoadBalancer(broken{norms.Lp{P: 1}}, 1, Config{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := b.Assign([]Option{Dense(1)}); err == nil || b.Cost() != 0 || b.LowerBound() != 0 {
		t.Errorf("the error is %v, the cost %v and the lower bound %v; want a refusal", err, b.Cost(), b.LowerBound())
	}
}

// The refused job comes in mid-phase, and the guesses go on as if it had not.
func TestOverflowChangesNothing(t *testing.T) {
	const factor = 0x1p900
	b, err := NewLoadBalancer(norms.Scaled{Factor: factor, Norm: norms.Lp{P: math.Inf(1)}}, 1, Config{})
	if err != nil {
		t.Fatal(err)
	}
	expectGuesses(t, 12, &b.estimate, func(job int) (int, error) {
		if _, err := b.Assign([]Option{Dense(1e100)}); err == nil {
			t.Errorf("no error before job %d", job)
		}
		return b.Assign([]Option{Dense(1)})
	}, guess{1, factor}, guess{2, 2 * factor}, guess{5, 4 * factor}, guess{12, 8 * factor})
}
