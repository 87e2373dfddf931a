package config

import (
	"maps"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// Consolidate keeps spare nodes empty, for an autoscaler to remove.
type Consolidate struct {
	// Target, such as "85%", is the utilisation that the other nodes should stay
	// under, in each of the resources, both requested and used.
	Target *Share `json:"target,omitempty"`
	// Prices say which nodes are dearest, and so go first.
	Prices *Prices `json:"prices,omitempty"`
	// Survive keeps room for the pods of any one node, or of any one zone.
	Survive FailureDomain `json:"survive,omitempty"`
	// RequestNodes has the autoscaler add a node before the target is passed.
	RequestNodes NodeRequests `json:"requestNodes,omitempty"`
	// SteerScaleIn has a ReplicaSet that scales in delete its pods on spare nodes first.
	SteerScaleIn bool `json:"steerScaleIn,omitempty"`
}

// NodeRequests is how an autoscaler is asked for a node.
type NodeRequests string

// The ways to ask for a node.
const (
	// ByCapacityBuffer falls back on pods in a cluster that lacks that API.
	ByCapacityBuffer NodeRequests = "CapacityBuffer"
	// ByPods keeps placeholder pods waiting, which every autoscaler serves.
	ByPods NodeRequests = "Pods"
)

// Prices has the price of a node for an hour, by its label node.kubernetes.io/instance-type.
// A key such as "m6i.large/spot" holds for the spot nodes of that type.
type Prices map[string]float64

// FailureDomain is what is lost at once.
type FailureDomain string

// The failure domains that a cluster can be asked to survive.
const (
	NodeFailure FailureDomain = "node"
	ZoneFailure FailureDomain = "zone"
)

func (c *Consolidate) validate(path *field.Path) field.ErrorList {
	switch {
	case c == nil:
		return nil
	case c.Target == nil:
		return field.ErrorList{field.Required(path.Child("target"), `give a percentage, such as "85%"`)}
	}
	errs := validateLimit(path.Child("target"), c.Target)
	if domains := []FailureDomain{NodeFailure, ZoneFailure}; c.Survive != "" && !slices.Contains(domains, c.Survive) {
		errs = append(errs, field.NotSupported(path.Child("survive"), c.Survive, domains))
	}
	if ways := []NodeRequests{ByCapacityBuffer, ByPods}; c.RequestNodes != "" && !slices.Contains(ways, c.RequestNodes) {
		errs = append(errs, field.NotSupported(path.Child("requestNodes"), c.RequestNodes, ways))
	}
	if c.Prices != nil {
		for _, name := range slices.Sorted(maps.Keys(*c.Prices)) {
			if price := (*c.Prices)[name]; price < 0 {
				errs = append(errs, field.Invalid(path.Child("prices").Key(name), price, "must not be negative"))
			}
		}
	}
	return errs
}
