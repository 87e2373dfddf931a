package instances

import (
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

// LInf is the largest load.
var LInf = norms.Lp{P: math.Inf(1)}

// A NamedNorm is a norm with a name for tables and test output.
type NamedNorm struct {
	Name string
	Norm norms.Norm
}

// Norms holds one symmetric norm of each kind.
var Norms = []NamedNorm{
	{"ℓ∞", LInf},
	{"ℓ2", norms.Lp{P: 2}},
	{"Top-2", norms.TopK{K: 2}},
	{"ordered", norms.Ordered{Weights: []float64{3, 1, 1, 0.5}}},
	{"max", norms.Max{LInf, norms.Scaled{Factor: 0.4, Norm: norms.Lp{P: 1}}}},
	{"Orlicz", norms.Orlicz{F: math.Expm1}},
}

// SumOfPowers returns the function Σ x_i^p, which has growth order p.
func SumOfPowers(p float64) func([]float64) float64 {
	return func(x []float64) (sum float64) {
		for _, v := range x {
			sum += math.Pow(v, p)
		}
		return sum
	}
}
