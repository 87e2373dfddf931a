package usage

import (
	"hash/maphash"
	"regexp"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// key stands for the name of a pod or a workload, so that an estimate has a fixed
// size and holds no pointer. Among 300,000 names, two share a key once in 400
// million clusters, and then merely share an estimate.
type key uint64

var seed = maphash.MakeSeed()

func keyOf(namespace, kind, name string) key {
	return key(maphash.Comparable(seed, [...]string{namespace, kind, name}))
}

func podKey(pod *v1.Pod) key { return keyOf(pod.Namespace, "Pod", pod.Name) }

func workloadKey(pod *v1.Pod) key {
	kind, name := workloadOf(pod)
	return keyOf(pod.Namespace, kind, name)
}

// revisionLabels hold the suffix that a Deployment, or an Argo Rollout, gives its ReplicaSet's name.
var revisionLabels = []string{appsv1.DefaultDeploymentUniqueLabelKey, "rollouts-pod-template-hash"}

// workloadOf returns what a pod is a replica of, across rollouts and runs. It goes
// by the names that controllers give, so it needs no look-up and no further rights.
func workloadOf(pod *v1.Pod) (kind, name string) {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil || owner.Kind == "Node" { // The latter is a static pod's.
		return "Pod", pod.Name
	}
	switch stem, suffix := cutLast(owner.Name); {
	case owner.Kind == "ReplicaSet" && suffix != "":
		for _, label := range revisionLabels {
			if pod.Labels[label] == suffix {
				return "Deployment", stem
			}
		}
	case owner.Kind == "Job" && isRunSuffix(suffix):
		return "CronJob", stem
	}
	return owner.Kind, owner.Name
}

// isRunSuffix recognises how a CronJob names its Jobs: by the minutes since 1970.
func isRunSuffix(s string) bool { return len(s) == 8 && strings.Trim(s, "0123456789") == "" }

// revision is a hash in the alphabet of generated names.
var revision = regexp.MustCompile(`^[bcdfghjklmnpqrstvwxz2456789]{6,10}$`)

// guessWorkload returns the workload of a pod of which only the name is left. Stems
// maps the keys of names without a kind to the workloads that exist.
func guessWorkload(namespace, pod string, stems map[key]key) (key, bool) {
	owner, _ := cutLast(pod)
	if workload, ok := stems[keyOf(namespace, "", owner)]; ok {
		return workload, true
	}
	switch stem, suffix := cutLast(owner); {
	case isRunSuffix(suffix):
		return keyOf(namespace, "CronJob", stem), true
	case revision.MatchString(suffix):
		return keyOf(namespace, "Deployment", stem), true
	}
	return 0, false
}

func cutLast(name string) (stem, suffix string) {
	if i := strings.LastIndexByte(name, '-'); i >= 0 {
		return name[:i], name[i+1:]
	}
	return name, ""
}
