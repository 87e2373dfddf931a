// Package preferences works out what a pod would like, beside a cool node, so that
// a shortlist can serve that without scoring every node.
//
// A preference that somebody stated is left to the stock plugin that scores it. This
// package only says which nodes are better by it, so that the shortlist has the
// cheapest node at every level. Default spreading, which nobody stated, is decided
// here, as a handicap for the nodes and zones that have the pod's siblings.
package preferences

import (
	"iter"
	"maps"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/informers"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
)

// Reader reads the preferences of one profile's pods. It is not safe for concurrent use.
type Reader struct {
	informers informers.SharedInformerFactory
	weights   map[string]float64 // of the profile's Score plugins, over GradStable's

	addedAffinity []v1.PreferredSchedulingTerm
	podAffinity   schedulerconfig.InterPodAffinityArgs
	spreading     schedulerconfig.PodTopologySpreadArgs

	census census
	layout layout
	spare  []Levels // buffers, of which the first used are in the present Preferences
	used   int
}

// NewReader returns the Reader for a profile, whose Score plugins have the given
// weights over GradStable's. It uses only the informers that those plugins do.
func NewReader(args []schedulerconfig.PluginConfig, weights map[string]float64, informers informers.SharedInformerFactory) *Reader {
	r := &Reader{informers: informers, weights: weights, census: newCensus()}
	for _, c := range args {
		switch args := c.Args.(type) {
		case *schedulerconfig.NodeAffinityArgs:
			r.addedAffinity = preferredTerms(args.AddedAffinity)
		case *schedulerconfig.InterPodAffinityArgs:
			r.podAffinity = *args
		case *schedulerconfig.PodTopologySpreadArgs:
			r.spreading = *args
		}
	}
	return r
}

// Count follows the pods on the nodes: delta is +1 for one that comes, and -1 for one that goes.
func (r *Reader) Count(node string, pod fwk.PodInfo, delta int) { r.census.count(node, pod, delta) }

// Cluster is the nodes of one scheduling cycle.
type Cluster struct {
	Nodes []fwk.NodeInfo
	Index map[string]int // into Nodes
	// Layout changes whenever the list of nodes does, or a node's labels or taints.
	Layout int
	// Booked has a node for each pod that is just like the one to be read, and counts as if it ran there.
	Booked []int
}

// Levels says how little each node suits one preference: the lower, the better.
type Levels []int64

// Preferences are one pod's. They hold until the Reader's next Read.
type Preferences struct {
	// Stated has each stated preference that tells some nodes from others.
	Stated []Levels
	// Siblings is nil unless default spreading applies and the pod has running siblings.
	Siblings *Siblings
}

// Read returns a pod's preferences. Overshoot is that of the pod's balance.Ranking.
func (r *Reader) Read(pod *v1.Pod, cluster Cluster, overshoot func(node int) float64) Preferences {
	r.layout.follow(cluster)
	r.used = 0
	var p Preferences
	if r.weights[names.TaintToleration] > 0 {
		p.Stated = append(p.Stated, r.softTaints(pod))
	}
	if r.weights[names.NodeAffinity] > 0 {
		p.Stated = append(p.Stated, r.nodeAffinity(pod))
	}
	if r.weights[names.InterPodAffinity] > 0 {
		p.Stated = append(p.Stated, r.interPodAffinity(pod))
	}
	if r.weights[names.PodTopologySpread] > 0 {
		stated, siblings := r.spread(pod, overshoot)
		p.Stated, p.Siblings = append(p.Stated, stated...), siblings
	}
	p.Stated = slices.DeleteFunc(p.Stated, func(l Levels) bool { return len(l) == 0 })
	return p
}

// selected yields the node and the number of the pods that a selector picks in a namespace,
// with the booked replicas of the pod that is being read. A node may come more than once.
func (r *Reader) selected(pod *v1.Pod, namespace string, selector labels.Selector, withTerminating bool) iter.Seq2[string, int] {
	running := r.census.selected(namespace, selector, withTerminating)
	if len(r.layout.Booked) == 0 || namespace != pod.Namespace || !selector.Matches(labels.Set(pod.Labels)) {
		return running
	}
	all := tally{}
	for name, count := range running {
		all[name] += count
	}
	for _, node := range r.layout.Booked {
		all[r.layout.Nodes[node].Node().Name]++
	}
	return maps.All(all)
}

// Prefers reports whether some stated preference is better served by node than by other.
func (p Preferences) Prefers(node, other int) bool {
	for _, levels := range p.Stated {
		if levels[node] < levels[other] {
			return true
		}
	}
	return false
}

// Ideal reports whether no stated preference is better served by any other node.
func (p Preferences) Ideal(node int) bool {
	return !slices.ContainsFunc(p.Stated, func(levels Levels) bool { return slices.Min(levels) < levels[node] })
}

// blank returns Levels that are all 0.
func (r *Reader) blank() Levels {
	if r.used == len(r.spare) {
		r.spare = append(r.spare, nil)
	}
	nodes := len(r.layout.Nodes)
	levels := slices.Grow(r.spare[r.used][:0], nodes)[:nodes]
	clear(levels)
	r.spare[r.used] = levels
	r.used++
	return levels
}
