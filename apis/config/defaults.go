package config

import (
	v1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"
)

// docs/performance.md has the measurements behind the first three.
const (
	defaultTop       = "5%"
	defaultSharpness = 16.0
	defaultHeadroom  = 1.0

	// Huber turns linear only for outliers: nodes half as hot again as the norm.
	defaultThreshold = 1.5
	// At this rate Exponential is about as steep as ℓ4.
	defaultRate = 4.0
)

func (a *GradStableArgs) setDefaults() {
	if a.APIVersion == "" {
		a.APIVersion = APIVersion
	}
	if a.Kind == "" {
		a.Kind = Kind
	}
	if a.Norm == nil {
		a.Norm = &Norm{Type: TopK, K: ptr.To(Share(defaultTop))}
	}
	if a.Resources == nil {
		a.Resources = []Resource{{Name: v1.ResourceCPU}, {Name: v1.ResourceMemory}, {Name: v1.ResourceEphemeralStorage}}
	}
	if a.Sharpness == nil {
		a.Sharpness = ptr.To(defaultSharpness)
	}
	if a.Headroom == nil {
		a.Headroom = ptr.To(defaultHeadroom)
	}
	a.Usage.setDefaults()
	a.Rebalance.setDefaults(a.Usage != nil)
}
