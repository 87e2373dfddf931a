package online_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// must returns v. A panic fails the test and shows the line.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// proofBound is the last display of the proof on load balancing: the cost for
// an optimum and an estimate of it.
func proofBound(g gradstable.Guarantee, optimum, estimate float64) float64 {
	epsilon := 1 / (4 * estimate)
	zeta := math.Exp(epsilon*optimum + g.Delta)
	return zeta/(2-zeta)*(g.Alpha*optimum+g.Gamma/epsilon) + g.Gamma/epsilon
}

func guarantee(norm norms.Norm, dim int) gradstable.Guarantee {
	return must(gradstable.New(norm, dim, 1, 0.25)).Guarantee()
}

// certified is what LoadBalancer and VectorScheduler say of their result.
type certified interface {
	Cost() float64
	LowerBound() float64
	CompetitiveRatio() float64
}

// checkAgainstOptimum runs an algorithm with each kind of estimate.
func checkAgainstOptimum(t *testing.T, g gradstable.Guarantee, optimum float64, run func(online.Config) certified) {
	t.Helper()
	const rounding = 1 + 1e-9
	for _, estimate := range []float64{optimum, 2 * optimum, 0} {
		result := run(online.Config{Estimate: estimate})
		bound := proofBound(g, optimum, estimate)
		if estimate == 0 {
			bound = 4 * proofBound(g, optimum, optimum) // guesses below 2·OPT add up to 4·OPT
		}
		bound = min(bound, result.CompetitiveRatio()*optimum)
		if lower, cost := result.LowerBound(), result.Cost(); !(0 < lower && lower <= optimum*rounding && optimum <= cost*rounding && cost <= bound) {
			t.Errorf("estimate %v: want 0 < lower bound %v ≤ optimum %v ≤ cost %v ≤ bound %v", estimate, lower, optimum, cost, bound)
		}
	}
}

func TestLoadBalancerAgainstBruteForce(t *testing.T) {
	const machines = 4
	for _, n := range instances.Norms {
		t.Run(n.Name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 0))
			for range 10 {
				jobs := instances.Options(instances.RandomJobs(random, 6, 3, machines))
				checkAgainstOptimum(t, guarantee(n.Norm, machines), instances.BruteForce(n.Norm.Value, machines, jobs), func(c online.Config) certified {
					return must(instances.Balance(n.Norm, machines, jobs, c))
				})
			}
		})
	}
}

// The balancer skips options and rescales loads. It must still be the paper's
// algorithm to the letter.
func TestLoadBalancerIsGreedyOnPsi(t *testing.T) {
	const machines, estimate = 6, 20
	jobs := instances.Options(instances.RandomJobs(rand.New(rand.NewPCG(1, 0)), 30, 8, machines))
	for _, n := range instances.Norms {
		for _, sharpness := range []float64{0.25, 8} {
			want := instances.Greedy(must(gradstable.New(n.Norm, machines, sharpness/estimate, 0.25)).Value, machines, jobs)
			got := must(instances.Balance(n.Norm, machines, jobs, online.Config{Estimate: estimate, Sharpness: sharpness})).Loads()
			if !slices.Equal(got, want) {
				t.Errorf("%s at sharpness %v: loads are %v, want %v", n.Name, sharpness, got, want)
			}
		}
	}
}

func TestTrapSeparatesPsiFromLazyGreedy(t *testing.T) {
	if optimum := instances.BruteForce(floats.Max, 16, instances.Trap(16)); optimum != instances.TrapOptimum {
		t.Fatalf("the optimum is %v", optimum)
	}
	for _, machines := range []int{16, 128, 1024} {
		jobs, m := instances.Trap(machines), float64(machines)
		for name, f := range map[string]func([]float64) float64{"the bare norm": floats.Max, "the total load": floats.Sum} {
			if cost := floats.Max(instances.Greedy(f, machines, jobs)); cost < m/4-1 {
				t.Errorf("m = %d: greedy on %s costs only %v", machines, name, cost)
			}
		}
		checkAgainstOptimum(t, guarantee(instances.LInf, machines), instances.TrapOptimum, func(c online.Config) certified {
			b := must(instances.Balance(instances.LInf, machines, jobs, c))
			if b.Cost() > math.Log2(m) {
				t.Errorf("m = %d, estimate %v: the cost is %v, want at most log₂ m", machines, c.Estimate, b.Cost())
			}
			return b
		})
	}
}

// Small jobs drive OPT far above the first guess. Left at that guess, Ψ would
// act like the bare norm on the large jobs that follow.
func TestGuessIsDoubledWhenRefuted(t *testing.T) {
	const machines, height = 16, 2000
	jobs := slices.Repeat([][]online.Option{{online.Dense(slices.Repeat([]float64{1}, machines)...)}}, height)
	b := must(instances.Balance(instances.LInf, machines, jobs, online.Config{}))
	if b.LowerBound() > height*(1+1e-9) {
		t.Errorf("the guess %v was refuted, but OPT is %v", b.LowerBound(), height)
	}
	// At the first guess, 1, this job would go on machines 1 to 15, since
	// 15·(exp(1/4) − 1) < exp(14/4) − 1. A fair guess prefers machine 0.
	wide := slices.Repeat([]float64{1}, machines)
	wide[0] = 0
	if choice := must(b.Assign([]online.Option{online.Dense(wide...), online.Dense(14)})); choice != 1 {
		t.Error("the guess is still the size of one job")
	}
}

func TestExtremeScales(t *testing.T) {
	for _, n := range instances.Norms {
		b := must(online.NewLoadBalancer(n.Norm, 2, online.Config{}))
		if choice := must(b.Assign([]online.Option{online.Dense(1), online.Dense()})); choice != 1 || b.Cost() != 0 {
			t.Errorf("%s: the free option was not taken", n.Name)
		}
		for _, size := range []float64{1e-300, 1, 1e99} {
			if choice := must(b.Assign([]online.Option{online.Dense(1e100, 0), online.Dense(0, size)})); choice != 1 {
				t.Errorf("%s: 1e100 was preferred to %v", n.Name, size)
			}
		}
		// Ψ cannot resolve this job, but its gradient can.
		if choice := must(b.Assign([]online.Option{online.Dense(0, 1), online.Dense(1, 0)})); choice != 1 {
			t.Errorf("%s: a tiny job went to the loaded machine", n.Name)
		}
	}
}

func TestLoadBalancerRefusesBadInput(t *testing.T) {
	for _, c := range []online.Config{{Estimate: -1}, {Estimate: math.Inf(1)}, {Sharpness: math.NaN()}, {Delta: 1}} {
		if _, err := online.NewLoadBalancer(instances.LInf, 2, c); err == nil {
			t.Errorf("no error for %+v", c)
		}
	}
	b, good := must(online.NewLoadBalancer(instances.LInf, 2, online.Config{})), online.Dense(1)
	for want, job := range map[string][]online.Option{
		"no option":                        {},
		"option 1: machine 1: load is NaN": {good, online.Dense(1, math.NaN())},
		"option 1: machine 0: load is -1":  {good, online.Dense(-1)},
		"option 0: no machine 2":           {online.Dense(0, 0, 1)},
	} {
		if _, err := b.Assign(job); err == nil || !strings.Contains(err.Error(), want) || b.Cost()+b.LowerBound() != 0 {
			t.Errorf("error is %v and cost %v, want %q and no change", err, b.Cost(), want)
		}
	}
}

// BenchmarkRouting assigns requests that each have 100 paths of 10 edges,
// beside a greedy that evaluates Ψ for every path.
func BenchmarkRouting(b *testing.B) {
	const edges, requests = 2000, 50
	random := rand.New(rand.NewPCG(1, 0))
	jobs := make([][]online.Option, requests)
	for j := range jobs {
		for range 100 {
			var path online.Option
			for range 10 {
				path = append(path, online.Load{Machine: random.IntN(edges), Amount: 0.5 + random.Float64()})
			}
			jobs[j] = append(jobs[j], path)
		}
	}
	for _, norm := range []norms.Norm{instances.LInf, norms.TopK{K: 100}} {
		estimate := 2 * norm.Value(slices.Repeat([]float64{1}, edges))
		b.Run(fmt.Sprintf("%T/LoadBalancer", norm), func(b *testing.B) {
			for b.Loop() {
				must(instances.Balance(norm, edges, jobs, online.Config{Estimate: estimate}))
			}
		})
		b.Run(fmt.Sprintf("%T/every path", norm), func(b *testing.B) {
			psi := must(gradstable.New(norm, edges, 0.25/estimate, 0.25))
			for b.Loop() {
				instances.Greedy(psi.Value, edges, jobs)
			}
		})
	}
}
