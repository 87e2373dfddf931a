package preferences

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	utilfeature "k8s.io/apiserver/pkg/util/feature"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/features"
)

// Tolerates reports whether some tolerations cover a taint, as the stock plugins see it.
func Tolerates(tolerations []v1.Toleration, taint *v1.Taint) bool {
	return corev1helpers.TolerationsTolerateTaint(klog.Logger{}, tolerations, taint,
		utilfeature.DefaultFeatureGate.Enabled(features.TaintTolerationComparisonOperators))
}

// softTaints counts each node's PreferNoSchedule taints that the pod does not tolerate.
func (r *Reader) softTaints(pod *v1.Pod) Levels {
	var tolerations []v1.Toleration
	signature := "tolerations"
	for _, t := range pod.Spec.Tolerations {
		if t.Effect == "" || t.Effect == v1.TaintEffectPreferNoSchedule {
			tolerations, signature = append(tolerations, t), signature+t.String()
		}
	}
	return r.layout.fixedLevels(signature, func(node *v1.Node) (count int64) {
		for i := range node.Spec.Taints {
			if taint := &node.Spec.Taints[i]; taint.Effect == v1.TaintEffectPreferNoSchedule && !Tolerates(tolerations, taint) {
				count++
			}
		}
		return count
	})
}

func preferredTerms(affinity *v1.NodeAffinity) []v1.PreferredSchedulingTerm {
	if affinity == nil {
		return nil
	}
	return affinity.PreferredDuringSchedulingIgnoredDuringExecution
}

// nodeAffinity weighs the preferred terms, the pod's and the profile's, that each node matches.
func (r *Reader) nodeAffinity(pod *v1.Pod) Levels {
	terms := r.addedAffinity
	if pod.Spec.Affinity != nil {
		terms = slices.Concat(terms, preferredTerms(pod.Spec.Affinity.NodeAffinity))
	}
	if len(terms) == 0 {
		return nil
	}
	parsed, err := nodeaffinity.NewPreferredSchedulingTerms(terms)
	if err != nil {
		return nil // A term that does not parse prefers nothing.
	}
	signature := (&v1.NodeAffinity{PreferredDuringSchedulingIgnoredDuringExecution: terms}).String()
	return r.layout.fixedLevels(signature, func(node *v1.Node) int64 { return -parsed.Score(node) })
}
