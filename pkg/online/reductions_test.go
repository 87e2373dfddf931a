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
	mean := 0.0
	for _, n := range instances.Norms {
		// The theorem's error for the nested norm. ℓ∞ adds nothing to the
		// maxima but its γ of ln 3.
		g := guarantee(n.Norm, 3)
		g.Gamma = 2*max(g.Gamma, math.Log(3)) + 2*math.Log(2)*g.Alpha
		for range 5 {
			s := instances.RandomScheduling(random, instances.LInf, n.Norm)
			mean += checkAgainstOptimum(t, g, s.Optimum, func(c online.Config) certified { return must(s.Run(c)) }) / float64(5*len(instances.Norms))
		}
	}
	nearMeasured(t, mean, 1.423)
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
	const trials = 20
	bound := proofBound(guarantee(instances.LInf, 5), 1, 1)
	for _, c := range []struct{ given, factor, cost, utilization float64 }{{1, 1, 1.027, 0.995}, {0, 4, 0.747, 1.393}} {
		random := rand.New(rand.NewPCG(1, 0))
		var cost, utilization float64
		for range trials {
			instance := instances.RandomPlacing(random)
			p := must(instance.Run(online.Config{Estimate: c.given * instance.Optimum}))
			if !(p.Cost() <= c.factor*bound*instance.Optimum && p.Utilization() <= c.factor*bound) {
				t.Errorf("%+v: cost is %v of %v and utilisation %v, with a bound of %v", c, p.Cost(), instance.Optimum, p.Utilization(), bound)
			}
			cost, utilization = cost+p.Cost()/instance.Optimum/trials, utilization+p.Utilization()/trials
		}
		nearMeasured(t, cost, c.cost)
		nearMeasured(t, utilization, c.utilization)
	}
}

// These are the figures of docs/library.md.
func TestPlacementWeighsCostAgainstCapacity(t *testing.T) {
	instance := instances.FreeMachine(200)
	for config, overload := range map[online.Config]float64{{Estimate: instance.Optimum}: 1, {Sharpness: 8}: 29, {}: 98} {
		// The jobs that are not on the free machine cost 1 each.
		if p := must(instance.Run(config)); p.Utilization() != overload || p.Cost() != 200-overload {
			t.Errorf("%+v: cost is %v and utilisation %v, want %v and %v", config, p.Cost(), p.Utilization(), 200-overload, overload)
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
	const trials = 10
	for given, measured := range map[float64]float64{1: 1.037, 0: 1.184} {
		random, mean := rand.New(rand.NewPCG(1, 0)), 0.0
		for range trials {
			instance := instances.RandomAssigning(random)
			ratio := must(instance.Run(online.Config{Estimate: given * instance.Optimum})).Cost() / instance.Optimum
			if !(ratio >= 1-1e-9 && ratio <= 2*gauge*gauge) {
				t.Errorf("estimate %v·OPT: the ratio is %v, want at most %v", given, ratio, 2*gauge*gauge)
			}
			mean += ratio / trials
		}
		nearMeasured(t, mean, measured)
	}
}

// One job can cost 3, for 9, or take a time of 2. A gauge measures each against
// the estimate E: 3/√E against 2/E. Under the estimate that the job suggests, the
// time is less. Under a far lower one, the cost is.
func TestAssignmentByHand(t *testing.T) {
	plans := []online.Plan{{Cost: online.Dense(3)}, {Duration: online.Dense(2)}}
	for estimate, want := range map[float64][3]float64{0: {0, 2, 2}, 0.45: {0, 2, 2}, 0.44: {3, 0, 9}} {
		a := must(online.NewAssignment(instances.SumOfPowers(2), instances.SumOfPowers(1), 1, online.Config{Estimate: estimate}))
		must(a.Assign(plans))
		if cost, duration := a.Loads(); [3]float64{cost[0], duration[0], a.Cost()} != want {
			t.Errorf("estimate %v: the loads are %v and %v, for %v; want %v", estimate, cost, duration, a.Cost(), want)
		}
	}
}

// At the paper's sharpness Ψ is so nearly linear that it spreads the jobs only if
// that costs next to nothing. These are the figures of docs/library.md.
func TestAssignmentSpreadsConvexCosts(t *testing.T) {
	for _, c := range []struct{ dearer, given, sharpness, want float64 }{
		{1.01, 1, 0, 1.06}, {1.01, 0, 0, 1},
		{1.5, 1, 0, 14.47}, {1.5, 0, 0, 3.72}, {1.5, 1, 8, 1.21}, {1.5, 0, 8, 1.01},
	} {
		instance := instances.CheapMachine(32, c.dearer)
		a := must(instance.Run(online.Config{Estimate: c.given * instance.Optimum, Sharpness: c.sharpness}))
		if _, duration := a.Loads(); !(math.Abs(a.Cost()/instance.Optimum-c.want) < 0.01) || floats.Sum(duration) != 0 {
			t.Errorf("%+v: the ratio is %v, with durations %v", c, a.Cost()/instance.Optimum, duration)
		}
	}
}

// The first job's value is below the least float64 with all its digits.
func TestAssignmentAfterATinyJob(t *testing.T) {
	for _, tiny := range []online.Plan{{Cost: online.Dense(2e-16)}, {Duration: online.Dense(5e-324)}, {}} {
		a := must(online.NewAssignment(instances.SumOfPowers(20), instances.SumOfPowers(1), 2, online.Config{}))
		if choice := must(a.Assign([]online.Plan{{Cost: online.Dense(1)}, tiny})); choice != 1 {
			t.Errorf("%v was not chosen", tiny)
		}
		for range 2 {
			must(a.Assign([]online.Plan{{Cost: online.Dense(1)}, {Cost: online.Dense(0, 1)}}))
		}
		if !(math.Abs(a.Cost()-2) < 1e-9) {
			t.Errorf("after %v the cost is %v, want 2", tiny, a.Cost())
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
		"side 1: no machine 1":         second(placement.Assign([]online.Tuple{{Loads: []online.Load{{}, {Machine: 1}}}})),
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
