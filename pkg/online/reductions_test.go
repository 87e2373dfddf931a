package online_test

import (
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

func TestVectorSchedulerAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, n := range instances.Norms {
		// The theorem's error for the nested norm. ℓ∞ adds nothing to the
		// maxima but its γ of ln 3.
		g := guarantee(n.Norm, 3)
		g.Gamma = 2*max(g.Gamma, math.Log(3)) + 2*math.Log(2)*g.Alpha
		for range 5 {
			s := instances.RandomScheduling(random, instances.LInf, n.Norm)
			checkAgainstOptimum(t, g, s.Optimum, func(c online.Config) certified { return must(s.Run(c)) })
		}
	}
}

func TestVectorSchedulerGivesEachResourceItsNorm(t *testing.T) {
	s := must(online.NewVectorScheduler([]norms.Norm{instances.LInf, norms.Lp{P: 1}}, 2, online.Config{Estimate: 3, Sharpness: 8}))
	var choices []int
	// Machine 0 is always a little cheaper. That settles it under ℓ1 only.
	for _, job := range [][][]float64{{{1, 0}, {1.1, 0}}, {{1, 0}, {1.1, 0}}, {{0, 1}, {0, 1.1}}, {{0, 1}, {0, 1.1}}, {nil, {0, 1}}} {
		choices = append(choices, must(s.Assign(job)))
	}
	if want := []int{0, 1, 0, 0, 1}; !slices.Equal(choices, want) {
		t.Errorf("choices are %v, want %v", choices, want)
	}
	if loads := slices.Concat(s.Loads()...); !slices.Equal(loads, []float64{1, 1.1, 2, 1}) || s.Cost() != 3 {
		t.Errorf("loads are %v and cost %v", s.Loads(), s.Cost())
	}
}

func TestPlacementAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	bound := proofBound(guarantee(instances.LInf, 5), 1, 1)
	for range 20 {
		instance := instances.RandomPlacing(random)
		for estimate, factor := range map[float64]float64{instance.Optimum: 1, 0: 4} {
			p := must(instance.Run(online.Config{Estimate: estimate}))
			if !(p.Cost() <= factor*bound*instance.Optimum && p.Utilization() <= factor*bound) {
				t.Errorf("estimate %v: cost is %v of %v and utilisation %v, with a bound of %v", estimate, p.Cost(), instance.Optimum, p.Utilization(), bound)
			}
		}
	}
}

// Each job can go on a shared machine for nothing, or on one of its own at a
// cost of 1, or on a huge one at a great cost. Heeding only cost overloads the
// first n times; heeding only load pays a thousand times the optimum.
func TestPlacementWeighsCostAgainstCapacity(t *testing.T) {
	const n = 2000
	instance := instances.Placing{Capacities: [][]float64{append(slices.Repeat([]float64{1}, n+1), 1e9)}, Optimum: n - 1}
	on := func(machine int, cost float64) online.Tuple {
		return online.Tuple{Loads: []online.Load{{Machine: machine, Amount: 1}}, Cost: cost}
	}
	for i := range n {
		instance.Jobs = append(instance.Jobs, []online.Tuple{on(n, 0), on(i, 1), on(n+1, 1000)})
	}
	bound := proofBound(guarantee(instances.LInf, n+3), 1, 1)
	// The guesses are at most 0, 1, 2, 4, … up to 2·OPT.
	for estimate, guesses := range map[float64]float64{instance.Optimum: 1, 0: math.Log2(n) + 3} {
		p := must(instance.Run(online.Config{Estimate: estimate}))
		if !(p.Cost() <= bound*instance.Optimum && p.Utilization() <= guesses*bound) {
			t.Errorf("estimate %v: cost is %v and utilisation %v, with a bound of %v", estimate, p.Cost(), p.Utilization(), bound)
		}
	}
}

func TestPlacementGoesOnWhenNothingFits(t *testing.T) {
	p := must(online.NewPlacement([][]float64{{1}}, online.Config{}))
	for _, cost := range []float64{0, 1, 0} {
		must(p.Assign([]online.Tuple{{Loads: []online.Load{{Amount: 1000}}, Cost: cost}}))
	}
	if p.Cost() != 1 || p.Utilization() != 3000 || p.Loads()[0][0] != 3000 {
		t.Errorf("cost is %v, utilisation %v and loads %v", p.Cost(), p.Utilization(), p.Loads())
	}
}

func TestAssignmentAgainstBruteForce(t *testing.T) {
	// The gauges are multiples of ℓ2 and ℓ1, smoothed as any symmetric norm.
	squares, sum := guarantee(norms.Symmetric(norms.Lp{P: 2}.Value), 3), guarantee(norms.Symmetric(floats.Sum), 3)
	g := gradstable.Guarantee{Alpha: max(squares.Alpha, sum.Alpha), Gamma: 2 * (squares.Gamma + sum.Gamma), Delta: 0.25}
	gauge := proofBound(g, 2, 2)
	random := rand.New(rand.NewPCG(1, 0))
	for range 10 {
		instance := instances.RandomAssigning(random)
		for _, estimate := range []float64{instance.Optimum, 0} {
			ratio := must(instance.Run(online.Config{Estimate: estimate})).Cost() / instance.Optimum
			if !(ratio >= 1-1e-9 && ratio <= 2*gauge*gauge) {
				t.Errorf("estimate %v: the ratio is %v, want at most %v", estimate, ratio, 2*gauge*gauge)
			}
		}
	}
}

// The proof's bound is far too loose to catch a lazy algorithm, and this is
// not. One machine is a little cheaper for every job, and piling them on it
// costs n times the optimum. Ignoring durations is worse.
func TestAssignmentSpreadsConvexCosts(t *testing.T) {
	const n = 32
	optimum := 1 + (n-1)*1.01*1.01
	for _, estimate := range []float64{optimum, 0} {
		a := must(online.NewAssignment(instances.SumOfPowers(2), instances.SumOfPowers(1), n, online.Config{Estimate: estimate}))
		for i := range n {
			must(a.Assign([]online.Plan{
				{Cost: online.Dense(1)},
				{Cost: online.Option{{Machine: i, Amount: 1.01}}},
				{Duration: online.Dense(1000)},
			}))
		}
		if _, duration := a.Loads(); !(a.Cost() <= 2*optimum) || floats.Sum(duration) != 0 {
			t.Errorf("estimate %v: cost is %v against %v, with durations %v", estimate, a.Cost(), optimum, duration)
		}
	}
}

func TestReductionsRefuseBadInput(t *testing.T) {
	square := instances.SumOfPowers(2)
	scheduler := must(online.NewVectorScheduler([]norms.Norm{instances.LInf}, 2, online.Config{}))
	placement := must(online.NewPlacement([][]float64{{1}, {1}}, online.Config{}))
	assignment := must(online.NewAssignment(instances.SumOfPowers(4), square, 1, online.Config{}))
	for want, err := range map[string]error{
		"no resources":                 second(online.NewVectorScheduler(nil, 2, online.Config{})),
		"loads for 1 machines":         second(scheduler.Assign([][]float64{{1}})),
		"machine 1: has loads for 2":   second(scheduler.Assign([][]float64{{1}, {1, 1}})),
		"machine 0, resource 0":        second(scheduler.Assign([][]float64{{-1}, {1}})),
		"no option":                    second(scheduler.Assign([][]float64{nil, nil})),
		"side 0, machine 1: capacity":  second(online.NewPlacement([][]float64{{1, 0}}, online.Config{})),
		"one on each of 2 sides":       second(placement.Assign([]online.Tuple{{Loads: []online.Load{{}}}})),
		"side 0: no machine 1":         second(placement.Assign([]online.Tuple{{Loads: []online.Load{{Machine: 1}, {}}}})),
		"cost is NaN":                  second(placement.Assign([]online.Tuple{{Loads: []online.Load{{}, {}}, Cost: math.NaN()}})),
		"at the origin":                second(online.NewAssignment(square, func([]float64) float64 { return 1 }, 1, online.Config{})),
		"duration: machine 0: load is": second(assignment.Assign([]online.Plan{{Duration: online.Dense(-1)}})),
		"overflow":                     second(assignment.Assign([]online.Plan{{Cost: online.Dense(1e100)}})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want %q", err, want)
		}
	}
	if cost := scheduler.Cost() + placement.Cost() + assignment.Cost(); cost != 0 {
		t.Errorf("refused jobs cost %v", cost)
	}
}

func second[T any](_ T, err error) error { return err }
