package pods

import (
	"time"

	v1 "k8s.io/api/core/v1"
)

// GradStable's own labels and annotations.
const (
	// OptInLabel sends a namespace's new pods to a scheduler, by the shipped admission policy.
	OptInLabel = "gradstable.github.io/scheduler"
	// DoNotMove, as "true" on a pod, its workload, its namespace or its node, keeps the pod still.
	DoNotMove = "gradstable.github.io/do-not-move"
	// The admission policy says in this annotation why it left a pod to the default scheduler.
	keptFromOptIn = "gradstable.github.io/opt-in"
)

// The annotations of other evictors. Each means what it does in its owner's source.
const (
	safeToEvict        = "cluster-autoscaler.kubernetes.io/safe-to-evict"
	safeToEvictVolumes = "cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes"
	scaleDownDisabled  = "cluster-autoscaler.kubernetes.io/scale-down-disabled"
	doNotDisrupt       = "karpenter.sh/do-not-disrupt"
	preferNoEviction   = "descheduler.alpha.kubernetes.io/prefer-no-eviction"
	// An eviction of such a pod is refused, and yet starts the migration of its virtual machine.
	requestEvictOnly = "descheduler.alpha.kubernetes.io/request-evict-only"
)

// againstEviction returns the annotation by which a pod asks never to be evicted, or "".
func againstEviction(pod *v1.Pod) string {
	for _, key := range []string{DoNotMove, doNotDisrupt} {
		if pod.Annotations[key] == "true" {
			return key
		}
	}
	for _, key := range []string{preferNoEviction, requestEvictOnly} {
		if _, present := pod.Annotations[key]; present {
			return key
		}
	}
	if pod.Annotations[safeToEvict] == "false" {
		return safeToEvict
	}
	return ""
}

// isProtected reports whether Karpenter's annotation holds a duration that has not run out.
func isProtected(pod *v1.Pod, now time.Time) bool {
	value, present := pod.Annotations[doNotDisrupt]
	if !present {
		return false
	}
	duration, err := time.ParseDuration(value)
	if err != nil || duration <= 0 {
		return false
	}
	started := pod.CreationTimestamp.Time // A file that was written by hand may have no other time.
	if pod.Status.StartTime != nil {
		started = pod.Status.StartTime.Time
	}
	return now.Sub(started) < duration
}

// controlPlaneRoles are those of kubeadm, of its older releases, and of Rancher's installers.
var controlPlaneRoles = []string{"control-plane", "master", "controlplane", "etcd"}

// WhyNodeStays says why a node would not be removed even if it were empty, or returns "".
func WhyNodeStays(node *v1.Node) string {
	for _, role := range controlPlaneRoles {
		if _, has := node.Labels["node-role.kubernetes.io/"+role]; has || node.Labels["kubernetes.io/role"] == role {
			return "it has the role " + role
		}
	}
	for _, key := range []string{DoNotMove, scaleDownDisabled, doNotDisrupt} {
		if node.Annotations[key] == "true" {
			return "it is annotated " + key
		}
	}
	if node.Labels["type"] == "virtual-kubelet" {
		return "it is a virtual node"
	}
	return ""
}
