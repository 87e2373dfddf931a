package main

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// trials is the number of random instances behind a row.
const trials = 200

// A trial is one instance: its optimum, and a way to run an algorithm on it.
type trial struct {
	optimum float64
	run     func(online.Config) (cost float64)
}

func bruteForceTable() table {
	t := table{{"problem", "guess-and-double", "OPT given", "OPT given, sharpness 8"}}
	row := func(name string, draw func(*rand.Rand) trial) {
		random := rand.New(rand.NewPCG(1, 0))
		var ratios [3][]float64
		for range trials {
			trial := draw(random)
			for i, config := range []online.Config{{}, {Estimate: trial.optimum}, {Estimate: trial.optimum, Sharpness: 8}} {
				ratios[i] = append(ratios[i], trial.run(config)/trial.optimum)
			}
		}
		cells := []string{name}
		for _, r := range ratios {
			cells = append(cells, fmt.Sprintf("%s (%s)", ratio(floats.Sum(r)/trials), ratio(floats.Max(r))))
		}
		t = append(t, cells)
	}

	const machines = 4
	for _, n := range instances.Norms {
		row("load balancing, "+n.Name, func(random *rand.Rand) trial {
			jobs := instances.Options(instances.RandomJobs(random, 6, 3, machines))
			return trial{instances.BruteForce(n.Norm.Value, machines, jobs), func(c online.Config) float64 {
				return must(instances.Balance(n.Norm, machines, jobs, c)).Cost()
			}}
		})
	}
	row("vector scheduling, ℓ∞ and Top-2", func(random *rand.Rand) trial {
		s := instances.RandomScheduling(random, instances.LInf, norms.TopK{K: 2})
		return trial{s.Optimum, func(c online.Config) float64 { return must(s.Run(c)).Cost() }}
	})
	row("2-sided placement, cost", func(random *rand.Rand) trial {
		p := instances.RandomPlacing(random)
		return trial{p.Optimum, func(c online.Config) float64 { return must(p.Run(c)).Cost() }}
	})
	row("2-sided placement, load over capacity", func(random *rand.Rand) trial {
		p := instances.RandomPlacing(random)
		return trial{p.Optimum, func(c online.Config) float64 { return must(p.Run(c)).Utilization() * p.Optimum }}
	})
	row("assignment, Σx² + Σx", func(random *rand.Rand) trial {
		a := instances.RandomAssigning(random)
		return trial{a.Optimum, func(c online.Config) float64 { return must(a.Run(c)).Cost() }}
	})
	return t
}
