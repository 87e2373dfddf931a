package balance

import (
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

// orliczTracker follows Ψ(x) = ‖x + c·1‖_F − ‖c·1‖_F, the paper's smoothing of ℓp
// carried over to an Orlicz norm. The paper's own route, through log d Top-k
// norms, comes with a proof, but it is slower and minimises a different norm.
//
// Near the norm's last solved value N, ln Σ F((x_i + c)/N) is proportional to
// ln(‖x + c·1‖/N), so a change needs only its own term of the sum.
type orliczTracker struct {
	norm          norms.Orlicz
	shift, origin float64
	shifted       []float64
	terms         []float64 // F(shifted/level)
	level, sum    float64   // N, and the sum of the terms
	order         float64   // d ln(sum)/d ln(x): 2 for F(z) = z²
}

// orliczDrift is how far the sum may move from 1 before N is solved for again.
const orliczDrift = 0.05

func trackOrlicz(norm norms.Orlicz, x []float64, shift float64) *orliczTracker {
	t := &orliczTracker{
		norm: norm, shift: shift, origin: shift * norm.Value(ones(len(x))),
		shifted: make([]float64, len(x)), terms: make([]float64, len(x)),
	}
	for i, v := range x {
		t.shifted[i] = v + shift
	}
	t.solve()
	return t
}

func (t *orliczTracker) solve() {
	const nudge = 1e-4 // for the derivative
	t.level, t.sum = t.norm.Value(t.shifted), 0
	nudged := 0.0
	for i, v := range t.shifted {
		t.terms[i] = t.norm.F(v / t.level)
		t.sum += t.terms[i]
		nudged += t.norm.F(v * (1 + nudge) / t.level)
	}
	t.order = math.Log(nudged/t.sum) / math.Log1p(nudge)
}

func (t *orliczTracker) Set(i int, v float64) {
	t.shifted[i] = v + t.shift
	term := t.norm.F(t.shifted[i] / t.level)
	t.sum += term - t.terms[i]
	t.terms[i] = term
	if !(math.Abs(t.sum-1) <= orliczDrift) {
		t.solve()
	}
}

func (t *orliczTracker) Value() float64 { return t.level*math.Pow(t.sum, 1/t.order) - t.origin }

func (t *orliczTracker) Marginal(i int, step float64) float64 {
	rise := min(t.norm.F((t.shifted[i]+step)/t.level)-t.terms[i], math.MaxFloat32)
	// No coordinate raises a norm faster than all of them together would.
	return min(t.level*math.Expm1(math.Log1p(rise/t.sum)/t.order), step*t.origin/t.shift)
}
