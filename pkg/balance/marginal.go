package balance

import "math"

// loadsOf appends to dst the load that a pod adds to each term.
func (p *potential) loadsOf(dst []float64, usage Usage) []float64 {
	for i := range p.terms {
		dst = append(dst, float64(usage.load(p.terms[i].name)))
	}
	return dst
}

// aboveEstimate returns how far a row would be above OPT̂ with loads added, in the
// worst of the resources that they add to.
func (p *potential) aboveEstimate(row int, loads []float64) float64 {
	heat := 0.0
	for i, amount := range loads {
		t := &p.terms[i]
		if c := t.coordinate[row]; c >= 0 && amount > 0 {
			heat = max(heat, t.weight*(t.at(c)+t.step(c, amount)))
		}
	}
	return (heat - p.estimate) / p.heaviest
}

// marginal returns ΔΨ for adding loads, by term, to a row.
func (p *potential) marginal(row int, loads []float64) float64 {
	return p.marginalOf(p.rise(row, loads))
}

func (p *potential) marginalOf(rise float64) float64 { return math.Log1p(rise) / p.outer }

// rise returns exp(outer·ΔΨ) − 1. That orders rows as ΔΨ does, adds up over the
// terms, and saves a logarithm for each row.
func (p *potential) rise(row int, loads []float64) float64 {
	rise := 0.0
	for i, amount := range loads {
		rise += p.termRise(&p.terms[i], row, amount)
	}
	return rise
}

func (p *potential) termRise(t *term, row int, amount float64) float64 {
	if amount == 0 {
		return 0
	}
	c := t.coordinate[row]
	if c < 0 {
		// The fit check normally rejects a node that lacks the resource. If it is
		// told not to, the node must not win by that.
		return expm1(p.outer * ceiling * p.estimate)
	}
	step, excess := t.step(c, amount), 0.0
	if after := t.at(c) + step; after > t.limit {
		step, excess = min(step, t.limit), after-t.limit
	}
	marginal := t.tracker.Marginal(int(c), step)
	if marginal <= 0 {
		return 0
	}
	rise := t.share * expm1(p.outer*t.gain*marginal) * (1 + excess)
	if beyond := min(t.at(c), t.limit) - t.outliers; beyond > 0 {
		// Top-k charges its hottest nodes alike, however hot. A pod that needs little of
		// what an outlier is short of would find it cheap, and fill it further.
		rise *= 1 + expm1(min(p.outer*t.weight*beyond, MaxSharpness))
	}
	return rise
}

// expm1 is math.Expm1 for x ≥ 0, to seven digits and several times as fast.
func expm1(x float64) float64 {
	if x < 0.25 {
		return x * (1 + x*(1.0/2+x*(1.0/6+x*(1.0/24+x*(1.0/120+x*(1.0/720))))))
	}
	return math.Exp(x) - 1
}
