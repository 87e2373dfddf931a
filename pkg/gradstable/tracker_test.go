package gradstable_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

var trackedNorms = []struct {
	name      string
	norm      norms.Norm
	tolerance float64
}{
	{"l1", norms.Lp{P: 1}, 1e-6},
	{"l2", norms.Lp{P: 2}, 1e-6},
	{"l3.5", norms.Lp{P: 3.5}, 1e-6},
	{"linf", norms.Lp{P: math.Inf(1)}, 1e-6},
	{"top1", norms.TopK{K: 1}, 0.01},
	{"top2", norms.TopK{K: 2}, 0.01},
	{"top7", norms.TopK{K: 7}, 0.01},
	{"top all", norms.TopK{K: 1000}, 0.01},
	{"ordered", norms.Ordered{Weights: []float64{3, 2, 2, 1}}, 0.01},
	{"max", norms.Max{norms.Scaled{Factor: 3, Norm: norms.Lp{P: 2}}, norms.TopK{K: 5}}, 0.01},
}

// steepPsi returns Ψ at the scale at which ε·‖1‖ is steepness.
func steepPsi(t *testing.T, norm norms.Norm, dim int, steepness, delta float64) gradstable.Approximation {
	t.Helper()
	psi, err := gradstable.New(norm, dim, steepness/norm.Value(slices.Repeat([]float64{1}, dim)), delta)
	if err != nil {
		t.Fatal(err)
	}
	return psi
}

func agreesWithFullEvaluation(t *testing.T, rng *rand.Rand, psi gradstable.Approximation, tracker gradstable.Tracker, x []float64, tolerance float64) {
	t.Helper()
	value, gradient := psi.Value(x), psi.Gradient(nil, x)
	if got := tracker.Value(); !(math.Abs(got-value) <= tolerance*value) {
		t.Errorf("Value = %g, want %g", got, value)
	}
	for range 12 {
		i := rng.IntN(len(x))
		// A tiny step is lost in a difference of values, so the gradient judges it.
		const tiny = 1e-13
		if got := tracker.Marginal(i, tiny) / tiny; !(math.Abs(got-gradient[i]) <= tolerance*gradient[i]) {
			t.Errorf("slope at %g = %g, want %g", x[i], got, gradient[i])
		}
		step, raised := math.Pow(rng.Float64(), 3), slices.Clone(x)
		raised[i] += step
		want := psi.Value(raised) - value
		if got := tracker.Marginal(i, step); !(math.Abs(got-want) <= tolerance*want+1e-10*value) {
			t.Errorf("marginal of %g at %g = %g, want %g", step, x[i], got, want)
		}
	}
}

func TestTrackerAgreesWithFullEvaluation(t *testing.T) {
	for _, tc := range trackedNorms {
		t.Run(tc.name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(1, 2))
			for round := range 24 {
				x := make([]float64, []int{1, 3, 20, 60}[round%4])
				low, spread := rng.Float64()/2, []float64{0, 0.05, 0.5}[round%3]
				for i := range x {
					x[i] = low + spread*rng.Float64()
				}
				psi := steepPsi(t, tc.norm, len(x), []float64{0.25, 8, 40}[rng.IntN(3)], []float64{0.25, 0.9}[rng.IntN(2)])
				tracker, err := gradstable.Track(psi, x, 1)
				if err != nil {
					t.Fatal(err)
				}
				agreesWithFullEvaluation(t, rng, psi, tracker, x, tc.tolerance)
			}
		})
	}
}

func TestTrackerDoesNotDrift(t *testing.T) {
	for _, tc := range trackedNorms {
		t.Run(tc.name, func(t *testing.T) {
			rng := rand.New(rand.NewPCG(3, 4))
			x := make([]float64, 40)
			psi := steepPsi(t, tc.norm, len(x), 40, 0.5)
			tracker, err := gradstable.Track(psi, x, 1)
			if err != nil {
				t.Fatal(err)
			}
			for range 100_000 {
				i := rng.IntN(len(x))
				x[i] = min(max(x[i]+0.3*rng.NormFloat64(), 0), 1)
				tracker.Set(i, x[i])
			}
			// Terms that were e^36 times as large must leave no trace.
			floats.Scale(0.1, x)
			for i, v := range x {
				tracker.Set(i, v)
			}
			agreesWithFullEvaluation(t, rng, psi, tracker, x, tc.tolerance)
		})
	}
}

func TestTrackRefusesWhatItCannotFollow(t *testing.T) {
	psi := steepPsi(t, norms.TopK{K: 1}, 2, 10, 0.5)
	for name, tc := range map[string]struct {
		x     []float64
		limit float64
	}{
		"wrong length":     {[]float64{0}, 1},
		"above the limit":  {[]float64{0, 2}, 1},
		"not a number":     {[]float64{0, math.NaN()}, 1},
		"no limit":         {[]float64{0, 0}, 0},
		"limit too steep":  {[]float64{0, 0}, 31},
		"limit not finite": {[]float64{0, 0}, math.Inf(1)},
	} {
		if _, err := gradstable.Track(psi, tc.x, tc.limit); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestTrackingEndsAtASteepnessOf300(t *testing.T) {
	x := []float64{0, 0}
	for _, norm := range []norms.Norm{norms.Lp{P: math.Inf(1)}, norms.TopK{K: 2}} {
		psi := steepPsi(t, norm, len(x), 10, 0.5)
		if _, err := gradstable.Track(psi, x, 30); err != nil {
			t.Errorf("%v: %v", norm, err)
		}
		if _, err := gradstable.Track(psi, x, 30.1); err == nil {
			t.Errorf("%v: no error", norm)
		}
	}
}

// At a blunt scale all marginals are within a few percent of each other, so being
// within 1 % of each says little. Their differences decide.
func TestTrackerPartsNearTiesAtABluntScale(t *testing.T) {
	x := make([]float64, 20)
	for i := range x {
		x[i] = 0.3 + 0.02*float64(i)
	}
	psi := steepPsi(t, norms.TopK{K: 1}, len(x), 0.1, 0.25)
	tracker, err := gradstable.Track(psi, x, 1)
	if err != nil {
		t.Fatal(err)
	}
	const step = 0.01
	raised := func(i int) float64 {
		y := slices.Clone(x)
		y[i] += step
		return psi.Value(y)
	}
	for i := range len(x) - 1 {
		if got, want := tracker.Marginal(i+1, step)-tracker.Marginal(i, step), raised(i+1)-raised(i); !(math.Abs(got/want-1) < 0.001) {
			t.Errorf("the marginals at %v and %v differ by %g, want %g", x[i], x[i+1], got, want)
		}
	}
}
