package gradstable

import "slices"

const (
	// maxSteps is the most Top-k parts that are all kept. Each costs a pass
	// over x, so a part for every k would take quadratic time.
	maxSteps = 64
	// mergedRatio is how far apart the ks of merged parts may be. It adds an
	// eighth to α, and leaves about 8·ln d parts.
	mergedRatio = 9.0 / 8
)

// A step is one term, drop·Top-k, of an ordered norm.
type step struct {
	k    int
	drop float64 // w_k − w_{k+1}
	mean float64 // m_k, of the first k weights
}

// newOrdered smooths an ordered norm as Σ_k (w_k − w_{k+1})·Top-k.
//
// The weights and the sorted loads both fall, so by Chebyshev's sum inequality
// the norm is at least m_k·Top-k, where m_k is the mean of the first k weights.
// Top-k at scale ε·m_k is therefore stable against the norm at scale ε.
func newOrdered(weights []float64, dim int, epsilon, delta float64) (Approximation, error) {
	steps, distortion := stepsOf(weights), 1.0
	if len(steps) > maxSteps {
		steps, distortion = merge(steps), mergedRatio
	}
	var s sum
	for _, step := range steps {
		// Top-1 is ℓ∞, which the softmax smooths with less error.
		var part Approximation = softmax{dim: dim, epsilon: epsilon * step.mean}
		if step.k > 1 {
			if err := checkDelta(delta, step.k); err != nil {
				return nil, err
			}
			part = newTopK(step.k, dim, epsilon*step.mean, delta)
		}
		s.factors, s.parts = append(s.factors, step.drop), append(s.parts, part)
		g := part.Guarantee()
		s.guarantee.Alpha = max(s.guarantee.Alpha, distortion*g.Alpha)
		s.guarantee.Gamma += step.drop * g.Gamma / step.mean
		s.guarantee.Delta = max(s.guarantee.Delta, g.Delta)
	}
	return s, nil
}

func stepsOf(weights []float64) (steps []step) {
	total := 0.0
	for i, drop := range weights {
		total += drop
		k := i + 1
		if k < len(weights) {
			drop -= weights[k]
		}
		if drop > 0 {
			steps = append(steps, step{k, drop, total / float64(k)})
		}
	}
	return steps
}

// merge moves each drop to a k′ between k and mergedRatio·k. That multiplies the
// norm by no more than the ratio, as Top-k ≤ Top-k′ ≤ k′/k·Top-k.
func merge(steps []step) (merged []step) {
	for _, s := range slices.Backward(steps) {
		if last := len(merged) - 1; last >= 0 && float64(merged[last].k) <= mergedRatio*float64(s.k) {
			merged[last].drop += s.drop
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}
