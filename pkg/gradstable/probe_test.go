package gradstable_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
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
