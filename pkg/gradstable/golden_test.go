package gradstable_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

func mustNew(tb testing.TB, norm norms.Norm, dim int, epsilon, delta float64) gradstable.Approximation {
	tb.Helper()
	psi, err := gradstable.New(norm, dim, epsilon, delta)
	if err != nil {
		tb.Fatal(err)
	}
	return psi
}

// expect compares Ψ and ∇Ψ at x, the latter relative to its largest entry.
func expect(t *testing.T, psi gradstable.Approximation, x []float64, value float64, gradient []float64, tolerance float64) {
	t.Helper()
	if got := psi.Value(x); !(math.Abs(got-value) <= tolerance*value) {
		t.Errorf("Ψ(%v) = %v, want %v", x, got, value)
	}
	got := psi.Gradient(nil, x)
	if floats.HasNaN(got) || floats.Distance(got, gradient, math.Inf(1)) > tolerance*floats.Max(gradient) {
		t.Errorf("∇Ψ(%v) = %v, want %v", x, got, gradient)
	}
}

// Ψ and ∇Ψ against reference_test.go, which shares no formula with the package.
func TestGoldenValues(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, dim := range []int{1, 2, 6, 30} {
		for _, epsilon := range []float64{0.1, 2} {
			x := make([]float64, dim)
			for i := range x {
				x[i] = math.Floor(4*random.ExpFloat64()) / 4 // with zeros and ties
			}
			for _, p := range []float64{1.5, 2, 7, math.Inf(1)} {
				value, gradient := referenceLp(p, epsilon, x)
				expect(t, mustNew(t, norms.Lp{P: p}, dim, epsilon, 0.25), x, value, gradient, 1e-9)
			}
			for k, delta := range map[int]float64{1: 0.9, (dim + 3) / 2: 0.25} {
				value, gradient := referenceTopK(min(k, dim), epsilon, delta, x)
				expect(t, mustNew(t, norms.TopK{K: k}, dim, epsilon, delta), x, value, gradient, 1e-7)
			}
		}
	}
}

// As p grows, Ψ tends to the softmax, and so does its tracker.
func TestHugeP(t *testing.T) {
	x := []float64{0, 1, 0.5, 1}
	value, gradient := referenceLp(math.Inf(1), 2, x)
	for _, p := range []float64{1e9, 1e12, 1e17, 1e18, math.MaxFloat64} {
		psi := mustNew(t, norms.Lp{P: p}, len(x), 2, 0.25)
		expect(t, psi, x, value, gradient, 1e-12+10/p)
		tracker, err := gradstable.Track(psi, x, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got := tracker.Value(); !(math.Abs(got-value) < 1e-5) {
			t.Errorf("p = %v: the tracker's value is %v, want %v", p, got, value)
		}
	}
}

func TestValuesWorkedByHand(t *testing.T) {
	// exp(εx) is (1, 3).
	expect(t, mustNew(t, instances.LInf, 2, 2, 0.25), []float64{0, math.Log(3) / 2}, math.Log(4)/2, []float64{0.25, 0.75}, 1e-12)
	// The shift is 1, and ‖(3, 4)‖ is 5.
	expect(t, mustNew(t, norms.Lp{P: 2}, 2, 1/math.Sqrt2, 0.25), []float64{2, 3}, 4, []float64{0.6, 0.8}, 1e-12)
	// K = 1 or K ≥ 2, evenly. E max(x + ν) = 3 + exp(−1)/2, E min(x + ν) =
	// 2 − exp(−1)/2, and the smaller x ends on top with probability exp(−1)/2.
	swap, scale := math.Exp(-1)/2, math.Exp(0.5)
	expect(t, mustNew(t, norms.TopK{K: 1}, 2, 1, 0.5), []float64{1, 2},
		scale*(3+swap+(2-swap)/2), []float64{scale * (1 + swap) / 2, scale * (2 - swap) / 2}, 1e-10)
}

// The closed form against the paper's definition, exp(δ)·E‖x + ν‖_Top-K.
func TestTopKAgreesWithItsDefinition(t *testing.T) {
	const k, epsilon, delta, samples = 3, 0.8, 0.9, 100_000
	x := []float64{0, 0.2, 0.2, 0.7, 1.5, 0.1}
	random := rand.New(rand.NewPCG(1, 0))
	value, gradient := 0.0, make([]float64, len(x))
	noisy, index := make([]float64, len(x)), make([]int, len(x))
	for range samples {
		for i, v := range x {
			noisy[i] = v + random.ExpFloat64()/(epsilon*k)
		}
		floats.Argsort(noisy, index)
		for rank := len(x) - 1; rank >= 0; rank-- {
			value += math.Exp(delta) / samples * noisy[rank]
			gradient[index[rank]] += math.Exp(delta) / samples
			if random.Float64() < delta/k {
				break
			}
		}
	}
	expect(t, mustNew(t, norms.TopK{K: k}, len(x), epsilon, delta), x, value, gradient, 0.01)
}

func TestSampledTopKAgreesWithClosedForm(t *testing.T) {
	const epsilon, delta, rho = 0.8, 0.5, 0.01
	x := []float64{0, 0.2, 0.2, 1.5}
	topK := norms.TopK{K: 2}
	sampled := mustNew(t, gradstable.SampledTopK{TopK: topK, Failure: rho, Seed: 1}, len(x), epsilon, delta)

	// It samples the closed form at δ/2, and adds a multiple of ‖x‖₁ that
	// follows from the paper's sample count.
	closed := mustNew(t, topK, len(x), epsilon, delta/2)
	const samples = 16 * 4 * 4 / rho
	linear := math.Exp(delta/2) * 2 * math.Sqrt(math.Log(4*4/rho)/(2*samples)) / (1 - math.Exp(-delta/2))
	gradient := closed.Gradient(nil, x)
	floats.AddConst(linear, gradient)
	expect(t, sampled, x, closed.Value(x)+linear*floats.Sum(x), gradient, 0.005)
}

// The theorem smooths the inner norms at ε/2, and the outer one at ε/(2α*). The
// definition's inequalities would pass scales that are several times off.
func TestCompositionByHand(t *testing.T) {
	const epsilon, delta = 3, 0.25
	x, alpha := []float64{0, 1, 0.5}, math.Exp(delta)*(1+1/delta)
	first, firstSlope := referenceLp(math.Inf(1), epsilon/2.0, x)
	second, secondSlope := referenceTopK(2, epsilon/2.0, delta, x)
	value, shares := referenceLp(math.Inf(1), epsilon/(2*alpha), []float64{first, second})
	floats.Scale(shares[0], firstSlope)
	floats.AddScaled(firstSlope, shares[1], secondSlope)
	expect(t, mustNew(t, norms.Max{instances.LInf, norms.TopK{K: 2}}, 3, epsilon, delta), x, value, firstSlope, 1e-7)
}

// On two coordinates ℓ1 has φ = (1, 2), so D = 3/2, and both c_j are D.
func TestSymmetricByHand(t *testing.T) {
	x := []float64{1, 0.25}
	reduced := mustNew(t, norms.Max{norms.Scaled{Factor: 1.5, Norm: instances.LInf}, norms.Scaled{Factor: 1.5, Norm: norms.TopK{K: 2}}}, 2, 3/1.5, 0.25)
	expect(t, mustNew(t, norms.Symmetric(floats.Sum), 2, 3, 0.25), x, reduced.Value(x), reduced.Gradient(nil, x), 1e-12)
}

// Of the paper's two sample counts, 4d²·ln(4d/ρ) is the larger here. The limit on
// memory refuses it by name.
func TestSampledTopKByHand(t *testing.T) {
	norm := gradstable.SampledTopK{TopK: norms.TopK{K: 1}, Failure: 0.9}
	if _, err := gradstable.New(norm, 100, 1, 0.5); err == nil || !strings.Contains(err.Error(), " 243874 samples") {
		t.Errorf("error is %v, want one about 243874 samples", err)
	}
	if g := mustNew(t, norm, 2, 1, 0.5).Guarantee(); !floats.EqualApprox([]float64{g.Alpha, g.Gamma, g.Delta}, []float64{9 * math.Exp(0.5), 12 * math.E, 0.5}, 1e-12) {
		t.Errorf("the guarantee is %+v", g)
	}
}
