package norms_test

import (
	"fmt"
	"log"
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

func Example() {
	loads := []float64{3, 0, 4, 12}
	fmt.Println(norms.Lp{P: math.Inf(1)}.Value(loads))
	fmt.Println(norms.Lp{P: 2}.Value(loads))
	fmt.Println(norms.TopK{K: 2}.Value(loads))
	fmt.Println(norms.Ordered{Weights: []float64{3, 2, 1}}.Value(loads))
	// Output:
	// 12
	// 13
	// 16
	// 47
}

// The busiest rack, or the two busiest machines, whichever is worse.
func ExampleComposed() {
	racks := norms.Matrix{{1, 1, 1, 0}, {0, 0, 0, 1}}
	worst := norms.Lp{P: math.Inf(1)}
	norm := norms.Composed{Outer: worst, Inner: []norms.Part{
		{Norm: worst, Map: racks},
		{Norm: norms.TopK{K: 2}, Map: norms.Span{To: 4}},
	}}
	fmt.Println(norm.Value([]float64{3, 3, 3, 4}))
	// Output: 9
}

func ExampleReduce() {
	norm := norms.Orlicz{F: math.Expm1}
	loads := []float64{3, 0, 4, 12}
	reduced, distortion, err := norms.Reduce(norm, len(loads))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f ≤ %.1f ≤ %.1f\n", norm.Value(loads), reduced.Value(loads), distortion*norm.Value(loads))
	// Output: 23.3 ≤ 41.9 ≤ 45.8
}
