package balance

import "math"

// Top-k charges its hottest nodes alike, however hot, so a pod that needs little of what
// such a node is short of would fill it further. Above the mean, a node's cost therefore
// grows by stillRising of Ψ's own rate too. At 0, nodes at 86 % take pods while others are at 30 %.
const stillRising = 0.25

// loadsOf appends to dst what a pod adds to each of p.loads.
func (p *potential) loadsOf(dst []float64, usage Usage) []float64 {
	for i := range p.loads {
		dst = append(dst, float64(usage.load(p.loads[i].name)))
	}
	return dst
}

// heat returns a row's utilisation with some loads added, and more if that is not nil.
// It is that of the hottest resource, by weight, of those that loads has.
func (p *potential) heat(row int, loads, more []float64) (heat float64) {
	for i, amount := range loads {
		l := &p.loads[i]
		c := l.coordinate[row]
		if c < 0 || amount == 0 {
			continue
		}
		if more != nil {
			amount += more[i]
		}
		if own := l.weight * (l.used[c] + amount) * l.perUnit[c]; own > heat {
			heat = own
		}
	}
	return heat / p.heaviest
}

// costOfLevels returns how far Ψ would rise if the coolest node got to each level of
// heat, in the resource that matters most.
func (p *potential) costOfLevels() (costs [levels + 1]float64) {
	t := &p.terms[0]
	for i := range p.terms {
		if p.terms[i].share > t.share {
			t = &p.terms[i]
		}
	}
	for level := range costs {
		utilization := min(float64(level)/levels*p.heaviest/t.weight, t.limit)
		if step := utilization - t.at(t.coolest); step > 0 {
			costs[level] = t.gain * t.tracker.Marginal(int(t.coolest), step)
		}
	}
	return costs
}

// marginal returns ΔΨ for adding loads to a row.
func (p *potential) marginal(row int, loads []float64) float64 {
	return p.marginalOf(p.rise(row, loads))
}

func (p *potential) marginalOf(rise float64) float64 { return math.Log1p(rise) / p.outer }

// heatOfCost returns the utilisation that a cost stands for, up to a constant. A rise grows
// like exp(ε·utilisation). ΔΨ does so only below the hottest nodes, and then in proportion.
func (p *potential) heatOfCost(cost float64) float64 {
	x := p.outer * cost
	logRise := x + math.Log(-math.Expm1(-x)) // log(exp(x) − 1), which cannot overflow
	return logRise / (p.inner * p.heaviest)
}

// costAtHeat is the inverse of heatOfCost.
func (p *potential) costAtHeat(heat float64) float64 {
	logRise := heat * p.inner * p.heaviest
	return (max(logRise, 0) + math.Log1p(math.Exp(-math.Abs(logRise)))) / p.outer
}

// rise returns exp(outer·ΔΨ) − 1. That orders rows as ΔΨ does, adds up over the
// terms, and saves a logarithm for each row.
func (p *potential) rise(row int, loads []float64) float64 {
	rise := 0.0
	for i := range p.terms {
		t := &p.terms[i]
		rise += p.termRise(t, row, loads[t.index])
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
	if beyond := min(t.at(c), t.limit) - t.risingFrom; beyond > 0 {
		rise *= 1 + expm1(min(stillRising*p.outer*t.weight*beyond, MaxSharpness))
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
