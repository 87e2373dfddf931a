package gradstable

import (
	"gonum.org/v1/gonum/floats"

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

// newOrdered smooths an ordered norm as Σ_k (w_k − w_{k+1})·Top-k.
//
// The weights and the sorted loads both fall, so by Chebyshev's sum inequality
// the norm is at least m_k·Top-k, where m_k is the mean of the first k weights.
// Top-k at scale ε·m_k is therefore stable against the norm at scale ε.
func newOrdered(weights []float64, dim int, epsilon, delta float64) Approximation {
	weights = weights[:min(len(weights), dim)]
	var s sum
	total := 0.0
	for i, drop := range weights {
		total += drop
		k := i + 1
		if k < len(weights) {
			drop -= weights[k]
		}
		if drop == 0 {
			continue
		}
		mean := total / float64(k)
		var part Approximation = newTopK(k, dim, epsilon*mean, delta)
		if k == 1 { // Top-1 is ℓ∞, which the softmax smooths with less error.
			part = softmax{dim: dim, epsilon: epsilon * mean}
		}
		s.factors, s.parts = append(s.factors, drop), append(s.parts, part)
		g := part.Guarantee()
		s.guarantee.Alpha = max(s.guarantee.Alpha, g.Alpha)
		s.guarantee.Gamma += drop * g.Gamma / mean
		s.guarantee.Delta = max(s.guarantee.Delta, g.Delta)
	}
	return s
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

func (s sum) Guarantee() Guarantee { return s.guarantee }
