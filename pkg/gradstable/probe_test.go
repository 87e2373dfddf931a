package gradstable_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
	"github.com/gradstable/gradstable/pkg/norms"
)

func TestProbesAgreeWithFullEvaluation(t *testing.T) {
	for _, c := range []struct {
		dim   int
		delta float64
	}{{3, 0.25}, {90, 0.25}, {120, 0.9}} {
		for _, n := range catalogue(c.dim) {
			random := rand.New(rand.NewPCG(1, 0))
			psi := mustNew(t, n.Norm, c.dim, 1/n.Norm.Value(ones(c.dim)), c.delta)
			size := sparse.Norm(n.Norm, c.dim)
			for _, spread := range []float64{0, 2, 30, 3000} {
				// Rounding makes ties, and half of the starts lie above 0.
				x, floor := make([]float64, c.dim), spread*float64(random.IntN(2))
				for i := range x {
					x[i] = floor + spread*math.Round(4*random.ExpFloat64())/4
				}
				probe, inFull := sparse.Around(psi, x), sparse.InFull(psi, x)
				for _, entries := range []int{0, 1, 1, 2, 5, 200} {
					y, step := make(sparse.Vector, entries), (1+spread)*math.Pow(10, 4*random.Float64()-2)
					for i := range y {
						y[i] = sparse.Entry{Index: random.IntN(c.dim), Amount: step * random.Float64()}
					}
					y = sparse.Merge(y)
					if got, want := probe(y), inFull(y); !scalar.EqualWithinRel(got, want, 1e-11) {
						t.Errorf("%s, d = %d, spread %v, %d entries: Ψ(x + y) is %v, want %v", n.Name, c.dim, spread, len(y), got, want)
					}
					if got, want := size(y), sparse.InFull(n.Norm, make([]float64, c.dim))(y); !scalar.EqualWithinRel(got, want, 1e-14) {
						t.Errorf("%s, d = %d, %d entries: ‖y‖ is %v, want %v", n.Name, c.dim, len(y), got, want)
					}
				}
			}
		}
	}
}

// A probe that gave up would still be right. But a full evaluation allocates.
func TestShortProbesOfTopKAreNotEvaluatedInFull(t *testing.T) {
	x, random := make([]float64, 5000), rand.New(rand.NewPCG(1, 0))
	for i := range x {
		x[i] = 5 * random.Float64()
	}
	var y sparse.Vector
	for i := range 10 {
		y = append(y, sparse.Entry{Index: 7 * i, Amount: random.Float64()})
	}
	probe := sparse.Around(mustNew(t, norms.TopK{K: 10}, len(x), 1, 0.25), x)
	if allocations := testing.AllocsPerRun(1, func() { probe(y) }); allocations > 0 {
		t.Errorf("a probe allocates %v times", allocations)
	}
}

func TestASymmetricNormSeesItsWholeSpan(t *testing.T) {
	mean := norms.Symmetric(func(x []float64) float64 { return norms.Lp{P: 1}.Value(x) / float64(len(x)) })
	norm := norms.Composed{Outer: norms.Lp{P: 1}, Inner: []norms.Part{{Norm: mean, Map: norms.Span{From: 2, To: 6}}}}
	if got := sparse.Norm(norm, 6)(sparse.Vector{{Index: 1, Amount: 9}, {Index: 5, Amount: 8}}); got != 2 {
		t.Errorf("the mean of 8 over four coordinates is %v", got)
	}
}
