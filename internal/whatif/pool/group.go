package pool

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"
)

// Group is the pools that share pods, directly or by way of another. To those pods
// they are one pool, and a scheduler that evens it out warms the cooler part.
type Group []Pool

// Groups puts each pool in one Group, and keeps their order. A pool that is full
// for good stays alone, since its heat would hide that of the others.
func Groups(pools []Pool, pods []*v1.Pod) []Group {
	first := make([]int, len(pools)) // by pool: the first pool of its group
	for i := range first {
		first[i] = i
	}
	for _, pod := range oneOfEachKind(pods) {
		var shared []int
		for i, p := range pools {
			if !p.full && p.Admits(pod) {
				shared = append(shared, first[i])
			}
		}
		for i := range first {
			if slices.Contains(shared, first[i]) {
				first[i] = slices.Min(shared)
			}
		}
	}
	groups := make([]Group, len(pools))
	for i, p := range pools {
		groups[first[i]] = append(groups[first[i]], p)
	}
	return slices.DeleteFunc(groups, func(g Group) bool { return len(g) == 0 })
}

// oneOfEachKind leaves out the pods that no pool can tell from an earlier one.
func oneOfEachKind(pods []*v1.Pod) []*v1.Pod {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(pods), func(pod *v1.Pod) bool {
		var affinity *v1.NodeAffinity
		if pod.Spec.Affinity != nil {
			affinity = pod.Spec.Affinity.NodeAffinity
		}
		requests := resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{})
		spec := v1.PodSpec{NodeSelector: pod.Spec.NodeSelector, Tolerations: pod.Spec.Tolerations, Affinity: &v1.Affinity{NodeAffinity: affinity}}
		encoded, _ := spec.Marshal() // The generated code has no way to fail.
		kind := fmt.Sprint(string(encoded), slices.Sorted(maps.Keys(requests)))
		known := seen[kind]
		seen[kind] = true
		return known
	})
}

// Joined returns the group's nodes as one pool.
func (g Group) Joined() Pool {
	var joined Pool
	var names []string
	for _, p := range g {
		joined.Nodes = append(joined.Nodes, p.Nodes...)
		names = append(names, p.Name)
	}
	joined.Name = strings.Join(names, " + ")
	return joined
}
