package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
)

// softmax smooths ℓ∞: Ψ(x) = ln(Σ exp(ε·x_i))/ε.
type softmax struct {
	dim     int
	epsilon float64
}

func (s softmax) term(v, top float64) float64 { return math.Exp(s.epsilon * (v - top)) }

// terms returns the largest coordinate, and the sum of the terms relative to it.
func (s softmax) terms(x []float64) (top, sum float64) {
	top = floats.Max(x)
	for _, v := range x {
		sum += s.term(v, top)
	}
	return top, sum
}

// log returns Ψ from the results of terms.
func (s softmax) log(top, sum float64) float64 { return top + math.Log(sum)/s.epsilon }

func (s softmax) Value(x []float64) float64 { return s.log(s.terms(x)) }

func (s softmax) Probe(x []float64) sparse.Probe {
	top, sum := s.terms(x)
	return func(y sparse.Vector) float64 { return s.log(raise(x, y, top, sum, s.term)) }
}

// raise takes the largest coordinate of x and Σ term(x_i, top), and returns them
// for x + y. A term is f(x_i)/f(top) for a rising f, so none overflows.
func raise(x []float64, y sparse.Vector, top, sum float64, term func(v, top float64) float64) (newTop, newSum float64) {
	newTop = top
	for _, e := range y {
		newTop = max(newTop, x[e.Index]+e.Amount)
	}
	newSum = sum * term(top, newTop)
	for _, e := range y {
		newSum += term(x[e.Index]+e.Amount, newTop) - term(x[e.Index], newTop)
	}
	return newTop, newSum
}

func (s softmax) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	top := floats.Max(x)
	for i, v := range x {
		dst[i] = s.term(v, top)
	}
	floats.Scale(1/floats.Sum(dst), dst)
	return dst
}

func (s softmax) Guarantee() Guarantee {
	return Guarantee{Alpha: 1, Gamma: math.Log(float64(s.dim))}
}
