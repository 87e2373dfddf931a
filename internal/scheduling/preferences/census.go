package preferences

import (
	"fmt"
	"hash/maphash"
	"iter"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
	fwk "k8s.io/kube-scheduler/framework"
)

// census knows where the pods with given labels are, and those with given affinity
// terms. Replicas share both, so a selector is tried once for each workload, where
// the stock plugins try it on every pod.
type census struct {
	seed     maphash.Seed
	families map[string]map[familyKey]*family // by namespace
	byLabel  map[label]map[familyKey]*family
	wishes   map[wishKey]*wish
}

type label struct{ namespace, key, value string }

// tally counts pods by the name of their node.
type tally map[string]int

// add reports whether any pod is left.
func (t tally) add(node string, delta int) bool {
	if t[node] += delta; t[node] <= 0 {
		delete(t, node)
	}
	return len(t) > 0
}

// family is the pods of a namespace that have the same labels.
type family struct {
	labels labels.Set
	tally
}

type familyKey struct {
	labels      uint64 // a hash; a collision would only misplace a preference
	terminating bool
}

// wish is an affinity term that running pods have, and that bears on the scores of the pods it selects.
type wish struct {
	fwk.AffinityTerm
	tally
}

type wishKey struct {
	term   string
	weight int32 // negative for anti-affinity, and 0 for a required term
}

func newCensus() census {
	return census{seed: maphash.MakeSeed(), families: map[string]map[familyKey]*family{}, byLabel: map[label]map[familyKey]*family{}, wishes: map[wishKey]*wish{}}
}

func (c *census) count(node string, info fwk.PodInfo, delta int) {
	c.countLabels(node, info.GetPod(), delta)
	for _, term := range info.GetRequiredAffinityTerms() {
		c.countWish(node, term, 0, delta)
	}
	for _, term := range info.GetPreferredAffinityTerms() {
		c.countWish(node, term.AffinityTerm, term.Weight, delta)
	}
	for _, term := range info.GetPreferredAntiAffinityTerms() {
		c.countWish(node, term.AffinityTerm, -term.Weight, delta)
	}
}

func (c *census) countLabels(node string, pod *v1.Pod, delta int) {
	key := familyKey{terminating: pod.DeletionTimestamp != nil}
	for name, value := range pod.Labels {
		key.labels += maphash.Comparable(c.seed, [2]string{name, value})
	}
	families := c.families[pod.Namespace]
	if families == nil {
		families = map[familyKey]*family{}
		c.families[pod.Namespace] = families
	}
	f := families[key]
	if f == nil {
		f = &family{labels: pod.Labels, tally: tally{}}
		families[key] = f
		for name, value := range f.labels {
			l := label{pod.Namespace, name, value}
			if c.byLabel[l] == nil {
				c.byLabel[l] = map[familyKey]*family{}
			}
			c.byLabel[l][key] = f
		}
	}
	if f.add(node, delta) {
		return
	}
	forget(c.families, pod.Namespace, key)
	for name, value := range f.labels {
		forget(c.byLabel, label{pod.Namespace, name, value}, key)
	}
}

func forget[K comparable](groups map[K]map[familyKey]*family, group K, key familyKey) {
	delete(groups[group], key)
	if len(groups[group]) == 0 {
		delete(groups, group)
	}
}

// candidates returns the families that a selector may pick: those with the rarest label that it requires.
func (c *census) candidates(namespace string, selector labels.Selector) map[familyKey]*family {
	fewest := c.families[namespace]
	requirements, _ := selector.Requirements()
	for _, r := range requirements {
		if value, exact := selector.RequiresExactMatch(r.Key()); exact {
			if having := c.byLabel[label{namespace, r.Key(), value}]; len(having) < len(fewest) {
				fewest = having
			}
		}
	}
	return fewest
}

func (c *census) countWish(node string, term fwk.AffinityTerm, weight int32, delta int) {
	// The selectors of everything and of nothing print alike.
	key := wishKey{weight: weight, term: fmt.Sprintln(term.TopologyKey, sets.List(term.Namespaces),
		term.Selector, term.Selector.Empty(), term.NamespaceSelector, term.NamespaceSelector.Empty())}
	if c.wishes[key] == nil {
		c.wishes[key] = &wish{term, tally{}}
	}
	if !c.wishes[key].add(node, delta) {
		delete(c.wishes, key)
	}
}

// selected yields the node and the number of the pods that a selector picks in a
// namespace. A node may come more than once.
func (c *census) selected(namespace string, selector labels.Selector, withTerminating bool) iter.Seq2[string, int] {
	return func(yield func(string, int) bool) {
		for key, f := range c.candidates(namespace, selector) {
			if key.terminating && !withTerminating || !selector.Matches(f.labels) {
				continue
			}
			for node, count := range f.tally {
				if !yield(node, count) {
					return
				}
			}
		}
	}
}
