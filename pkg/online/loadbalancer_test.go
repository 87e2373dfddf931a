package online_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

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

// checkAgainstOptimum runs an algorithm with each kind of estimate, and returns
// its worst ratio. The proof's bound would pass even the worst choices, so
// callers also hold that ratio to what is measured.
func checkAgainstOptimum(t *testing.T, g gradstable.Guarantee, optimum float64, run func(online.Config) certified) (ratio float64) {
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
		ratio = max(ratio, result.Cost()/optimum)
	}
	return ratio
}

// nearMeasured checks a ratio to the optimum against its figure on the same
// seeded instances.
func nearMeasured(t *testing.T, ratio, measured float64) {
	t.Helper()
	if !(ratio <= 1.03*measured) {
		t.Errorf("the ratio is %.3f, want no more than 3 %% above %v", ratio, measured)
	}
}

func TestLoadBalancerAgainstBruteForce(t *testing.T) {
	const machines, trials = 4, 10
	measured := map[string]float64{"ℓ∞": 1.202, "ℓ2": 1.054, "Top-2": 1.119, "ordered": 1.064, "max": 1.134, "Orlicz": 1.009}
	for _, n := range instances.Norms {
		t.Run(n.Name, func(t *testing.T) {
			random := rand.New(rand.NewPCG(1, 0))
			mean := 0.0
			for range trials {
				jobs := instances.Options(instances.RandomJobs(random, 6, 3, machines))
				mean += checkAgainstOptimum(t, guarantee(n.Norm, machines), instances.BruteForce(n.Norm.Value, machines, jobs), func(c online.Config) certified {
					return must(instances.Balance(n.Norm, machines, jobs, c))
				}) / trials
			}
			nearMeasured(t, mean, measured[n.Name])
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

// Here options are short beside the vector of loads, so they are not evaluated
// in full. Some name a machine twice.
func TestLoadBalancerIsGreedyOnPsiWithSparseOptions(t *testing.T) {
	const machines, estimate = 64, 6
	random := rand.New(rand.NewPCG(1, 0))
	jobs := make([][]online.Option, 20)
	for j := range jobs {
		for range 6 {
			load := func() online.Load { return online.Load{Machine: random.IntN(8) * 9, Amount: 0.5 + random.Float64()} }
			jobs[j] = append(jobs[j], online.Option{load(), load(), load()})
		}
	}
	for _, n := range instances.Norms {
		want := instances.Greedy(must(gradstable.New(n.Norm, machines, 8.0/estimate, 0.25)).Value, machines, jobs)
		got := must(instances.Balance(n.Norm, machines, jobs, online.Config{Estimate: estimate, Sharpness: 8})).Loads()
		if !slices.Equal(got, want) {
			t.Errorf("%s: loads are %v, want %v", n.Name, got, want)
		}
	}
}

// everyMachine returns a job with an option on each machine.
func everyMachine(machines int, amount func(machine int) float64) (job []online.Option) {
	for i := range machines {
		job = append(job, online.Option{{Machine: i, Amount: amount(i)}})
	}
	return job
}

// No bound can rule out an option that ties. A full evaluation of Top-k's Ψ
// allocates, so the allocations count how many there were.
func TestTiesAreNotEvaluatedInFull(t *testing.T) {
	const machines, jobs = 4000, 4
	job := everyMachine(machines, func(int) float64 { return 1 })
	b := must(online.NewLoadBalancer(norms.TopK{K: 10}, machines, online.Config{}))
	if allocations := testing.AllocsPerRun(jobs-1, func() { must(b.Assign(job)) }); allocations > machines/10 {
		t.Errorf("a job takes %v allocations", allocations)
	}
	if loads := b.Loads()[:jobs+1]; !slices.Equal(loads, []float64{1, 1, 1, 1, 0}) {
		t.Errorf("the loads begin with %v, want one job on each machine in turn", loads)
	}
}

// counted is ℓ∞ with a Ψ of the caller's own, which counts its values.
type counted struct {
	norms.Lp
	values *int
}

type countedPsi struct {
	gradstable.Approximation
	values *int
}

func (n counted) Approximate(dim int, epsilon, delta float64) (gradstable.Approximation, error) {
	psi, err := gradstable.New(n.Lp, dim, epsilon, delta)
	return countedPsi{psi, n.values}, err
}

func (c countedPsi) Value(x []float64) float64 {
	*c.values++
	return c.Approximation.Value(x)
}

func TestTheGradientRulesOutDearOptions(t *testing.T) {
	const machines = 100
	values := 0
	b := must(online.NewLoadBalancer(counted{instances.LInf, &values}, machines, online.Config{Estimate: 10}))
	values = 0
	// Ψ is needed where it stands, and after the cheapest option.
	if choice := must(b.Assign(everyMachine(machines, func(i int) float64 { return float64(machines - i) }))); choice != machines-1 || values != 2 {
		t.Errorf("option %d is chosen after %d values of Ψ", choice, values)
	}
}

func TestCompetitiveRatioByHand(t *testing.T) {
	nested := norms.Composed{Outer: norms.TopK{K: 1}, Inner: []norms.Part{{Norm: norms.TopK{K: 1}, Map: norms.Span{To: 1}}}}
	if ratio := must(online.NewLoadBalancer(nested, 1, online.Config{Delta: 0.125})).CompetitiveRatio(); math.IsInf(ratio, 1) {
		t.Error("the ratio is infinite with half the δ for each of two levels")
	}
	// For ℓ∞ on 16 machines, α = 1, g = 4·ln 16 = 11.090 and ζ = exp(1/4), so R =
	// 21.683. For Top-2 on 2, α = 6.420, g = 30.817, ζ = exp(1/2) and R = 174.77.
	for _, c := range []struct {
		norm     norms.Norm
		machines int
		config   online.Config
		want     float64
	}{
		{instances.LInf, 16, online.Config{Estimate: 1}, 2 * (21.683 + 11.090)},
		{instances.LInf, 16, online.Config{}, 2 * (2*21.683 + 11.090)},
		{norms.TopK{K: 2}, 2, online.Config{Estimate: 1}, 2 * (174.77 + 30.817)},
		{instances.LInf, 16, online.Config{Sharpness: 0.7}, math.Inf(1)},
		// Nested δs add, and 1/4 + 2·1/4 is above ln 2.
		{nested, 1, online.Config{}, math.Inf(1)},
	} {
		if got := must(online.NewLoadBalancer(c.norm, c.machines, c.config)).CompetitiveRatio(); !scalar.EqualWithinRel(got, c.want, 1e-4) {
			t.Errorf("%v with %+v: the ratio is %v, want %v", c.norm, c.config, got, c.want)
		}
	}
}

func TestLowerBoundByHand(t *testing.T) {
	first := []online.Option{online.Dense(1)}
	for name, c := range map[string]struct {
		norm     norms.Norm
		machines int
		config   online.Config
		jobs     [][]online.Option
		want     float64
	}{
		"the largest job": {instances.LInf, 8, online.Config{}, [][]online.Option{first, {online.Dense(5), online.Dense(3), online.Dense(4)}, first}, 3},
		"the mean load":   {instances.LInf, 2, online.Config{}, slices.Repeat([][]online.Option{{online.Dense(3), online.Dense(0, 2)}}, 5), 5},
		// ∇Ψ is exp(δ), and α is exp(δ)·(1 + 1/δ).
		"the mean load over α": {norms.TopK{K: 1}, 1, online.Config{}, slices.Repeat([][]online.Option{first}, 10), 2},
		// R is 41.57. Ψ = 4·ln(exp(x/4) + 255) has risen by that much with the 64th
		// job, and with the 147th once more, from x = 31.5 to 73.5.
		"a guess that stands":   {instances.LInf, 256, online.Config{}, slices.Repeat([][]online.Option{first}, 146), 1},
		"a refuted guess":       {instances.LInf, 256, online.Config{}, slices.Repeat([][]online.Option{first}, 147), 2},
		"no proof, no refuting": {instances.LInf, 256, online.Config{Sharpness: 8}, slices.Repeat([][]online.Option{first}, 147), 1},
		"a huge p":              {norms.Lp{P: 1e17}, 4, online.Config{}, slices.Repeat([][]online.Option{everyMachine(4, func(int) float64 { return 1 })}, 8), 2},
		// Each job's price, 0.58 of its load, would round up to all of it.
		"the least loads": {norms.Lp{P: 2}, 3, online.Config{}, slices.Repeat([][]online.Option{everyMachine(3, func(int) float64 { return 5e-324 })}, 3), 5e-324},
	} {
		if got := must(instances.Balance(c.norm, c.machines, c.jobs, c.config)).LowerBound(); !(math.Abs(got/c.want-1) < 1e-9) {
			t.Errorf("%s: the lower bound is %v, want %v", name, got, c.want)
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
	for c, want := range map[online.Config]string{
		{Estimate: -1}: "estimate", {Estimate: math.Inf(1)}: "estimate", {Sharpness: math.NaN()}: "sharpness", {Delta: 1}: "delta",
	} {
		if _, err := online.NewLoadBalancer(instances.LInf, 2, c); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("error for %+v is %v, want one about %s", c, err, want)
		}
	}
	for _, atTheLimit := range []float64{1e-100, 1e100} {
		must(online.NewLoadBalancer(instances.LInf, 2, online.Config{Estimate: atTheLimit}))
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

// BenchmarkOptionOnEveryMachine should grow about as the machines do. One value
// of Ψ is the peer: trying every option in full takes as many as there are.
func BenchmarkOptionOnEveryMachine(b *testing.B) {
	norm := norms.TopK{K: 10}
	for _, machines := range []int{1000, 4000, 16_000} {
		for _, c := range []struct {
			name   string
			spread float64
		}{{"equal", 0}, {"nearly equal", 1e-3}} {
			random := rand.New(rand.NewPCG(1, 0))
			amount := func(int) float64 { return 1 + c.spread*random.Float64() }
			balancer := must(online.NewLoadBalancer(norm, machines, online.Config{Estimate: 40}))
			must(balancer.Assign([]online.Option{slices.Concat(everyMachine(machines, amount)...)}))
			job := everyMachine(machines, amount)
			b.Run(fmt.Sprintf("%d/%s/job", machines, c.name), func(b *testing.B) {
				for b.Loop() {
					must(balancer.Assign(job))
				}
			})
			b.Run(fmt.Sprintf("%d/%s/one value", machines, c.name), func(b *testing.B) {
				psi, loads := must(gradstable.New(norm, machines, 0.25/40, 0.25)), balancer.Loads()
				for b.Loop() {
					psi.Value(loads)
				}
			})
		}
	}
}
