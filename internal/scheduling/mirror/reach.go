package mirror

import (
	"maps"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"github.com/gradstable/gradstable/pkg/balance"
)

// maxReaches bounds the cache. A cluster has about as many as it has kinds of workload.
const maxReaches = 1024

var cordon = v1.Taint{Key: v1.TaintNodeUnschedulable, Effect: v1.TaintEffectNoSchedule}

// Reaches finds the nodes that a pod's selector, required node affinity and
// tolerations allow. Pods that agree in those share a Reach.
type Reaches struct {
	// Tolerates is the release's own rule for whether some tolerations cover a taint.
	Tolerates func([]v1.Toleration, *v1.Taint) bool
	// Confined, if set, says which nodes the profile as a whole may use.
	Confined func(*v1.Node) bool

	bySignature map[string]*balance.Reach
	taintKeys   map[string]bool // of the nodes' taints that keep pods away
}

func (r *Reaches) forgetTaints() { r.taintKeys = map[string]bool{} }

func (r *Reaches) noteTaints(node *v1.Node) {
	if node.Spec.Unschedulable {
		r.taintKeys[cordon.Key] = true
	}
	for _, taint := range node.Spec.Taints {
		if taint.Effect != v1.TaintEffectPreferNoSchedule {
			r.taintKeys[taint.Key] = true
		}
	}
}

// relevant returns the tolerations that bear on some node, so that pods which differ
// in the others alone share a Reach.
func (r *Reaches) relevant(tolerations []v1.Toleration) (relevant []v1.Toleration) {
	for _, t := range tolerations {
		if t.Key == "" || r.taintKeys[t.Key] {
			t.TolerationSeconds = nil
			relevant = append(relevant, t)
		}
	}
	return relevant
}

// ReachSpec returns the parts of a pod's spec that say which nodes it may use. They are not copies.
func ReachSpec(pod *v1.Pod) v1.PodSpec {
	spec := v1.PodSpec{NodeSelector: pod.Spec.NodeSelector, Tolerations: pod.Spec.Tolerations}
	if a := pod.Spec.Affinity; a != nil && a.NodeAffinity != nil && a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution != nil {
		spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
		}}
	}
	return spec
}

// Of returns a pod's Reach, which judges the nodes of the present layout.
func (r *Reaches) Of(pod *v1.Pod) *balance.Reach {
	// Only this much of the pod is kept.
	spec := ReachSpec(pod)
	spec.Tolerations = r.relevant(spec.Tolerations)
	signature, _ := spec.Marshal() // The generated code has no way to fail.
	if reach, ok := r.bySignature[string(signature)]; ok {
		return reach
	}
	if r.bySignature == nil || len(r.bySignature) == maxReaches {
		r.bySignature = map[string]*balance.Reach{}
	}
	reach := r.compile(spec)
	r.bySignature[string(signature)] = reach
	return reach
}

func (r *Reaches) compile(spec v1.PodSpec) *balance.Reach {
	required := nodeaffinity.GetRequiredNodeAffinity(&v1.Pod{Spec: spec})
	return &balance.Reach{Allows: func(traits any) bool {
		node := traits.(*v1.Node)
		if node.Spec.Unschedulable && !r.Tolerates(spec.Tolerations, &cordon) {
			return false
		}
		for i := range node.Spec.Taints {
			if taint := &node.Spec.Taints[i]; taint.Effect != v1.TaintEffectPreferNoSchedule && !r.Tolerates(spec.Tolerations, taint) {
				return false
			}
		}
		matches, _ := required.Match(node) // As for the filter, a term that does not parse matches nothing.
		return matches && (r.Confined == nil || r.Confined(node))
	}}
}

// sameTraits reports whether two states of a node are alike to every reach and preference.
func sameTraits(a, b *v1.Node) bool {
	return a == b || a.Name == b.Name && a.Spec.Unschedulable == b.Spec.Unschedulable && maps.Equal(a.Labels, b.Labels) &&
		slices.EqualFunc(a.Spec.Taints, b.Spec.Taints, func(a, b v1.Taint) bool { return a.MatchTaint(&b) && a.Value == b.Value })
}
