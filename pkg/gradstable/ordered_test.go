package gradstable

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gradstable/gradstable/pkg/norms"
)

// staircase returns the ordered norm with the weights n, n − 1, …, 1.
func staircase(n int) norms.Ordered {
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = float64(n - i)
	}
	return norms.Ordered{Weights: weights}
}

func smooth(tb testing.TB, norm norms.Norm, dim int) Approximation {
	tb.Helper()
	psi, err := New(norm, dim, 1, 0.25)
	if err != nil {
		tb.Fatal(err)
	}
	return psi
}

// The norm is 2·ℓ∞ + 1·Top-3, and the means of the weights are 3 and 5/3.
func TestOrderedByHand(t *testing.T) {
	psi, x := smooth(t, norms.Ordered{Weights: []float64{3, 1, 1, 0}}, 5), []float64{0, 1, 0.5, 2, 0}
	first, third := softmax{dim: 5, epsilon: 3}, newTopK(3, 5, 5.0/3, 0.25)
	if got, want := psi.Value(x), 2*first.Value(x)+third.Value(x); !scalar.EqualWithinRel(got, want, 1e-14) {
		t.Errorf("Ψ is %v, want %v", got, want)
	}
	got, want := psi.Guarantee(), third.Guarantee()
	want.Gamma = 2*math.Log(5)/3 + want.Gamma*3/5
	if got.Alpha != want.Alpha || got.Delta != want.Delta || !scalar.EqualWithinRel(got.Gamma, want.Gamma, 1e-14) {
		t.Errorf("the guarantee is %+v, want %+v", got, want)
	}
}

func TestManyWeightsMakeFewParts(t *testing.T) {
	alpha := newTopK(2, 2, 1, 0.25).Guarantee().Alpha
	for _, c := range []struct {
		weights, parts int
		alpha          float64
	}{{64, 64, alpha}, {65, 22, 1.125 * alpha}, {2000, 50, 1.125 * alpha}} {
		psi := smooth(t, staircase(c.weights), c.weights).(sum)
		if len(psi.parts) != c.parts || psi.guarantee.Alpha != c.alpha {
			t.Errorf("%+v: have %d parts and α = %v", c, len(psi.parts), psi.guarantee.Alpha)
		}
	}
	if flat := smooth(t, norms.Ordered{Weights: slices.Repeat([]float64{1}, 100)}, 100).(sum); len(flat.parts) != 1 {
		t.Errorf("equal weights make %d parts", len(flat.parts))
	}
	norm := staircase(70)
	if err := Check(smooth(t, norm, 70), norm, 70, 1, 8, 1); err != nil {
		t.Error(err)
	}
}

// Every ordered norm is a sum of its values at k ones, so those settle it.
func TestMergingStaysWithinItsRatio(t *testing.T) {
	const dim = 500
	norm := staircase(dim)
	merged := merge(stepsOf(norm.Weights))
	for ones := 1; ones <= dim; ones++ {
		got, want := 0.0, norm.Value(slices.Repeat([]float64{1}, ones))
		for _, s := range merged {
			got += s.drop * float64(min(s.k, ones))
		}
		if !(want <= got && got <= mergedRatio*want) {
			t.Fatalf("at %d ones the norm is %v, and %v when merged", ones, want, got)
		}
	}
}

// BenchmarkOrdered has a distinct weight for every coordinate. Top-k is the peer.
func BenchmarkOrdered(b *testing.B) {
	for _, dim := range []int{500, 2000, 8000} {
		x, random := make([]float64, dim), rand.New(rand.NewPCG(1, 0))
		for i := range x {
			x[i] = random.Float64()
		}
		for _, norm := range []norms.Norm{staircase(dim), norms.TopK{K: dim / 10}} {
			psi := smooth(b, norms.Scaled{Factor: 1 / norm.Value(x), Norm: norm}, dim)
			b.Run(fmt.Sprintf("%d/%T", dim, norm), func(b *testing.B) {
				for b.Loop() {
					psi.Value(x)
				}
			})
		}
	}
}
