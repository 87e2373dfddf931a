package norms

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
)

func TestValues(t *testing.T) {
	square := func(z float64) float64 { return z * z }
	for name, c := range map[string]struct {
		norm Norm
		want float64
	}{
		"ℓ1":             {Lp{P: 1}, 19},
		"ℓ2":             {Lp{P: 2}, 13},
		"ℓ3":             {Lp{P: 3}, math.Cbrt(27 + 64 + 1728)},
		"ℓ∞":             {Lp{P: math.Inf(1)}, 12},
		"Top-2":          {TopK{K: 2}, 16},
		"Top-1":          {TopK{K: 1}, 12},
		"a weight of 0":  {Ordered{Weights: []float64{2, 0}}, 24},
		"composed":       {through(Matrix{{1, 0, 0, 2}, {0, 5, 0, 1}}), 15},
		"Top-9 of 4":     {TopK{K: 9}, 19},
		"ordered":        {Ordered{Weights: []float64{2, 1, 1, 1, 1}}, 31},
		"max":            {Max{Lp{P: 2}, Scaled{Factor: 0.75, Norm: Lp{P: 1}}}, 14.25},
		"weights":        {FromWeights([]float64{1}, []float64{0.5, 0, 0.5}), 6 + 9.5},
		"Orlicz of z²":   {Orlicz{F: square}, 13},
		"gauge of ℓ1²/4": {Gauge{F: func(x []float64) float64 { return square(floats.Sum(x)) / 4 }}, 9.5},
	} {
		if err := Validate(c.norm); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for _, scale := range []float64{0, 1, 1e-200, 1e200} {
			x := []float64{3 * scale, 0, -12 * scale, 4 * scale}
			before := slices.Clone(x)
			if got := c.norm.Value(x); !scalar.EqualWithinRel(got, c.want*scale, 1e-12) || !slices.Equal(x, before) {
				t.Errorf("%s of %v is %v and leaves %v, want %v", name, before, got, x, c.want*scale)
			}
		}
	}
}

// through returns ℓ1 of the image under a map.
func through(a LinearMap) Composed { return Composed{Outer: Lp{P: 1}, Inner: []Part{{Lp{P: 1}, a}}} }

func TestLinearMaps(t *testing.T) {
	for _, c := range []struct {
		a                 LinearMap
		image, transposed []float64
	}{
		{Matrix{{1, 0, 2}, {0, 3, 1}}, []float64{7, 9}, []float64{9, 32, 29}},
		{Span{From: 1, To: 3}, []float64{2, 3}, []float64{1, 10, 13}},
	} {
		x := []float64{1, 2, 3}
		if got := c.a.Apply(x); !slices.Equal(got, c.image) {
			t.Errorf("%v: A·x is %v, want %v", c.a, got, c.image)
		}
		if c.a.AddTransposed(x, 2, []float64{4, 5}); !slices.Equal(x, c.transposed) {
			t.Errorf("%v: x + 2·Aᵀ·y is %v, want %v", c.a, x, c.transposed)
		}
	}
}

func TestValidateRefuses(t *testing.T) {
	for _, n := range []Norm{
		nil, Lp{}, Lp{P: math.NaN()}, TopK{}, Ordered{}, Ordered{Weights: []float64{1, 2}},
		Max{}, Max{nil}, Scaled{Norm: Lp{P: 1}}, Orlicz{}, Orlicz{F: math.Exp}, Gauge{}, Symmetric(nil),
		Composed{}, FromWeights(), FromWeights([]float64{1, -0.5}), FromWeights([]float64{-0.5, 1}),
		Ordered{Weights: []float64{0}}, through(nil), through(Matrix{}), through(Matrix{{1}, {1, 1}}), through(Matrix{{-1}}),
		Composed{Inner: through(Span{To: 1}).Inner}, Composed{Outer: Lp{P: 1}, Inner: []Part{{Lp{}, Span{To: 1}}}},
	} {
		if Validate(n) == nil {
			t.Errorf("%#v passes for a norm", n)
		}
	}
}

func TestReduce(t *testing.T) {
	topKDual := Max{Lp{P: math.Inf(1)}, Scaled{Factor: 1.0 / 3, Norm: Lp{P: 1}}}
	for name, c := range map[string]struct{ norm, dual Norm }{
		"ℓ1":      {Lp{P: 1}, Lp{P: math.Inf(1)}},
		"ℓ3":      {Lp{P: 3}, Lp{P: 1.5}},
		"ℓ∞":      {Lp{P: math.Inf(1)}, Lp{P: 1}},
		"Top-3":   {TopK{K: 3}, topKDual},
		"Orlicz":  {Orlicz{F: math.Expm1}, nil},
		"weights": {FromWeights([]float64{3}, []float64{0, 1, 0, 0, 1}), nil},
	} {
		for _, dim := range []int{1, 2, 7, 8, 100} {
			reduced, distortion, err := Reduce(c.norm, dim)
			if err != nil {
				t.Fatal(err)
			}
			checkReduction(t, name, c.norm, reduced, distortion, dim)
			if c.dual == nil {
				continue
			}
			// The dual norm is the Ball-Optimization oracle.
			if reduced, distortion, err = ReduceBall(c.dual.Value, dim); err != nil {
				t.Fatal(err)
			}
			checkReduction(t, name+" by its oracle", c.norm, reduced, distortion, dim)
		}
	}
}

func TestReduceRefusesWhatIsNoNorm(t *testing.T) {
	for _, v := range []float64{0, 5e-324, math.Inf(1), math.NaN()} {
		if _, _, err := Reduce(Symmetric(func([]float64) float64 { return v }), 2); err == nil {
			t.Errorf("no error for a function that is always %v", v)
		}
	}
}

func checkReduction(t *testing.T, name string, norm, reduced Norm, distortion float64, dim int) {
	t.Helper()
	const rounding = 1 + 1e-12
	if most := math.Floor(math.Log2(float64(dim))) + 1; distortion > most*rounding {
		t.Errorf("%s, d = %d: distortion is %v, want at most %v", name, dim, distortion, most)
	}
	random := rand.New(rand.NewPCG(1, 0))
	for range 100 {
		// Power laws come closest to the lower end, and flat vectors reach
		// the upper end.
		x, exponent := make([]float64, dim), max(0, 2.5*random.Float64()-0.5)
		for rank, i := range random.Perm(dim)[:1+random.IntN(dim)] {
			x[i] = math.Pow(float64(rank+1), -exponent)
		}
		value, got := norm.Value(x), reduced.Value(x)
		if !(value <= got*rounding && got <= distortion*value*rounding) {
			t.Fatalf("%s of %v is %v and reduces to %v, with distortion %v", name, x, value, got, distortion)
		}
	}
}

func TestBisectionEndsOnAnyInput(t *testing.T) {
	if got := (Orlicz{F: func(float64) float64 { return 0 }}).Value([]float64{1}); got > 1e-300 {
		t.Errorf("a function that is always 0 gives %v", got)
	}
	for _, n := range []Norm{Orlicz{F: math.Expm1}, Gauge{F: floats.Sum}} {
		for _, v := range []float64{math.NaN(), math.Inf(1), math.MaxFloat64, 5e-324} {
			if got := n.Value([]float64{v, v}); got < v || math.IsNaN(got) != math.IsNaN(v) {
				t.Errorf("%T of two times %v is %v", n, v, got)
			}
		}
	}
}
