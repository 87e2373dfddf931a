package balance

import "math"

// share sets how much each term matters, and the rate at which room is traded for Ψ.
//
// A term's share is the gradient of the softmax over the terms. But Top-k is made
// of its hottest nodes alone, so a few that are full for good would give one
// resource all the weight, and the others would be placed blindly. Above the paper's
// sharpness a term therefore has a second claim, by its ordinary nodes: enough to
// make one of them cost what the same heat costs in any other term. The larger claim
// counts. Under ℓ∞ the two agree.
func (p *potential) share() {
	p.shares = p.shares[:0]
	for i := range p.terms {
		t := &p.terms[i]
		p.shares = append(p.shares, t.gain*(t.tracker.Value()-t.origin))
	}
	p.level, p.exchange = softmax(p.shares, p.outer), p.heaviest/float64(p.nodes)
	for i := range p.terms {
		p.terms[i].share = p.shares[i]
	}
	if p.sharpness <= PaperSharpness {
		return
	}

	for i := range p.terms {
		t := &p.terms[i]
		var mean float64
		if mean, t.slope = t.typical(p.outer); t.levelsOff {
			t.outliers = max(t.sum/t.total, leastEstimate) + outlying
		}
		// This is the softmax over the nodes that would have that slope at that mean.
		p.shares[i] = t.reading*mean - math.Log(t.slope*float64(len(t.used)))/p.outer
	}
	softmax(p.shares, p.outer)
	sum, typical := 0.0, 0.0
	for i := range p.terms {
		p.shares[i] = max(p.shares[i], p.terms[i].share)
		sum += p.shares[i]
	}
	for i := range p.terms {
		t := &p.terms[i]
		t.share = p.shares[i] / sum
		typical += t.share * t.slope * t.unevenness(p.outer)
	}
	// Ψ's gradient adds up to about 1, so a whole node's worth of load adds 1/nodes.
	// If outliers hold nearly all of it, that rate would let the faintest scarcity
	// outweigh every difference between the others. So only the others' part counts.
	p.exchange = min(p.exchange, p.heaviest*typical)
}

// softmax returns the softmax of some values, and replaces them with its gradient.
func softmax(values []float64, epsilon float64) float64 {
	largest, sum := math.Inf(-1), 0.0
	for _, v := range values {
		largest = max(largest, v)
	}
	for i, v := range values {
		values[i] = math.Exp(epsilon * (v - largest))
		sum += values[i]
	}
	for i := range values {
		values[i] /= sum
	}
	return largest + math.Log(sum)/epsilon
}

// typical returns about the term's mean utilisation, and the gradient of a node that is there.
func (t *term) typical(epsilon float64) (mean, slope float64) {
	// The coolest node is raised to the mean, to read the gradient.
	coolest, least := 0, math.Inf(1)
	for c, used := range t.used {
		if u := used * t.perUnit[c]; u < least {
			coolest, least = c, u
		}
	}
	step := 0.1 / (epsilon * t.weight) // small beside 1/ε, and well above the tables' error
	mean = min(t.sum/t.total, t.limit-step)
	from := max(mean-least, 0)
	slope = t.gain / t.reading * (t.tracker.Marginal(coolest, from+step) - t.tracker.Marginal(coolest, from)) / step
	if !(slope > math.SmallestNonzeroFloat64) {
		slope = math.SmallestNonzeroFloat64
	}
	return mean + step/2, slope
}

// gradientAt returns what a whole node's worth of load would add to Ψ, at the rate
// of a node that is at some utilisation of the heaviest resource.
func (p *potential) gradientAt(utilization float64) float64 {
	return p.heaviest * math.Exp(p.outer*(p.heaviest*utilization-p.level)) / float64(p.nodes)
}

// unevenness returns the mean gradient of the nodes that are no outliers, over that
// of a node at the mean utilisation.
func (t *term) unevenness(epsilon float64) float64 {
	const samples = 256
	mean, sum, count := t.sum/t.total, 0.0, 0.0
	for c := 0; c < len(t.used); c += 1 + len(t.used)/samples {
		if above := t.at(int32(c)) - mean; above <= outlying {
			sum, count = sum+math.Exp(min(epsilon*t.weight*above, 100)), count+1
		}
	}
	return max(sum/max(count, 1), 1)
}
