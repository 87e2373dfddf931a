package config

import (
	"cmp"
	"math"

	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/pkg/balance"
	"github.com/gradstable/gradstable/pkg/norms"
)

// Policy translates arguments that came from Decode.
func (a *GradStableArgs) Policy() balance.Policy {
	policy := balance.Policy{Sharpness: *a.Sharpness, Headroom: *a.Headroom}
	for _, r := range a.Resources {
		resource := balance.Resource{Name: string(r.Name), Norm: cmp.Or(r.Norm, a.Norm).Build, Weight: r.weight(), Overcommitted: r.Name == MemoryLimits}
		resource.MaxUtilization, _ = r.maxUtilization()
		resource.MaxNorm, _ = r.MaxNorm.fraction()
		policy.Resources = append(policy.Resources, resource)
	}
	return policy
}

// Build returns the norm for vectors of length dim. The norm must be valid.
//
// TopK, Lp and Ordered are the usual sums, not means. Orlicz is scaled so that the
// all-ones vector has norm 1: with the usual scale, the arguments of its function
// would shrink as dim grows, and every function would act like its tangent at 0.
func (n *Norm) Build(dim int) norms.Norm {
	switch n.Type {
	case Lp:
		return norms.Lp{P: *n.P}
	case TopK:
		k, _ := n.K.count(dim)
		return norms.TopK{K: k}
	case Ordered:
		return norms.Ordered{Weights: n.Weights}
	case Max:
		parts := make(norms.Max, len(n.Of))
		for i := range n.Of {
			parts[i] = norms.Scaled{Factor: ptr.Deref(n.Of[i].Weight, 1), Norm: n.Of[i].Build(dim)}
		}
		return parts
	case Orlicz:
		f := n.function()
		scale := 1 / (float64(dim) * f(1))
		return norms.Orlicz{F: func(z float64) float64 { return scale * f(z) }}
	default:
		return norms.Lp{P: math.Inf(1)}
	}
}

func (n *Norm) function() func(z float64) float64 {
	if n.Function == Exponential {
		rate := ptr.Deref(n.Rate, defaultRate)
		return func(z float64) float64 { return math.Expm1(rate * z) }
	}
	threshold := ptr.Deref(n.Threshold, defaultThreshold)
	return func(z float64) float64 {
		if z <= threshold {
			return z * z / 2
		}
		return threshold * (z - threshold/2)
	}
}
