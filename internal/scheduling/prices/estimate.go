package prices

import (
	"regexp"
	"strings"

	v1 "k8s.io/api/core/v1"
)

// What a resource is worth, in cores.
const (
	// The first two are the ratios of OpenCost's default rates: 0.031611 for a core,
	// 0.004237 for a GiB and 0.95 for a GPU.
	gibibyteWorth    = 0.134
	acceleratorWorth = 30
	// Any other kind of device counts once, as plugins offer such things as /dev/kvm
	// by the thousand. That puts its node above one that is otherwise the same.
	otherDeviceWorth = 1
	// leastWorth keeps a node that reports nothing from counting as free.
	leastWorth = 0.1
)

// mostAccelerators is what the largest machines hold. A greater number counts
// slices of them, or their memory.
const mostAccelerators = 16

// accelerator matches the resources of GPUs and the like, as their plugins name them.
var accelerator = regexp.MustCompile(`(?i)gpu|/(tpu|npu|mig-|neuron(device)?$|gaudi|ascend)|fpga`)

// Estimate returns what a node is worth by its resources, in cores. It is positive.
func Estimate(node *v1.Node) float64 {
	resources := node.Status.Capacity
	if len(resources) == 0 {
		resources = node.Status.Allocatable
	}
	// One device is often offered under several names, such as whole and in slices.
	// The least of those numbers is the nearest to the truth.
	var accelerators, others float64
	for name, q := range resources {
		switch count := q.AsApproximateFloat64(); {
		case count <= 0 || !strings.Contains(string(name), "/"):
		case !accelerator.MatchString(string(name)):
			others++
		case accelerators == 0 || count < accelerators:
			accelerators = count
		}
	}
	worth := resources.Cpu().AsApproximateFloat64()
	worth += gibibyteWorth * resources.Memory().AsApproximateFloat64() / (1 << 30)
	worth += acceleratorWorth*min(accelerators, mostAccelerators) + otherDeviceWorth*others
	return max(worth, leastWorth)
}
