package spares

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"

	"github.com/gradstable/gradstable/apis/config"
)

// SafeToEvict is Cluster Autoscaler's annotation for a pod, "true" or "false".
const SafeToEvict = "cluster-autoscaler.kubernetes.io/safe-to-evict"

const (
	doNotDisrupt      = "karpenter.sh/do-not-disrupt"
	preferNoEviction  = "descheduler.alpha.kubernetes.io/prefer-no-eviction"
	scaleDownDisabled = "cluster-autoscaler.kubernetes.io/scale-down-disabled"
	controlPlane      = "node-role.kubernetes.io/control-plane"
)

// PodAnnotations are those of a pod that this package reads.
var PodAnnotations = []string{doNotDisrupt, SafeToEvict, preferNoEviction}

// systemCritical is the priority of system-cluster-critical.
const systemCritical = 2_000_000_000

// marks are the keys of the taints that autoscalers put on a node which they mean to remove.
var marks = []string{"DeletionCandidateOfClusterAutoscaler", "ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted"}

// Marked reports whether an autoscaler means to remove the node.
func Marked(node *v1.Node) bool {
	return slices.ContainsFunc(node.Spec.Taints, func(t v1.Taint) bool { return slices.Contains(marks, t.Key) })
}

// Stays reports whether the node would not be removed even if it were empty.
func Stays(node *v1.Node) bool {
	_, isControlPlane := node.Labels[controlPlane]
	return isControlPlane || node.Annotations[scaleDownDisabled] == "true" || node.Annotations[doNotDisrupt] == "true"
}

// AsksToStay reports whether the pod has one of the usual annotations against eviction.
func AsksToStay(pod *v1.Pod) bool {
	disrupt, asked := pod.Annotations[doNotDisrupt]
	_, preferred := pod.Annotations[preferNoEviction]
	return asked && disrupt != "false" || preferred || pod.Annotations[SafeToEvict] == "false"
}

// HasLocalData reports whether an eviction would lose data that the pod has not declared safe to lose.
func HasLocalData(pod *v1.Pod) bool {
	return pod.Annotations[SafeToEvict] != "true" &&
		slices.ContainsFunc(pod.Spec.Volumes, func(v v1.Volume) bool { return v.EmptyDir != nil || v.HostPath != nil || v.Ephemeral != nil })
}

// Pins reports whether a pod that does not belong to its node keeps that node in use
// for good, as far as the pod alone tells. Moves may be nil.
func Pins(pod *v1.Pod, moves *config.Rebalance) bool {
	moveLocalData := moves != nil && moves.MoveLocalData
	ownerless := metav1.GetControllerOfNoCopy(pod) == nil && pod.Annotations[SafeToEvict] != "true"
	critical := corev1helpers.PodPriority(pod) >= systemCritical
	return pod.DeletionTimestamp == nil &&
		(ownerless || critical || AsksToStay(pod) || !moveLocalData && HasLocalData(pod) || pod.Spec.NodeSelector[v1.LabelHostname] != "")
}
