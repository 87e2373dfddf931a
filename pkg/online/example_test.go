package online_test

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// Routing: each request takes the direct edge 0, or a detour over edges 1 and
// 2. The cost is the load of the busiest edge.
func ExampleLoadBalancer() {
	balancer, err := online.NewLoadBalancer(norms.Lp{P: math.Inf(1)}, 3, online.Config{})
	if err != nil {
		log.Fatal(err)
	}
	direct := online.Option{{Machine: 0, Amount: 1}}
	detour := online.Option{{Machine: 1, Amount: 1}, {Machine: 2, Amount: 1}}
	for range 9 {
		if _, err := balancer.Assign([]online.Option{direct, detour}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(balancer.Loads(), balancer.Cost())
	// Output: [6 3 3] 6
}

// Two machines, with CPU and memory. Jobs that need different resources end up
// together.
func ExampleVectorScheduler() {
	worst := norms.Lp{P: math.Inf(1)}
	scheduler, err := online.NewVectorScheduler([]norms.Norm{worst, worst}, 2, online.Config{})
	if err != nil {
		log.Fatal(err)
	}
	for _, job := range [][]float64{{3, 1}, {3, 1}, {1, 3}, {1, 3}} {
		if _, err := scheduler.Assign([][]float64{job, job}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(scheduler.Loads())
	// Output: [[4 4] [4 4]]
}

// Each job needs one of two disks and the only processor. The second disk
// costs twice as much, and is used as the first fills.
func ExamplePlacement() {
	placement, err := online.NewPlacement([][]float64{{3, 3}, {6}}, online.Config{Estimate: 9, Sharpness: 8})
	if err != nil {
		log.Fatal(err)
	}
	processor := online.Load{Machine: 0, Amount: 1}
	for range 6 {
		if _, err := placement.Assign([]online.Tuple{
			{Loads: []online.Load{{Machine: 0, Amount: 1}, processor}, Cost: 1},
			{Loads: []online.Load{{Machine: 1, Amount: 1}, processor}, Cost: 2},
		}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(placement.Loads(), placement.Cost(), placement.Utilization())
	// Output: [[3 3] [6]] 9 1
}

// Energy grows with the square of a machine's load, and time adds up.
func ExampleAssignment() {
	energy := func(x []float64) float64 { return floats.Dot(x, x) }
	assignment, err := online.NewAssignment(energy, floats.Sum, 2, online.Config{})
	if err != nil {
		log.Fatal(err)
	}
	for range 4 {
		if _, err := assignment.Assign([]online.Plan{
			{Cost: online.Dense(1, 0), Duration: online.Dense(1, 0)},
			{Cost: online.Dense(0, 1), Duration: online.Dense(0, 1)},
		}); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(assignment.Cost())
	// Output: 12
}
