package gradstable

import (
	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
	"github.com/gradstable/gradstable/pkg/norms"
)

// sum is a positive combination of approximations. Each part is stable against
// the whole norm, so the sum is too.
type sum struct {
	factors   []float64
	parts     []Approximation
	guarantee Guarantee
}

// newScaled smooths β‖·‖ as β times Ψ at scale βε, which keeps the guarantee.
func newScaled(n norms.Scaled, dim int, epsilon, delta float64) (Approximation, error) {
	psi, err := New(n.Norm, dim, n.Factor*epsilon, delta)
	if err != nil {
		return nil, err
	}
	return sum{factors: []float64{n.Factor}, parts: []Approximation{psi}, guarantee: psi.Guarantee()}, nil
}

func (s sum) Value(x []float64) float64 {
	value := 0.0
	for i, part := range s.parts {
		value += s.factors[i] * part.Value(x)
	}
	return value
}

func (s sum) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	scratch := make([]float64, len(x))
	for i, part := range s.parts {
		floats.AddScaled(dst, s.factors[i], part.Gradient(scratch, x))
	}
	return dst
}

func (s sum) Probe(x []float64) sparse.Probe {
	probes := make([]sparse.Probe, len(s.parts))
	for i, part := range s.parts {
		probes[i] = sparse.Around(part, x)
	}
	return func(y sparse.Vector) (value float64) {
		for i, probe := range probes {
			value += s.factors[i] * probe(y)
		}
		return value
	}
}

func (s sum) Guarantee() Guarantee { return s.guarantee }
