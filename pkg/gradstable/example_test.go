package gradstable_test

import (
	"fmt"
	"log"
	"math"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// ℓ∞ sees only the machine at 0.9. Ψ also sees the one that is close behind.
func ExampleNew() {
	psi, err := gradstable.New(norms.Lp{P: math.Inf(1)}, 3, 8, 0.25)
	if err != nil {
		log.Fatal(err)
	}
	x := []float64{0.9, 0.8, 0.1}
	fmt.Printf("Ψ = %.2f, ∇Ψ = %.2f\n", psi.Value(x), psi.Gradient(nil, x))
	fmt.Printf("%+.2v\n", psi.Guarantee())
	// Output:
	// Ψ = 0.95, ∇Ψ = [0.69 0.31 0.00]
	// {Alpha:1 Gamma:1.1 Delta:0}
}

// A Ψ that is right for one scale is too sharp for a smaller one.
func ExampleCheck() {
	norm := norms.TopK{K: 2}
	psi, err := gradstable.New(norm, 8, 4, 0.9)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(gradstable.Check(psi, norm, 8, 4, 200, 1))
	fmt.Printf("%.21v\n", gradstable.Check(psi, norm, 8, 0.04, 200, 1))
	// Output:
	// <nil>
	// gradstable: stability
}
