package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// softmax smooths ℓ∞: Ψ(x) = ln(Σ exp(ε·x_i))/ε.
type softmax struct {
	dim     int
	epsilon float64
}

func (s softmax) Value(x []float64) float64 {
	largest, sum := floats.Max(x), 0.0
	for _, v := range x {
		sum += math.Exp(s.epsilon * (v - largest))
	}
	return largest + math.Log(sum)/s.epsilon
}

func (s softmax) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	largest := floats.Max(x)
	for i, v := range x {
		dst[i] = math.Exp(s.epsilon * (v - largest))
	}
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

func (s softmax) Guarantee() Guarantee {
	return Guarantee{Alpha: 1, Gamma: math.Log(float64(s.dim))}
}
