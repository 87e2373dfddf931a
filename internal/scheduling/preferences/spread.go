package preferences

import (
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/helper"
	"k8s.io/utils/ptr"
)

// spread reads the soft spreading constraints that the pod or its profile states,
// and default spreading.
func (r *Reader) spread(pod *v1.Pod, overshoot func(node int) float64) (stated []Levels, siblings *Siblings) {
	constraints := pod.Spec.TopologySpreadConstraints
	for _, c := range constraints {
		if selector, err := ownSelector(pod, c); err == nil && c.WhenUnsatisfiable == v1.ScheduleAnyway {
			stated = append(stated, r.crowding(pod, c, selector))
		}
	}
	if r.spreading.DefaultingType == schedulerconfig.SystemDefaulting {
		return stated, r.siblings(pod, r.defaultSelector(pod), overshoot)
	}
	if len(constraints) == 0 && len(r.spreading.DefaultConstraints) > 0 {
		selector := r.defaultSelector(pod)
		for _, c := range r.spreading.DefaultConstraints {
			if c.WhenUnsatisfiable == v1.ScheduleAnyway && !selector.Empty() {
				stated = append(stated, r.crowding(pod, c, selector))
			}
		}
	}
	return stated, nil
}

// defaultSelector picks the pods that share the pod's Services and its controller.
func (r *Reader) defaultSelector(pod *v1.Pod) labels.Selector {
	core, apps := r.informers.Core().V1(), r.informers.Apps().V1()
	return helper.DefaultSelector(pod, core.Services().Lister(), core.ReplicationControllers().Lister(),
		apps.ReplicaSets().Lister(), apps.StatefulSets().Lister())
}

func ownSelector(pod *v1.Pod, c v1.TopologySpreadConstraint) (labels.Selector, error) {
	selector, err := metav1.LabelSelectorAsSelector(c.LabelSelector)
	if err != nil {
		return nil, err
	}
	for _, key := range c.MatchLabelKeys {
		if value, ok := pod.Labels[key]; ok {
			same, _ := labels.SelectorFromSet(labels.Set{key: value}).Requirements()
			selector = selector.Add(same...)
		}
	}
	return selector, nil
}

// peers counts, by node, the pods that a constraint spreads the pod from.
func (r *Reader) peers(pod *v1.Pod, c v1.TopologySpreadConstraint, selector labels.Selector) map[int]int {
	if selector.Empty() {
		return nil
	}
	counts, required := map[int]int{}, nodeaffinity.GetRequiredNodeAffinity(pod)
	for name, count := range r.selected(pod, pod.Namespace, selector, false) {
		if node := r.layout.Index[name]; r.takesPart(pod, required, c, node) {
			counts[node] += count
		}
	}
	return counts
}

// takesPart reports whether a node takes part in a constraint, by its policies.
func (r *Reader) takesPart(pod *v1.Pod, required nodeaffinity.RequiredNodeAffinity, c v1.TopologySpreadConstraint, index int) bool {
	node := r.layout.Nodes[index].Node()
	ignoresAffinity := ptr.Deref(c.NodeAffinityPolicy, v1.NodeInclusionPolicyHonor) == v1.NodeInclusionPolicyIgnore
	ignoresTaints := ptr.Deref(c.NodeTaintsPolicy, v1.NodeInclusionPolicyIgnore) == v1.NodeInclusionPolicyIgnore
	repels := func(taint v1.Taint) bool {
		return taint.Effect != v1.TaintEffectPreferNoSchedule && !Tolerates(pod.Spec.Tolerations, &taint)
	}
	matches, _ := required.Match(node)
	return (matches || ignoresAffinity) && (ignoresTaints || !slices.ContainsFunc(node.Spec.Taints, repels))
}

// inNoDomain is the level of a node that lacks a constraint's label.
const inNoDomain = math.MaxInt64

// crowding counts a constraint's pods in each node's domain. A node that is in no domain comes last.
func (r *Reader) crowding(pod *v1.Pod, c v1.TopologySpreadConstraint, selector labels.Selector) Levels {
	t, byDomain, levels := r.layout.topology(c.TopologyKey), r.blank(), r.blank()
	for node, count := range r.peers(pod, c, selector) {
		if domain := t.domainOf[node]; domain != noDomain {
			byDomain[domain] += int64(count)
		}
	}
	for node, domain := range t.domainOf {
		if levels[node] = inNoDomain; domain != noDomain {
			levels[node] = byDomain[domain]
		}
	}
	return levels
}
