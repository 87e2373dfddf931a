package config

import (
	"fmt"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/apimachinery/pkg/util/validation"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"github.com/gradstable/gradstable/pkg/balance"
)

// Each resource, each part of a Max and each step of Ordered's weights is a pass
// over the nodes for every pod, so their numbers are bounded. The other bounds
// keep the arithmetic within a float64.
const (
	maxResources = 32
	maxParts     = 8
	maxWeights   = 64

	minSharpness         = 0.01
	maxHeadroom          = 100
	minWeight, maxWeight = 0.01, 100
	maxP                 = 1000
	minShape, maxShape   = 0.1, 30 // of an Orlicz function's threshold or rate
)

func (a *GradStableArgs) validate() field.ErrorList {
	var errs field.ErrorList
	if a.APIVersion != APIVersion {
		errs = append(errs, field.NotSupported(field.NewPath("apiVersion"), a.APIVersion, []string{APIVersion}))
	}
	if a.Kind != Kind {
		errs = append(errs, field.NotSupported(field.NewPath("kind"), a.Kind, []string{Kind}))
	}
	errs = append(errs, a.Norm.Validate(field.NewPath("norm"))...)
	errs = append(errs, within(field.NewPath("sharpness"), a.Sharpness, minSharpness, balance.MaxSharpness)...)
	errs = append(errs, within(field.NewPath("headroom"), a.Headroom, 0, maxHeadroom)...)
	errs = append(errs, a.Usage.validate(field.NewPath("usage"), a.Resources)...)
	errs = append(errs, a.Rebalance.validate(field.NewPath("rebalance"))...)
	errs = append(errs, a.Consolidate.validate(field.NewPath("consolidate"))...)

	path := field.NewPath("resources")
	if len(a.Resources) == 0 {
		errs = append(errs, field.Required(path, "list at least one, or leave the field out for cpu, memory and ephemeral-storage"))
	}
	if len(a.Resources) > maxResources {
		return append(errs, field.TooMany(path, len(a.Resources), maxResources))
	}
	seen := sets.New[v1.ResourceName]()
	for i, r := range a.Resources {
		if seen.Has(r.Name) {
			errs = append(errs, field.Duplicate(path.Index(i).Child("name"), r.Name))
		}
		seen.Insert(r.Name)
		errs = append(errs, r.validate(path.Index(i))...)
	}
	return errs
}

func (r *Resource) validate(path *field.Path) field.ErrorList {
	errs := within(path.Child("weight"), r.Weight, minWeight, maxWeight)
	if !isResourceName(r.Name) {
		errs = append(errs, field.Invalid(path.Child("name"), r.Name,
			"must be cpu, memory, ephemeral-storage, pods, hugepages-<size>, limits.memory, or an extended resource such as example.com/gpu"))
	}
	if r.Norm != nil {
		errs = append(errs, r.Norm.Validate(path.Child("norm"))...)
	}
	errs = append(errs, r.validateMaxUtilization(path.Child("maxUtilization"))...)
	return append(errs, validateLimit(path.Child("maxNorm"), r.MaxNorm)...)
}

// isResourceName accepts what a node can advertise and a pod can use, so that a
// misspelt "CPU" or "disk" is not ignored in silence.
func isResourceName(name v1.ResourceName) bool {
	if slices.Contains([]v1.ResourceName{v1.ResourceCPU, v1.ResourceMemory, v1.ResourceEphemeralStorage, v1.ResourcePods, MemoryLimits}, name) {
		return true
	}
	return len(validation.IsQualifiedName(string(name))) == 0 &&
		(strings.Contains(string(name), "/") || strings.HasPrefix(string(name), v1.ResourceHugePagesPrefix))
}

func validateLimit(path *field.Path, limit *Share) field.ErrorList {
	if _, ok := limit.fraction(); limit != nil && !ok {
		return field.ErrorList{field.Invalid(path, limit, `must be a percentage above 0% and at most 100%, such as "90%"`)}
	}
	return nil
}

func within(path *field.Path, v *float64, least, most float64) field.ErrorList {
	if v == nil || *v >= least && *v <= most {
		return nil
	}
	return field.ErrorList{field.Invalid(path, *v, fmt.Sprintf("must be from %v to %v", least, most))}
}
