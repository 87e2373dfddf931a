package mirror

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

// memoryLimits is the sum of a node's memory limits as a resource, of which the node has
// as much as it has memory. It is followed only if the Balancer's policy lists it.
const memoryLimits = string(config.MemoryLimits)

func (m *Mirror[N, R, P]) followsLimits() bool { return m.Balancer.Weight(memoryLimits) > 0 }

// memoryLimitOf counts a container that has no limit as its request, which it may use at least.
func memoryLimitOf(pod *v1.Pod) int64 {
	options := resourcehelper.PodResourcesOptions{UseStatusResources: true}
	limits := resourcehelper.PodLimits(pod, options)
	sum := limits.Memory().Value()
	if pod.Spec.Resources != nil && !pod.Spec.Resources.Limits.Memory().IsZero() {
		return sum
	}
	for i := range pod.Spec.Containers {
		if resources := &pod.Spec.Containers[i].Resources; resources.Limits.Memory().IsZero() {
			sum += resources.Requests.Memory().Value()
		}
	}
	return sum
}

// limitSum is that of a node's pods, with the generation and the number of pods that it was taken of.
type limitSum struct {
	bytes, generation int64
	pods              int
}

func (m *Mirror[N, R, P]) sumLimits(last limitSum, info N) limitSum {
	sum := limitSum{generation: info.GetGeneration(), pods: len(info.GetPods())}
	if sum.generation == last.generation && sum.pods == last.pods {
		return last
	}
	// A limit need not fit any node, so one absurd pod must not overflow the sum.
	const most = 1 << 50
	for _, pod := range info.GetPods() {
		sum.bytes += min(max(memoryLimitOf(pod.GetPod()), 0), most)
	}
	return sum
}

func (m *Mirror[N, R, P]) addLimitsToNode(last *seen[P], info N, node *balance.Node) {
	if m.followsLimits() {
		last.limits = m.sumLimits(last.limits, info)
		node.Allocatable = append(node.Allocatable, balance.Amount{Resource: memoryLimits, Value: info.GetAllocatable().GetMemory()})
		node.Requests = append(node.Requests, balance.Amount{Resource: memoryLimits, Value: last.limits.bytes})
	}
}

// addLimitsToPod gives a pod its limit as a stand-in, which never decides what fits.
func (m *Mirror[N, R, P]) addLimitsToPod(pod *v1.Pod, converted *balance.Pod) {
	if m.followsLimits() {
		converted.StandIns = append(slices.Clip(converted.StandIns), balance.Amount{Resource: memoryLimits, Value: memoryLimitOf(pod)})
	}
}

// Requested returns what balance.Limits checks of the node at some index. Info may be
// a copy with other pods. Calls may run beside each other.
func (m *Mirror[N, R, P]) Requested(index int, info N) balance.Amounts {
	requested := Amounts(info.GetRequested(), len(info.GetPods()))
	if m.followsLimits() {
		requested = append(requested, balance.Amount{Resource: memoryLimits, Value: m.sumLimits(m.nodes[index].limits, info).bytes})
	}
	return requested
}
