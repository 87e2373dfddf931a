package offline_test

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/internal/paper/offline"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

const rounding = 1e-8

func TestSubgradient(t *testing.T) {
	points := instances.RandomJobs(rand.New(rand.NewPCG(1, 0)), 1, 30, 5)[0]
	points = append(points, make([]float64, 5), []float64{2, 2, 2, 1, 1})
	for _, n := range instances.Norms {
		for _, x := range points {
			w := offline.Subgradient(n.Norm, x)
			if !scalar.EqualWithinRel(floats.Dot(w, x), n.Norm.Value(x), rounding) {
				t.Errorf("%s: %v does not touch the norm at %v", n.Name, w, x)
			}
			for _, y := range points {
				if !(floats.Dot(w, y) <= n.Norm.Value(y)*(1+rounding)) {
					t.Errorf("%s: %v passes the norm at %v", n.Name, w, y)
				}
			}
		}
	}
}

// A bound must not pass the optimum, and must not be idle.
func TestBoundsAgainstBruteForce(t *testing.T) {
	check := func(name string, bound, optimum float64) {
		t.Helper()
		if !(bound <= optimum*(1+rounding) && bound >= optimum/3) {
			t.Errorf("%s: the bound is %v and the optimum %v", name, bound, optimum)
		}
	}
	random := rand.New(rand.NewPCG(1, 0))
	for _, n := range instances.Norms {
		jobs := instances.Options(instances.RandomJobs(random, 7, 3, 4))
		check(n.Name, offline.LowerBound(offline.Power(n.Norm, 1), 4, jobs), instances.BruteForce(n.Norm.Value, 4, jobs))

		s := instances.RandomScheduling(random, instances.LInf, n.Norm)
		check("scheduling", offline.SchedulingBound(s.Inner, len(s.Jobs[0]), s.Jobs), s.Optimum)

		p := instances.RandomPlacing(random)
		check("placement", offline.PlacementBound(p.Capacities, p.Jobs), p.Optimum)

		a := instances.RandomAssigning(random)
		check("assignment", offline.AssignmentBound(offline.Power(norms.Lp{P: 2}, 2), offline.Power(norms.Lp{P: 1}, 1), 3, a.Jobs), a.Optimum)
	}
}

// One job splits 2:1 between loads of 1 and 2.
func TestLowerBoundReachesTheRelaxation(t *testing.T) {
	bound := offline.LowerBound(offline.Power(instances.LInf, 1), 2, [][]online.Option{{online.Dense(1, 0), online.Dense(0, 2)}})
	if !scalar.EqualWithinRel(bound, 2.0/3, 1e-3) {
		t.Errorf("the bound is %v, want 2/3", bound)
	}
}
