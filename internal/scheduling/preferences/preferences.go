// Package preferences finds the stated preferences that a shortlist could miss.
//
// A shortlist must not hide the node that a preference would pick. It has the best
// nodes of each zone and of each set of soft taints, which serves those
// preferences. All others need a full search.
package preferences

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
)

// InArgs reports whether a plugin's arguments state such a preference for a whole profile.
func InArgs(c schedulerconfig.PluginConfig) bool {
	switch args := c.Args.(type) {
	case *schedulerconfig.NodeAffinityArgs:
		return prefersNodes(args.AddedAffinity)
	case *schedulerconfig.PodTopologySpreadArgs:
		return prefersSpread(args.DefaultConstraints)
	default:
		return false
	}
}

// ForPod reports whether the pod, or another pod on its behalf, has such a preference.
func ForPod(pod *v1.Pod, nodes fwk.NodeInfoLister) bool {
	if pod.Status.NominatedNodeName != "" || len(pod.Spec.ResourceClaims) > 0 || prefersSpread(pod.Spec.TopologySpreadConstraints) {
		return true
	}
	if a := pod.Spec.Affinity; a != nil && (prefersNodes(a.NodeAffinity) ||
		a.PodAffinity != nil && len(a.PodAffinity.PreferredDuringSchedulingIgnoredDuringExecution) > 0 ||
		a.PodAntiAffinity != nil && len(a.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution) > 0) {
		return true
	}
	withAffinity, err := nodes.HavePodsWithAffinityList()
	return err != nil || slices.ContainsFunc(withAffinity, func(info fwk.NodeInfo) bool {
		return slices.ContainsFunc(info.GetPodsWithAffinity(), func(other fwk.PodInfo) bool { return scoresFor(other, pod) })
	})
}

func prefersNodes(affinity *v1.NodeAffinity) bool {
	return affinity != nil && len(affinity.PreferredDuringSchedulingIgnoredDuringExecution) > 0
}

func prefersSpread(constraints []v1.TopologySpreadConstraint) bool {
	return slices.ContainsFunc(constraints, func(c v1.TopologySpreadConstraint) bool {
		return c.WhenUnsatisfiable == v1.ScheduleAnyway && c.TopologyKey != v1.LabelTopologyZone
	})
}

// scoresFor reports whether InterPodAffinity may score nodes for pod because of
// other's terms. A term that selects namespaces by label is taken to select pod's.
func scoresFor(other fwk.PodInfo, pod *v1.Pod) bool {
	matches := func(term fwk.AffinityTerm) bool {
		_, selectsSome := term.NamespaceSelector.Requirements()
		return (selectsSome || term.Namespaces.Has(pod.Namespace)) && term.Selector.Matches(labels.Set(pod.Labels))
	}
	weightedMatches := func(term fwk.WeightedAffinityTerm) bool { return matches(term.AffinityTerm) }
	return slices.ContainsFunc(other.GetRequiredAffinityTerms(), matches) ||
		slices.ContainsFunc(other.GetPreferredAffinityTerms(), weightedMatches) ||
		slices.ContainsFunc(other.GetPreferredAntiAffinityTerms(), weightedMatches)
}
