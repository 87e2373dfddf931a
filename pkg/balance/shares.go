package balance

import "math"

// outlying is how much hotter than the mean a node must be to count as an outlier.
const outlying = 0.25

// share sets how much each term matters.
//
// A term's share is the gradient of the softmax over the terms. But Top-k is made
// of its hottest nodes alone, so a few that are full for good would give one
// resource all the weight, and the others would be placed blindly. Above the paper's
// sharpness a term therefore has a second claim, by its ordinary nodes: enough to
// make one of them cost what the same heat costs in any other term. The larger claim
// counts. Under ℓ∞ the two agree. With the first claim alone, 4 nodes that are full of
// memory take the CPU of the 40 beside them from 59 to 70 %.
func (p *potential) share() {
	p.shares = p.shares[:0]
	for i := range p.terms {
		t := &p.terms[i]
		p.shares = append(p.shares, t.gain*(t.tracker.Value()-t.origin))
	}
	p.level = softmax(p.shares, p.outer)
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
			t.risingFrom = max(t.sum/t.total, leastEstimate)
		}
		// This is the softmax over the nodes that would have that slope at that mean.
		p.shares[i] = t.reading*mean - math.Log(t.slope*float64(len(t.used)))/p.outer
	}
	softmax(p.shares, p.outer)
	sum := 0.0
	for i := range p.terms {
		p.shares[i] = max(p.shares[i], p.terms[i].share)
		sum += p.shares[i]
	}
	for i := range p.terms {
		p.terms[i].share = p.shares[i] / sum
	}
}

// nodePrice returns what a whole node's worth of load adds to Ψ, on an ordinary node.
//
// Ψ's gradient adds up to about 1, so that is 1/nodes. But if outliers hold nearly all of
// it, that rate would let the faintest scarcity outweigh every difference between the
// others, and make them up to 29 points hotter. So only the others' part counts.
func (p *potential) nodePrice() float64 {
	even, ordinary := 1/float64(p.nodes), 0.0
	if p.sharpness <= PaperSharpness {
		return p.heaviest * even
	}
	for i := range p.terms {
		t := &p.terms[i]
		ordinary += t.share * t.slope * t.unevenness(p.outer)
	}
	return p.heaviest * min(even, ordinary)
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
	coolest, least := int(t.coolest), t.at(t.coolest)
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
	const samples = 256 // enough for a mean, and the cost stays flat
	mean, sum, count := t.sum/t.total, 0.0, 0.0
	for c := 0; c < len(t.used); c += 1 + len(t.used)/samples {
		if above := t.at(int32(c)) - mean; above <= outlying {
			sum, count = sum+math.Exp(min(epsilon*t.weight*above, 100)), count+1
		}
	}
	return max(sum/max(count, 1), 1)
}
