// Package config holds GradStableArgs, the arguments of the GradStable plugin in
// a KubeSchedulerConfiguration: their types, defaults, decoding and validation.
package config

import (
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The version and kind of the arguments. As for kube-scheduler's own plugins, a
// configuration may state them or leave them out.
const (
	APIVersion = "kubescheduler.config.k8s.io/v1"
	Kind       = "GradStableArgs"
)

// GradStableArgs configures the GradStable plugin. Every field is optional.
type GradStableArgs struct {
	metav1.TypeMeta `json:",inline"`

	// Norm is the norm of each resource that names none.
	Norm *Norm `json:"norm,omitempty"`
	// Resources are the resources to keep cool. The default is cpu, memory and
	// ephemeral-storage.
	Resources []Resource `json:"resources,omitempty"`
	// Sharpness says how much more a hot node costs than a cool one. 0.25 gives
	// the paper's algorithm.
	Sharpness *float64 `json:"sharpness,omitempty"`
	// Headroom is the strength with which room is kept for large pods. 0 switches
	// it off.
	Headroom *float64 `json:"headroom,omitempty"`
	// Usage balances measured use too. Without it, only requests count.
	Usage *Usage `json:"usage,omitempty"`
	// Rebalance moves running pods off hot nodes. Without it, nothing is ever moved.
	Rebalance *Rebalance `json:"rebalance,omitempty"`
	// Consolidate keeps spare nodes empty. Without it, pods spread over every node.
	Consolidate *Consolidate `json:"consolidate,omitempty"`
}

// Resource is one resource of the objective.
type Resource struct {
	Name v1.ResourceName `json:"name"`
	Norm *Norm           `json:"norm,omitempty"`
	// Weight makes the resource count as so many times as hot. The default is 1.
	Weight *float64 `json:"weight,omitempty"`
	// MaxUtilization, such as "90%", filters out the nodes that a pod would fill beyond it.
	MaxUtilization *Share `json:"maxUtilization,omitempty"`
	// MaxNorm, such as "80%", filters out the nodes on which a pod would raise
	// the cluster-wide norm and leave it above this.
	MaxNorm *Share `json:"maxNorm,omitempty"`
}

// NormType names a family of norms.
type NormType string

// The families of norms.
const (
	// LInf is the hottest node.
	LInf NormType = "LInf"
	// Lp is the power mean of order P.
	Lp NormType = "Lp"
	// TopK is the mean of the K hottest nodes.
	TopK NormType = "TopK"
	// Ordered is the mean of the hottest nodes with Weights, from the hottest down.
	Ordered NormType = "Ordered"
	// Max is the largest Of several norms.
	Max NormType = "Max"
	// Orlicz is the level at which a convex Function of the nodes' utilisations
	// over that level has the same mean as if all were at it.
	Orlicz NormType = "Orlicz"
)

// OrliczFunction names the convex function of an Orlicz norm.
type OrliczFunction string

// The functions of an Orlicz norm.
const (
	// Huber is quadratic up to Threshold, and linear above.
	Huber OrliczFunction = "Huber"
	// Exponential is exp(Rate·z) − 1.
	Exponential OrliczFunction = "Exponential"
)

// Norm describes a norm. Each type takes only its own fields.
type Norm struct {
	Type NormType `json:"type"`
	// P is the order of Lp, at least 1.
	P *float64 `json:"p,omitempty"`
	// K is the number of nodes of TopK, or a percentage such as "5%", rounded up.
	K *Share `json:"k,omitempty"`
	// Weights are those of Ordered. They never rise.
	Weights []float64 `json:"weights,omitempty"`
	// Of lists the parts of Max.
	Of []Norm `json:"of,omitempty"`
	// Weight multiplies a part of Max. The default is 1.
	Weight *float64 `json:"weight,omitempty"`
	// Function is that of Orlicz.
	Function OrliczFunction `json:"function,omitempty"`
	// Threshold is where Huber turns linear, as a multiple of the norm. The default is 1.5.
	Threshold *float64 `json:"threshold,omitempty"`
	// Rate is the steepness of Exponential. The default is 4.
	Rate *float64 `json:"rate,omitempty"`
}
