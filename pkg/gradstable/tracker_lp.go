package gradstable

import "math"

// sumTree keeps the total of its leaves. A running total would keep the rounding
// error of a huge term after that term has left; a tree recomputes instead.
type sumTree []float64

func newSumTree(n int, leaf func(i int) float64) sumTree {
	t := make(sumTree, 2*n)
	for i := range n {
		t[n+i] = leaf(i)
	}
	for i := n - 1; i > 0; i-- {
		t[i] = t[2*i] + t[2*i+1]
	}
	return t
}

func (t sumTree) total() float64     { return t[1] }
func (t sumTree) leaf(i int) float64 { return t[len(t)/2+i] }

func (t sumTree) set(i int, v float64) {
	i += len(t) / 2
	t[i] = v
	for i /= 2; i > 0; i /= 2 {
		t[i] = t[2*i] + t[2*i+1]
	}
}

// softmaxTracker keeps the terms exp(ε·x_i).
type softmaxTracker struct {
	epsilon float64
	terms   sumTree
	growth  growth
}

func trackSoftmax(f softmax, x []float64, limit float64) (Tracker, error) {
	if err := checkShape(f.dim, x, f.epsilon*limit); err != nil {
		return nil, err
	}
	return &softmaxTracker{
		epsilon: f.epsilon,
		terms:   newSumTree(len(x), func(i int) float64 { return math.Exp(f.epsilon * x[i]) }),
		growth:  growth{rate: f.epsilon},
	}, nil
}

func (t *softmaxTracker) Set(i int, v float64) { t.terms.set(i, math.Exp(t.epsilon*v)) }

func (t *softmaxTracker) Value() float64 { return math.Log(t.terms.total()) / t.epsilon }

func (t *softmaxTracker) Marginal(i int, step float64) float64 {
	return math.Log1p(t.terms.leaf(i)/t.terms.total()*t.growth.over(step)) / t.epsilon
}

// lpTracker keeps the terms ((x_i + c)/(limit + c))^p, which are at most 1.
type lpTracker struct {
	shiftedLp
	unit    float64   // limit + c
	shifted []float64 // x + c
	terms   sumTree
	norm    float64 // ‖x + c‖_p
}

// An lpTracker's relative error is about p·1e-16, and Ψ differs from the softmax
// by about steepness²/p. The two meet near maxTrackedP.
const maxTrackedP = 1e10

func trackLp(f shiftedLp, x []float64, limit float64) (Tracker, error) {
	if f.p > maxTrackedP {
		return trackSoftmax(softmax{dim: f.dim, epsilon: f.p / f.shift}, x, limit)
	}
	steepness := 0.0
	if f.p > 1 {
		steepness = (f.p - 1) * math.Log1p(limit/f.shift)
	}
	if err := checkShape(f.dim, x, steepness); err != nil {
		return nil, err
	}
	t := &lpTracker{shiftedLp: f, unit: limit + f.shift, shifted: f.shifted(nil, x)}
	t.terms = newSumTree(len(x), t.term)
	t.refresh()
	return t, nil
}

func (t *lpTracker) term(i int) float64 { return math.Pow(t.shifted[i]/t.unit, t.p) }

func (t *lpTracker) refresh() { t.norm = t.unit * math.Pow(t.terms.total(), 1/t.p) }

func (t *lpTracker) Set(i int, v float64) {
	t.shifted[i] = v + t.shift
	t.terms.set(i, t.term(i))
	t.refresh()
}

func (t *lpTracker) Value() float64 { return t.norm - t.shift }

func (t *lpTracker) Marginal(i int, step float64) float64 {
	switch t.p {
	case 1:
		return step
	case 2:
		rise := step * (2*t.shifted[i] + step)
		return rise / (math.Sqrt(t.norm*t.norm+rise) + t.norm)
	}
	rise := t.terms.leaf(i) / t.terms.total() * math.Expm1(t.p*math.Log1p(step/t.shifted[i]))
	return t.norm * math.Expm1(math.Log1p(rise)/t.p)
}
