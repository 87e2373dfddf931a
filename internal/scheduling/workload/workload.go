// Package workload says what a pod is a replica of, across rollouts and runs. It goes
// by the names that controllers give, so it needs no look-up and no further rights.
package workload

import (
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Key names a workload. A pod with no controller is one of its own, of the kind Pod.
type Key struct{ Namespace, Kind, Name string }

func (k Key) String() string { return k.Kind + " " + k.Namespace + "/" + k.Name }

// revisionLabels hold the suffix that a Deployment, or an Argo Rollout, gives its ReplicaSet's name.
var revisionLabels = []string{appsv1.DefaultDeploymentUniqueLabelKey, "rollouts-pod-template-hash"}

// Of returns a pod's workload.
func Of(pod *v1.Pod) Key {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil || owner.Kind == "Node" { // The latter is a static pod's.
		return Key{pod.Namespace, "Pod", pod.Name}
	}
	switch stem, suffix := CutSuffix(owner.Name); {
	case owner.Kind == "ReplicaSet" && suffix != "":
		for _, label := range revisionLabels {
			if pod.Labels[label] == suffix {
				return Key{pod.Namespace, "Deployment", stem}
			}
		}
	case owner.Kind == "Job" && IsRunSuffix(suffix):
		return Key{pod.Namespace, "CronJob", stem}
	}
	return Key{pod.Namespace, owner.Kind, owner.Name}
}

// IsRunSuffix recognises how a CronJob names its Jobs: by the minutes since 1970.
func IsRunSuffix(s string) bool { return len(s) == 8 && strings.Trim(s, "0123456789") == "" }

// CutSuffix splits a name at its last dash.
func CutSuffix(name string) (stem, suffix string) {
	if i := strings.LastIndexByte(name, '-'); i >= 0 {
		return name[:i], name[i+1:]
	}
	return name, ""
}

// MostOnNode is how many of so many replicas one node may get to save nodes, or by a move:
// half, rounded down, so that its loss leaves at least as many.
func MostOnNode(replicas int) int { return max(replicas/2, 1) }
