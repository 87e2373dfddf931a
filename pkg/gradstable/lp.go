package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
)

// pOfInfinity is the p from which d^(1/p) rounds to 1, so that a float64 cannot
// tell ℓp from ℓ∞.
const pOfInfinity = 1e18

// shiftedLp smooths ℓp for finite p: Ψ(x) = ‖x + c·1‖_p − c, with the shift
// c = (p−1)/(ε·‖1‖_p).
//
// The shift grows with p, and x + c would round x away. So each coordinate is
// taken by its distance from the largest one, top.
type shiftedLp struct {
	dim      int
	p, shift float64
}

func newLp(p float64, dim int, epsilon float64) Approximation {
	if p >= pOfInfinity {
		return softmax{dim: dim, epsilon: epsilon}
	}
	return shiftedLp{dim: dim, p: p, shift: (p - 1) / (epsilon * math.Pow(float64(dim), 1/p))}
}

// power returns ((v + c)/(top + c))^exponent.
func (l shiftedLp) power(v, top, exponent float64) float64 {
	if v == top { // even if both are 0, and so is c
		return 1
	}
	if gap := (top - v) / (top + l.shift); gap < 0.5 {
		return math.Exp(exponent * math.Log1p(-gap))
	}
	return math.Pow((v+l.shift)/(top+l.shift), exponent)
}

// powers returns the largest coordinate, and (‖x + c‖/(top + c))^p.
func (l shiftedLp) powers(x []float64) (top, sum float64) {
	top = floats.Max(x)
	for _, v := range x {
		sum += l.power(v, top, l.p)
	}
	return top, sum
}

// root returns Ψ from the results of powers.
func (l shiftedLp) root(top, sum float64) float64 {
	return top + (top+l.shift)*math.Expm1(math.Log(sum)/l.p)
}

func (l shiftedLp) Value(x []float64) float64 { return l.root(l.powers(x)) }

func (l shiftedLp) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	top, sum := l.powers(x)
	atTop := math.Pow(sum, (1-l.p)/l.p)
	for i, v := range x {
		dst[i] = atTop * l.power(v, top, l.p-1)
	}
	return dst
}

func (l shiftedLp) Probe(x []float64) sparse.Probe {
	top, sum := l.powers(x)
	return func(y sparse.Vector) float64 {
		return l.root(raise(x, y, top, sum, func(v, top float64) float64 { return l.power(v, top, l.p) }))
	}
}

func (l shiftedLp) Guarantee() Guarantee {
	return Guarantee{Alpha: 1, Gamma: min(l.p-1, math.Log(float64(l.dim)))}
}

func (l shiftedLp) shifted(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	copy(dst, x)
	floats.AddConst(l.shift, dst)
	return dst
}
