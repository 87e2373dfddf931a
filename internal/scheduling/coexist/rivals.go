package coexist

import (
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// A rival is another scheduler's pod that will take the first room that it fits.
type rival struct {
	pod      *v1.Pod
	requests fwk.Resource
	affinity nodeaffinity.RequiredNodeAffinity
}

// waitsForRoom goes by the words of the pod's own scheduler. A pod that waits
// for a volume, or for a scheduler that does not run, takes nobody's room.
func waitsForRoom(pod *v1.Pod) bool {
	return pod.Spec.NodeName == "" && pod.DeletionTimestamp == nil && slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type == v1.PodScheduled && (strings.Contains(c.Message, "Insufficient ") || strings.Contains(c.Message, "Too many pods"))
	})
}

func newRivals(pods []*v1.Pod) []rival {
	rivals := make([]rival, len(pods))
	for i, pod := range pods {
		info := &framework.PodInfo{Pod: pod}
		rivals[i] = rival{pod, info.CalculateResource().Resource, nodeaffinity.GetRequiredNodeAffinity(pod)}
	}
	return rivals
}

// wouldTake reports whether the rival could go to a node once a preemptor's victims have left it.
func (r rival) wouldTake(before, after fwk.NodeInfo, preemptor *v1.Pod) bool {
	// One that fits already is kept off by something other than room.
	if !r.fits(after) || r.fits(before) {
		return false
	}
	node := after.Node()
	if r.pod.Status.NominatedNodeName == node.Name && corev1helpers.PodPriority(r.pod) >= corev1helpers.PodPriority(preemptor) {
		return false // The filters have left it its room.
	}
	matches, _ := r.affinity.Match(node)
	return matches && !slices.ContainsFunc(node.Spec.Taints, r.shuns)
}

// shuns reports whether a taint surely keeps the pod away. Values are not compared:
// a rival too many costs a wait, and one too few costs evictions in vain.
func (r rival) shuns(taint v1.Taint) bool {
	return taint.Effect != v1.TaintEffectPreferNoSchedule && !slices.ContainsFunc(r.pod.Spec.Tolerations, func(t v1.Toleration) bool {
		return (t.Key == "" || t.Key == taint.Key) && (t.Effect == "" || t.Effect == taint.Effect)
	})
}

func (r rival) fits(node fwk.NodeInfo) bool {
	total, taken := node.GetAllocatable(), node.GetRequested()
	within := func(amount func(fwk.Resource) int64) bool {
		return amount(r.requests) == 0 || amount(r.requests) <= amount(total)-amount(taken)
	}
	for name := range r.requests.GetScalarResources() {
		if !within(func(r fwk.Resource) int64 { return r.GetScalarResources()[name] }) {
			return false
		}
	}
	return len(node.GetPods()) < total.GetAllowedPodNumber() &&
		within(fwk.Resource.GetMilliCPU) && within(fwk.Resource.GetMemory) && within(fwk.Resource.GetEphemeralStorage)
}
