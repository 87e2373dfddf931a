// Package instances holds the instances on which the paper's algorithms are
// measured, and the lazy strategies that they must beat. The tests and
// hack/evidence share them.
package instances

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// TrapOptimum is the optimal ℓ∞ cost of [Trap]. It is just above 1, so that
// the lazy strategies go wrong by choice and not by the order of a tie.
const TrapOptimum = 1.01

// Trap returns load-balancing jobs for a power of two of machines, 16 or more.
// It has three parts, each on machines of its own.
func Trap(machines int) (jobs [][]online.Option) {
	either := func(a, b online.Load) { jobs = append(jobs, []online.Option{{a}, {b}}) }
	on := func(machine int, amount float64) online.Load { return online.Load{Machine: machine, Amount: amount} }
	quarter := machines / 4
	// A ladder. Each rung raises ℓ∞ a little less than the right choice
	// would, so greedy on the bare norm climbs to m/4 − 1.
	for i := 1; i < quarter; i++ {
		either(on(i, float64(i)), on(i-1, TrapOptimum))
	}
	// A magnet. One machine is a little cheaper for every job, so choosing
	// the least total load piles m/4 − 1 on it.
	for i := 1; i < quarter; i++ {
		either(on(quarter, 1), on(quarter+i, TrapOptimum))
	}
	// A tournament. The first of two equal machines goes on to the next
	// round, so an algorithm that takes the first in a tie reaches log₂(m/2).
	for half := quarter; half >= 1; half /= 2 {
		for i := range half {
			either(on(2*quarter+i, 1), on(2*quarter+half+i, 1))
		}
	}
	return jobs
}

// RandomJobs returns dense load vectors, by job and option. Sizes span two
// orders of magnitude, and about half of the entries are zero.
func RandomJobs(random *rand.Rand, jobs, options, machines int) [][][]float64 {
	all := make([][][]float64, jobs)
	for j := range all {
		size := math.Pow(10, 2*random.Float64()-1)
		for range options {
			loads := make([]float64, machines)
			for range (machines + 1) / 2 {
				loads[random.IntN(machines)] += size * (0.1 + random.Float64())
			}
			all[j] = append(all[j], loads)
		}
	}
	return all
}

// Options converts dense load vectors, by job and option.
func Options(jobs [][][]float64) [][]online.Option {
	all := make([][]online.Option, len(jobs))
	for j, job := range jobs {
		for _, loads := range job {
			all[j] = append(all[j], online.Dense(loads...))
		}
	}
	return all
}

// Balance runs the library's load balancer on the jobs.
func Balance(norm norms.Norm, machines int, jobs [][]online.Option, config online.Config) (*online.LoadBalancer, error) {
	balancer, err := online.NewLoadBalancer(norm, machines, config)
	if err != nil {
		return nil, err
	}
	return balancer, assignAll(balancer.Assign, jobs)
}

// Greedy returns the loads left by giving each job the option after which f
// is least. It tries every option in full.
func Greedy(f func([]float64) float64, machines int, jobs [][]online.Option) []float64 {
	loads := make([]float64, machines)
	for _, options := range jobs {
		before, least := loads, math.Inf(1)
		for _, o := range options {
			after := plus(before, o)
			if value := f(after); value < least {
				loads, least = after, value
			}
		}
	}
	return loads
}

// BruteForce returns the least f of the loads, over every choice of options.
func BruteForce(f func([]float64) float64, machines int, jobs [][]online.Option) float64 {
	var search func(loads []float64, jobs [][]online.Option) float64
	search = func(loads []float64, jobs [][]online.Option) float64 {
		if len(jobs) == 0 {
			return f(loads)
		}
		least := math.Inf(1)
		for _, o := range jobs[0] {
			least = min(least, search(plus(loads, o), jobs[1:]))
		}
		return least
	}
	return search(make([]float64, machines), jobs)
}

func plus(loads []float64, o online.Option) []float64 {
	sum := slices.Clone(loads)
	for _, l := range o {
		sum[l.Machine] += l.Amount
	}
	return sum
}
