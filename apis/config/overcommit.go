package config

import (
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"
)

// MemoryLimits is a resource to list beside the real ones: the sum of the memory limits of
// a node's pods, over its memory. It has the name that a ResourceQuota gives it, and its
// MaxUtilization may be above 100%.
const MemoryLimits = v1.ResourceLimitsMemory

// maxOvercommit is far beyond what any node survives, and catches a slip such as 1500%.
const maxOvercommit = 10

// maxUtilization returns the limit as a fraction, or 0 if there is none, and whether it is valid.
func (r *Resource) maxUtilization() (float64, bool) {
	if r.Name != MemoryLimits {
		return r.MaxUtilization.fraction()
	}
	limit, _ := r.MaxUtilization.upTo(maxOvercommit)
	return limit, limit > 0
}

// weight defaults to 1, or to what makes a node at a limit above 100% count as full.
func (r *Resource) weight() float64 {
	if r.Weight != nil {
		return *r.Weight
	}
	limit, _ := r.maxUtilization()
	return 1 / max(limit, 1)
}

func (r *Resource) validateMaxUtilization(path *field.Path) field.ErrorList {
	if r.Name != MemoryLimits {
		return validateLimit(path, r.MaxUtilization)
	}
	if _, ok := r.maxUtilization(); r.MaxUtilization != nil && !ok {
		return field.ErrorList{field.Invalid(path, r.MaxUtilization, `must be a percentage above 0% and at most 1000%, such as "150%"`)}
	}
	return nil
}
