// Package usage turns measurements of CPU and memory into the use to expect, which
// package balance keeps cool as two further resources, beside requests.
//
// Use is learnt by workload, so a new pod counts as what its forerunners used, and
// a node's load is summed from its pods, so a pod counts from the moment that it is
// assumed. Nothing here reads a clock or a network: Estimates are a value, and
// Observe returns the next.
package usage

import (
	"cmp"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// Resources are the resources that are measured.
var Resources = [...]v1.ResourceName{v1.ResourceCPU, v1.ResourceMemory}

// Names are what package balance calls the use of Resources. They have no slash,
// which would mark a device.
var Names = [len(Resources)]string{"cpu-use", "memory-use"}

// Amount has an entry for each of Resources: millicores, and bytes.
type Amount [len(Resources)]float64

// AmountOf converts quantities.
func AmountOf(list v1.ResourceList) Amount {
	return Amount{float64(list.Cpu().MilliValue()), list.Memory().AsApproximateFloat64()}
}

// Plus returns a + b.
func (a Amount) Plus(b Amount) Amount { return Amount{a[0] + b[0], a[1] + b[1]} }

// Times returns a, scaled.
func (a Amount) Times(factor float64) Amount { return Amount{a[0] * factor, a[1] * factor} }

// AtLeast returns the larger of a and b, for each resource.
func (a Amount) AtLeast(b Amount) Amount { return Amount{max(a[0], b[0]), max(a[1], b[1])} }

func (a Amount) atMost(b Amount) Amount { return Amount{min(a[0], b[0]), min(a[1], b[1])} }

// Reading is one measurement. A resource that the source left out is NaN.
type Reading struct {
	Time time.Time
	Use  Amount
}

// slack is by how much a rate over a short window may overshoot what a node has.
const slack = 2

// believable reports whether a reading could have come from a node of some capacity.
func (r Reading) believable(capacity Amount) bool {
	for i, use := range r.Use {
		// A node that has none of a resource sets no bound, but sums must stay finite.
		if !(use >= 0 && use <= cmp.Or(slack*capacity[i], 1<<50)) {
			return false
		}
	}
	return true
}

// Readings are what a source had at one moment. They may be partial, or wrong.
type Readings struct {
	Pods  map[types.NamespacedName]Reading
	Nodes map[string]Reading
	// Pressure is, by node, the share of the time for which its pods stall.
	Pressure map[string]Amount
}

// Cluster is what exists when readings are taken. Pods includes pending ones.
type Cluster struct {
	Nodes []*v1.Node
	Pods  []*v1.Pod
}

func capacityOf(node *v1.Node) Amount {
	return AmountOf(node.Status.Capacity).AtLeast(AmountOf(node.Status.Allocatable))
}
