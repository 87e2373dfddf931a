package gradstable

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// maxNoise bounds the noise that the sampled construction stores to 128 MiB.
const maxNoise = 1 << 24

// SampledTopK is the Top-k norm, smoothed by sampling as in the paper's
// appendix. It is a cross-check for the closed form that [norms.TopK] gets,
// which is exact and far cheaper.
//
// Ψ averages ‖x + ν‖_Top-K over s = max(4d²·ln(4d/ρ), 16d²/ρ) draws of ν, at half
// the given δ, and adds a small multiple of ‖x‖₁ to cover the sampling error. It
// is piecewise linear.
type SampledTopK struct {
	norms.TopK
	// Failure (ρ) is the probability that the draws miss the guarantee.
	Failure float64
	Seed    uint64
}

// Approximate implements [Approximable].
func (n SampledTopK) Approximate(dim int, epsilon, delta float64) (Approximation, error) {
	if !(n.Failure > 0 && n.Failure < 1) {
		return nil, fmt.Errorf("gradstable: failure probability is %v, must be between 0 and 1", n.Failure)
	}
	d, k := float64(dim), float64(min(n.K, dim))
	logTerm := math.Log(4 * d / n.Failure)
	samples := math.Ceil(max(4*d*d*logTerm, 16*d*d/n.Failure))
	if samples*d > maxNoise {
		return nil, fmt.Errorf("gradstable: %.0f samples of length %d exceed the limit of %d numbers; norms.TopK needs none", samples, dim, maxNoise)
	}

	half := delta / 2 // both δ′ and δ″
	f := sampledTopK{
		noise:   make([]float64, int(samples)*dim),
		weights: make([]float64, dim),
		// The paper divides 2Δ by δ″, and its proof then ends with a factor
		// 1 − δ″, just short of the exp(−δ″) that it claims. This reaches it.
		linear: math.Exp(half) * 2 * math.Sqrt(logTerm/(2*samples)) / -math.Expm1(-half),
		guarantee: Guarantee{
			Alpha: math.Exp(delta) * (1 + 4/delta),
			Gamma: math.Exp(2*delta) * 4 * harmonic(dim) / delta,
			Delta: delta,
		},
	}
	random := rand.New(rand.NewPCG(n.Seed, 0))
	for i := range f.noise {
		f.noise[i] = random.ExpFloat64() / (epsilon * k)
	}
	for i := range f.weights {
		// The i-th smallest coordinate counts when K ≥ d − i.
		f.weights[i] = math.Exp(half) * math.Pow(1-half/k, float64(dim-1-i)) / samples
	}
	return f, nil
}

type sampledTopK struct {
	noise     []float64 // the draws of ν, one after another
	weights   []float64 // of one draw's coordinates, from the smallest up
	linear    float64   // the factor of ‖x‖₁
	guarantee Guarantee
}

func (f sampledTopK) Value(x []float64) float64 { return f.average(zeroed(nil, len(x)), x) }

func (f sampledTopK) Gradient(dst, x []float64) []float64 {
	dst = zeroed(dst, len(x))
	f.average(dst, x)
	return dst
}

func (f sampledTopK) Guarantee() Guarantee { return f.guarantee }

// average returns Ψ(x), and adds ∇Ψ(x) to gradient.
func (f sampledTopK) average(gradient, x []float64) float64 {
	floats.AddConst(f.linear, gradient)
	value := f.linear * floats.Sum(x)
	noisy, index := make([]float64, len(x)), make([]int, len(x))
	for rest := f.noise; len(rest) > 0; rest = rest[len(x):] {
		floats.Argsort(floats.AddTo(noisy, x, rest[:len(x)]), index)
		value += floats.Dot(f.weights, noisy)
		for rank, i := range index {
			gradient[i] += f.weights[rank]
		}
	}
	return value
}
