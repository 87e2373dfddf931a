package instances

import (
	"slices"

	"github.com/gradstable/gradstable/pkg/online"
)

// In the instances of this file, one machine looks best to every job, and the
// optimum gives each job a machine of its own.

// FreeMachine returns a placement of n jobs. Each can go on a shared machine for
// nothing, on one of its own at a cost of 1, or on a huge one at a great cost.
// Heeding only cost overloads the first n times; heeding only load pays a
// thousand times the optimum.
func FreeMachine(n int) Placing {
	p := Placing{Capacities: [][]float64{append(slices.Repeat([]float64{1}, n+1), 1e9)}, Optimum: float64(n - 1)}
	on := func(machine int, cost float64) online.Tuple {
		return online.Tuple{Loads: []online.Load{{Machine: machine, Amount: 1}}, Cost: cost}
	}
	for i := range n {
		p.Jobs = append(p.Jobs, []online.Tuple{on(n, 0), on(i, 1), on(n+1, 1000)})
	}
	return p
}

// CheapMachine returns an assignment of n jobs. Each costs 1 on machine 0 and
// dearer on a machine of its own, or takes very long. Dearer is between 1 and
// √3, so that the optimum has one job on machine 0, and piling them all there
// costs n/dearer² times as much.
func CheapMachine(n int, dearer float64) Assigning {
	a := Assigning{Machines: n, Optimum: 1 + float64(n-1)*dearer*dearer}
	for i := range n {
		a.Jobs = append(a.Jobs, []online.Plan{
			{Cost: online.Dense(1)},
			{Cost: online.Option{{Machine: i, Amount: dearer}}},
			{Duration: online.Dense(1000)},
		})
	}
	return a
}
