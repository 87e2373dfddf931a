package gradstable_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// A subject is one Ψ, with what it was built from.
type subject struct {
	gradstable.Approximation
	norm    norms.Norm
	dim     int
	epsilon float64
	random  *rand.Rand
}

// vector draws entries in [0, limit), a third of them zero.
func (s subject) vector(limit float64) []float64 {
	v := make([]float64, s.dim)
	for i := range v {
		v[i] = limit * max(0, 1.5*s.random.Float64()-0.5)
	}
	return v
}

// small draws a vector with ε‖v‖ below size.
func (s subject) small(size float64) []float64 {
	return s.vector(size / (s.epsilon * s.norm.Value(ones(s.dim))))
}

func ones(dim int) []float64 { return slices.Repeat([]float64{1}, dim) }

func plus(x, y []float64) []float64 { return floats.AddTo(make([]float64, len(x)), x, y) }

func atMost(t *testing.T, left, right float64) {
	t.Helper()
	if !(left <= right+1e-9*(1+math.Abs(right))) {
		t.Fatalf("%v exceeds %v", left, right)
	}
}

func catalogue(dim int) []instances.NamedNorm {
	random := subject{dim: dim, random: rand.New(rand.NewPCG(uint64(dim), 0))}
	matrix := func() norms.Matrix { return norms.Matrix{random.vector(1), random.vector(5), ones(dim)} }
	all := slices.Clone(instances.Norms)
	add := func(name string, norm norms.Norm) { all = append(all, instances.NamedNorm{Name: name, Norm: norm}) }
	for _, p := range []float64{1, 1.1, 3.5, 200} {
		add(fmt.Sprint("ℓ", p), norms.Lp{P: p})
	}
	for _, k := range []int{1, 5, 1000} {
		add(fmt.Sprint("Top-", k), norms.TopK{K: k})
	}
	add("scaled", norms.Scaled{Factor: 1e-3, Norm: norms.TopK{K: 3}})
	add("gauge", norms.Gauge{F: func(x []float64) float64 { return floats.Dot(x, x) + floats.Max(x) }})
	add("symmetric", norms.Symmetric(func(x []float64) float64 { return floats.Norm(x, 2) + floats.Max(x) }))
	add("weights", norms.FromWeights([]float64{1}, []float64{0, 0.2, 0.3}))
	add("ℓ∞ of blocks", norms.Composed{Outer: instances.LInf, Inner: []norms.Part{
		{Norm: norms.TopK{K: 2}, Map: norms.Span{To: (dim + 1) / 2}},
		{Norm: norms.Lp{P: 2}, Map: norms.Span{From: dim / 2, To: dim}},
	}})
	add("small Top-2 of matrices", norms.Composed{Outer: norms.Scaled{Factor: 0.1, Norm: norms.TopK{K: 2}}, Inner: []norms.Part{
		{Norm: instances.LInf, Map: matrix()},
		{Norm: norms.Lp{P: 3}, Map: matrix()},
		{Norm: norms.Max{norms.TopK{K: 2}, norms.Lp{P: 2}}, Map: matrix()},
	}})
	return all
}

// forEachNorm runs a property on every kind of norm, at several scales.
func forEachNorm(t *testing.T, property func(*testing.T, subject)) {
	for _, c := range []struct {
		dim            int
		epsilon, delta float64
	}{{1, 1, 0.5}, {2, 8, 0.95}, {5, 0.25, 0.25}, {9, 0.01, 0.125}} {
		for _, n := range catalogue(c.dim) {
			t.Run(fmt.Sprintf("%s/d=%d", n.Name, c.dim), func(t *testing.T) {
				psi := mustNew(t, n.Norm, c.dim, c.epsilon, c.delta)
				property(t, subject{psi, n.Norm, c.dim, c.epsilon, rand.New(rand.NewPCG(1, 0))})
			})
		}
	}
}

func TestDefinition(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		if err := gradstable.Check(s.Approximation, s.norm, s.dim, s.epsilon, 100, 1); err != nil {
			t.Error(err)
		}
	})
}

// TestDefinition takes the constants on trust. These are the theorems'.
func TestGuaranteesAreThePapers(t *testing.T) {
	const dim, log2, delta = 64, 6, 0.25
	const harmonic = 4.7438909037058 // H₆₄
	topK := gradstable.Guarantee{Alpha: math.Exp(delta) * (1 + 1/delta), Gamma: math.Exp(delta) * harmonic / delta, Delta: delta}
	symmetric := gradstable.Guarantee{Alpha: 2 * topK.Alpha * log2, Gamma: 4 * (1 + topK.Alpha) * math.Exp(delta) * log2 * log2 / delta, Delta: delta}
	for _, c := range []struct {
		norm norms.Norm
		want gradstable.Guarantee
	}{
		{instances.LInf, gradstable.Guarantee{Alpha: 1, Gamma: math.Log(dim)}},
		{norms.Lp{P: 2}, gradstable.Guarantee{Alpha: 1, Gamma: 1}},
		{norms.Scaled{Factor: 7, Norm: norms.TopK{K: 5}}, topK},
		{norms.Max{instances.LInf, norms.TopK{K: 5}}, gradstable.Guarantee{Alpha: topK.Alpha, Gamma: 2*topK.Gamma + 2*math.Ln2*topK.Alpha, Delta: delta}},
		{norms.Orlicz{F: math.Expm1}, symmetric},
		{norms.Symmetric(floats.Sum), symmetric},
	} {
		got := mustNew(t, c.norm, dim, 1, delta).Guarantee()
		atMost(t, got.Alpha, c.want.Alpha)
		atMost(t, got.Gamma, c.want.Gamma)
		atMost(t, got.Delta, c.want.Delta)
	}
}

func TestDefinitionOnLongVectors(t *testing.T) {
	const dim = 100
	for _, n := range catalogue(dim) {
		if err := gradstable.Check(mustNew(t, n.Norm, dim, 1, 0.25), n.Norm, dim, 1, 16, 1); err != nil {
			t.Errorf("%s: %v", n.Name, err)
		}
	}
}

func TestSampledTopKMeetsTheDefinition(t *testing.T) {
	for k := 1; k <= 3; k++ {
		norm := gradstable.SampledTopK{TopK: norms.TopK{K: k}, Failure: 0.1, Seed: 1}
		if err := gradstable.Check(mustNew(t, norm, 3, 2, 0.25), norm, 3, 2, 200, 1); err != nil {
			t.Errorf("k = %d: %v", k, err)
		}
	}
}

func TestGradientAgainstFiniteDifferences(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		step := 1e-5 / (s.epsilon * s.norm.Value(ones(s.dim)))
		for range 3 {
			x, want := s.small(10), make([]float64, s.dim)
			floats.AddConst(step, x)
			for i := range x {
				up, down := slices.Clone(x), slices.Clone(x)
				up[i] += step
				down[i] -= step
				want[i] = (s.Value(up) - s.Value(down)) / (2 * step)
			}
			expect(t, s, x, s.Value(x), want, 1e-5)
		}
	})
}

func TestNoOverflow(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		for _, size := range []float64{1e3, 1e6, 1e100} {
			x := s.vector(size / s.epsilon)
			x[0] = size / s.epsilon
			g := s.Guarantee()
			atMost(t, s.norm.Value(x), s.Value(x))
			atMost(t, s.Value(x), g.Alpha*s.norm.Value(x)+g.Gamma/s.epsilon)
			// This is Euler's identity, as far as the sandwich allows.
			atMost(t, s.Value(x)-g.Gamma/s.epsilon, floats.Dot(s.Gradient(nil, x), x))
		}
	})
}

func TestGradientBound(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		for range 20 {
			u, v := s.small(20), s.vector(1)
			atMost(t, floats.Dot(s.Gradient(nil, u), v), s.Guarantee().Alpha*s.norm.Value(v))
		}
	})
}

func TestApproximateSupermodularity(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		for range 20 {
			load, y, z := s.small(10), s.small(2), s.small(2)
			decay := math.Exp(-s.epsilon*s.norm.Value(z) - s.Guarantee().Delta)
			atMost(t, decay*(s.Value(plus(load, y))-s.Value(load)), s.Value(plus(plus(load, y), z))-s.Value(plus(load, z)))
		}
	})
}

// Guess-and-double relies on the inequality from any starting load, so half of
// the games do not start at zero.
func TestSmoothGameInequality(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		for game := range 4 {
			load, best := s.small(float64(game%2)*10), make([]float64, s.dim)
			start, deviations := s.Value(load), 0.0
			for range 10 {
				y := s.small(0.1)
				deviations += s.Value(plus(load, y)) - s.Value(load)
				floats.Add(best, y)
				floats.Add(load, s.small(float64(game)))
			}
			zeta := math.Exp(s.epsilon*s.norm.Value(best) + s.Guarantee().Delta)
			atMost(t, deviations, zeta*s.Value(best)+(zeta-1)*(s.Value(load)-start))
		}
	})
}

func TestConverseToJensen(t *testing.T) {
	forEachNorm(t, func(t *testing.T, s subject) {
		// The lemma has steps below the vector of ones. Its scaled form keeps
		// ε times that vector's norm at 1/2, where the factor is not vacuous.
		limit := 0.5 / (s.epsilon * s.norm.Value(ones(s.dim)))
		load, linearised := make([]float64, s.dim), 0.0
		start := s.Value(load) + s.Value(slices.Repeat([]float64{limit}, s.dim))
		// The lemma says nothing until Ψ has passed start.
		for s.Value(load) < 1.5*start {
			y := s.vector(limit)
			linearised += floats.Dot(s.Gradient(nil, load), y)
			floats.Add(load, y)
		}
		atMost(t, math.Exp(-0.5-s.Guarantee().Delta)*(s.Value(load)-start), linearised)
	})
}

func TestNewRefusesBadInput(t *testing.T) {
	through := func(a norms.LinearMap) norms.Norm {
		return norms.Composed{Outer: instances.LInf, Inner: []norms.Part{{Norm: instances.LInf, Map: a}}}
	}
	for name, c := range map[string]struct {
		norm           norms.Norm
		dim            int
		epsilon, delta float64
	}{
		"no norm":                {nil, 2, 1, 0.25},
		"no coordinates":         {instances.LInf, 0, 1, 0.25},
		"NaN scale":              {instances.LInf, 2, math.NaN(), 0.25},
		"scale of 0":             {instances.LInf, 2, 0, 0.25},
		"delta of 0":             {instances.LInf, 2, 1, 0},
		"certain failure":        {gradstable.SampledTopK{TopK: norms.TopK{K: 1}, Failure: 1}, 2, 1, 0.25},
		"delta of 1":             {instances.LInf, 2, 1, 1},
		"delta lost in rounding": {norms.TopK{K: 2}, 2, 1, 1.9e-12},
		"the same when ordered":  {norms.Ordered{Weights: []float64{2, 1}}, 2, 1, 1e-18},
		"p below 1":              {norms.Lp{P: 0.5}, 2, 1, 0.25},
		"span out of range":      {through(norms.Span{To: 3}), 2, 1, 0.25},
		"matrix of other width":  {through(norms.Matrix{{1, 1, 1}}), 2, 1, 0.25},
		"negative matrix":        {through(norms.Matrix{{1, -1}}), 2, 1, 0.25},
		"ragged matrix":          {through(norms.Matrix{{1, 1}, {1}}), 2, 1, 0.25},
		"bounded Orlicz":         {norms.Orlicz{F: func(float64) float64 { return 0 }}, 2, 1, 0.25},
		"gauge above 1 at 0":     {norms.Gauge{F: func([]float64) float64 { return 2 }}, 2, 1, 0.25},
		"unknown type":           {struct{ norms.Lp }{instances.LInf}, 2, 1, 0.25},
		"too many samples":       {gradstable.SampledTopK{TopK: norms.TopK{K: 1}, Failure: 0.01}, 1000, 1, 0.25},
		"no failure allowed":     {gradstable.SampledTopK{TopK: norms.TopK{K: 1}}, 2, 1, 0.25},
	} {
		if _, err := gradstable.New(c.norm, c.dim, c.epsilon, c.delta); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
