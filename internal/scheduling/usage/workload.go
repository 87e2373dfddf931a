package usage

import (
	workloads "github.com/gradstable/gradstable/internal/scheduling/workload"

	"hash/maphash"
	"regexp"

	v1 "k8s.io/api/core/v1"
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
	w := workloads.Of(pod)
	return keyOf(w.Namespace, w.Kind, w.Name)
}

// revision is a hash in the alphabet of generated names.
var revision = regexp.MustCompile(`^[bcdfghjklmnpqrstvwxz2456789]{6,10}$`)

// guessWorkload returns the workload of a pod of which only the name is left. Stems
// maps the keys of names without a kind to the workloads that exist.
func guessWorkload(namespace, pod string, stems map[key]key) (key, bool) {
	owner, _ := workloads.CutSuffix(pod)
	if workload, ok := stems[keyOf(namespace, "", owner)]; ok {
		return workload, true
	}
	switch stem, suffix := workloads.CutSuffix(owner); {
	case workloads.IsRunSuffix(suffix):
		return keyOf(namespace, "CronJob", stem), true
	case revision.MatchString(suffix):
		return keyOf(namespace, "Deployment", stem), true
	}
	return 0, false
}
