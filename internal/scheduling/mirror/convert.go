// Package mirror carries Kubernetes' nodes and pods over to package balance. It
// names the scheduler framework's types only by their methods, so that adapters
// for different Kubernetes releases can share it.
package mirror

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/pkg/balance"
)

// Resource is the framework's Resource.
type Resource interface {
	GetMilliCPU() int64
	GetMemory() int64
	GetEphemeralStorage() int64
	GetAllowedPodNumber() int
	GetScalarResources() map[v1.ResourceName]int64
}

// Amounts converts r, with the given amount of the resource "pods".
func Amounts(r Resource, pods int) balance.Amounts {
	scalars := r.GetScalarResources()
	amounts := append(make(balance.Amounts, 0, 4+len(scalars)),
		balance.Amount{Resource: string(v1.ResourceCPU), Value: r.GetMilliCPU()},
		balance.Amount{Resource: string(v1.ResourceMemory), Value: r.GetMemory()},
		balance.Amount{Resource: string(v1.ResourceEphemeralStorage), Value: r.GetEphemeralStorage()},
		balance.Amount{Resource: string(v1.ResourcePods), Value: int64(pods)},
	)
	for name, value := range scalars {
		amounts = append(amounts, balance.Amount{Resource: string(name), Value: value})
	}
	return amounts
}

// Usage describes some pods. The non-zero amounts are the framework's, in which
// a container with no request counts as a small one.
func Usage(requested Resource, pods int, nonZeroMilliCPU, nonZeroMemory int64) balance.Usage {
	usage := balance.Usage{Requests: Amounts(requested, pods)}
	if nonZeroMilliCPU != requested.GetMilliCPU() || nonZeroMemory != requested.GetMemory() {
		usage.StandIns = balance.Amounts{
			{Resource: string(v1.ResourceCPU), Value: nonZeroMilliCPU},
			{Resource: string(v1.ResourceMemory), Value: nonZeroMemory},
		}
	}
	return usage
}

// Node converts a node and the usage of its pods.
func Node(node *v1.Node, allocatable Resource, usage balance.Usage) balance.Node {
	return balance.Node{
		Name:        node.Name,
		Allocatable: Amounts(allocatable, allocatable.GetAllowedPodNumber()),
		Usage:       usage,
		Pods:        int(usage.Requests.Of(string(v1.ResourcePods))),
		Traits:      node,
	}
}

// BelongsToNode reports whether a pod belongs to one node, as DaemonSet and static pods do.
func BelongsToNode(pod *v1.Pod) bool {
	_, static := pod.Annotations[v1.MirrorPodAnnotationKey]
	owner := metav1.GetControllerOfNoCopy(pod)
	return static || owner != nil && owner.Kind == "DaemonSet"
}

// Retried reports whether the scheduler has tried the pod before.
func Retried(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type == v1.PodScheduled && c.Status == v1.ConditionFalse && c.Reason != v1.PodReasonSchedulingGated
	})
}

// Load is what some pods count as in one resource: their requests, or their stand-ins if those are more.
func Load(u balance.Usage, resource string) float64 {
	return float64(max(u.Requests.Of(resource), u.StandIns.Of(resource)))
}
