package norms

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Symmetric is any norm that does not change when coordinates are permuted,
// given by its value alone. Package gradstable smooths it through [Reduce].
type Symmetric func(x []float64) float64

// Value returns n(x).
func (n Symmetric) Value(x []float64) float64 { return n(x) }

// Validate checks that there is a function.
func (n Symmetric) Validate() error {
	if n == nil {
		return errors.New("norms: a symmetric norm needs a function")
	}
	return nil
}

// FromWeights returns the norm max over w of Σ_i w[i]·Top-(i+1). Every monotone
// symmetric norm has that form, for some set of weights that are not negative.
func FromWeights(weights ...[]float64) Max {
	var n Max
	for _, w := range weights {
		// The i-th largest coordinate counts in Top-i and all that follow.
		ordered := slices.Clone(w)
		for i := len(w) - 2; i >= 0; i-- {
			ordered[i] += ordered[i+1]
		}
		n = append(n, Ordered{Weights: ordered})
	}
	return n
}

// Reduce returns |||x||| = max_j c_j·Top-2^j(x) for a monotone symmetric norm on
// vectors of length dim (d), and a distortion D ≤ ⌊log₂ d⌋ + 1 such that
//
//	‖x‖ ≤ |||x||| ≤ D·‖x‖.
//
// The paper reaches D = 2·log₂ d from a set of weights that describes the norm.
// The values φ(k) = ‖1_k‖ at k ones are enough. Take k = 1, 2, 4, … up to d, and
// L(x) = max_k φ(k)/k·Top-k(x).
//
// L(x) ≤ ‖x‖: zeroing all but the k largest coordinates does not raise a
// monotone norm, nor does averaging those k raise a convex symmetric one. That
// leaves Top-k(x)/k times 1_k.
//
// ‖x‖ ≤ D·L(x): for k ≤ i < 2k, the i-th largest coordinate is at most
// Top-k(x)/k ≤ L(x)/φ(k). So x, sorted, is at most L(x)·z, where z_i = 1/φ(k),
// and D = ‖z‖ will do. Each of the ⌊log₂ d⌋ + 1 blocks of z has norm at most 1.
//
// Hence c_j = D·φ(2^j)/2^j.
func Reduce(n Norm, dim int) (reduced Max, distortion float64, err error) {
	if err := Validate(n); err != nil {
		return nil, 0, err
	}
	phi, err := atOnes(dim, n.Value)
	if err != nil {
		return nil, 0, err
	}
	z := make([]float64, dim)
	for i := range z {
		z[i] = 1 / phi[bits.Len(uint(i+1))-1]
	}
	distortion = n.Value(z)
	return dyadic(phi, distortion), distortion, nil
}

// ReduceBall is [Reduce] for a norm that is known only by a Ball-Optimization
// oracle: ball(x) is the largest ⟨x, v⟩ over all v with ‖v‖ ≤ 1. The distortion
// is ⌊log₂ d⌋ + 1, and so is the number of calls.
//
// The paper's appendix tests (d/ε)^O(1/ε) candidate weights against the oracle.
// But averaging the first k coordinates of v and zeroing the rest keeps ⟨1_k, v⟩
// and does not raise ‖v‖. So the best v for 1_k is 1_k/φ(k), and the oracle
// gives φ(k) = k/ball(1_k).
func ReduceBall(ball func(x []float64) float64, dim int) (reduced Max, distortion float64, err error) {
	if ball == nil {
		return nil, 0, errors.New("norms: no oracle given")
	}
	phi, err := atOnes(dim, ball)
	if err != nil {
		return nil, 0, err
	}
	for j, dual := range phi {
		phi[j] = math.Ldexp(1, j) / dual
	}
	distortion = float64(len(phi))
	return dyadic(phi, distortion), distortion, nil
}

// atOnes returns f at 1, 2, 4, … ones, padded with zeros to length dim.
func atOnes(dim int, f func([]float64) float64) ([]float64, error) {
	if dim < 1 {
		return nil, fmt.Errorf("norms: dimension is %d, must be at least 1", dim)
	}
	var values []float64
	for k := 1; k <= dim; k *= 2 {
		x := make([]float64, dim)
		for i := range k {
			x[i] = 1
		}
		v := f(x)
		// Bisection on a function that never passes 1 ends at a denormal,
		// whose reciprocal overflows.
		if !(v > 0) || math.IsInf(v, 1) || math.IsInf(1/v, 1) {
			return nil, fmt.Errorf("norms: the value at %d ones is %v, must be positive and finite", k, v)
		}
		values = append(values, v)
	}
	return values, nil
}

// dyadic returns max_j distortion·phi[j]/2^j·Top-2^j.
func dyadic(phi []float64, distortion float64) Max {
	// Top-1 is ℓ∞, which is smoothed with less error.
	n := Max{Scaled{Factor: distortion * phi[0], Norm: Lp{P: math.Inf(1)}}}
	for j := 1; j < len(phi); j++ {
		n = append(n, Scaled{Factor: distortion * math.Ldexp(phi[j], -j), Norm: TopK{K: 1 << j}})
	}
	return n
}
