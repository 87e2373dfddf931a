package preferences

import (
	"iter"
	"maps"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// interPodAffinity is InterPodAffinity's raw score, negated: the pod's preferred
// terms, and the terms of running pods that select it.
func (r *Reader) interPodAffinity(pod *v1.Pod) Levels {
	pull := map[string]Levels{} // by topology key, then by domain
	add := func(topologyKey string, weight int32, pods iter.Seq2[string, int]) {
		for name, count := range pods {
			if domain := r.layout.topology(topologyKey).domainOf[r.layout.Index[name]]; domain != noDomain {
				if pull[topologyKey] == nil {
					pull[topologyKey] = r.blank()
				}
				pull[topologyKey][domain] += int64(weight) * int64(count)
			}
		}
	}

	own := ownTerms(pod)
	if len(own) == 0 && r.podAffinity.IgnorePreferredTermsOfExistingPods {
		return nil
	}
	for _, term := range own {
		addFrom := func(namespace string) {
			if r.covers(term.AffinityTerm, namespace) {
				add(term.TopologyKey, term.Weight, r.selected(pod, namespace, term.Selector, true))
			}
		}
		addFrom(pod.Namespace) // It may have no pods but those that are booked.
		for namespace := range r.census.families {
			if namespace != pod.Namespace {
				addFrom(namespace)
			}
		}
	}
	for key, w := range r.census.wishes {
		if r.covers(w.AffinityTerm, pod.Namespace) && w.Selector.Matches(labels.Set(pod.Labels)) {
			weight := key.weight
			if weight == 0 {
				weight = r.podAffinity.HardPodAffinityWeight
			}
			add(w.TopologyKey, weight, maps.All(w.tally))
		}
	}

	if len(pull) == 0 {
		return nil
	}
	levels := r.blank()
	for topologyKey, byDomain := range pull {
		for node, domain := range r.layout.topology(topologyKey).domainOf {
			if domain != noDomain {
				levels[node] -= byDomain[domain]
			}
		}
	}
	return levels
}

// ownTerms returns a pod's preferred terms, those of anti-affinity with a negative weight.
func ownTerms(pod *v1.Pod) []fwk.WeightedAffinityTerm {
	if pod.Spec.Affinity == nil {
		return nil
	}
	info, err := framework.NewPodInfo(pod)
	if err != nil {
		return nil // A term that does not parse prefers nothing.
	}
	terms := info.PreferredAffinityTerms
	for _, term := range info.PreferredAntiAffinityTerms {
		term.Weight = -term.Weight
		terms = append(terms, term)
	}
	return terms
}

// covers reports whether a term looks at the pods of a namespace.
func (r *Reader) covers(term fwk.AffinityTerm, namespace string) bool {
	if _, selectsSome := term.NamespaceSelector.Requirements(); !selectsSome || term.Namespaces.Has(namespace) {
		return term.Namespaces.Has(namespace)
	}
	var namespaceLabels labels.Set
	if ns, err := r.informers.Core().V1().Namespaces().Lister().Get(namespace); err == nil {
		namespaceLabels = ns.Labels
	}
	return term.NamespaceSelector.Matches(namespaceLabels)
}
