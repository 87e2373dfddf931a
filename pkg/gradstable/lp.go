package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// shiftedLp smooths ℓp for finite p: Ψ(x) = ‖x + c·1‖_p − c, with the shift
// c = (p−1)/(ε·‖1‖_p).
type shiftedLp struct {
	dim      int
	p, shift float64
}

func newShiftedLp(p float64, dim int, epsilon float64) shiftedLp {
	return shiftedLp{dim: dim, p: p, shift: (p - 1) / (epsilon * math.Pow(float64(dim), 1/p))}
}

func (l shiftedLp) Value(x []float64) float64 {
	return norms.Lp{P: l.p}.Value(l.shifted(nil, x)) - l.shift
}

func (l shiftedLp) Gradient(dst, x []float64) []float64 {
	dst = l.shifted(dst, x)
	norm := norms.Lp{P: l.p}.Value(dst)
	for i, v := range dst {
		// For p = 1 at the origin this is NaN^0, which is 1 as it should be.
		dst[i] = math.Pow(v/norm, l.p-1)
	}
	return dst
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
