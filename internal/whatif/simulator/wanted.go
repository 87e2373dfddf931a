package simulator

import (
	"context"
	"fmt"
	"math"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Wanted returns the copies of today's nodes that would bring a cluster under its target.
// It takes every pod to be movable: sooner or later, each is replaced.
func Wanted(ctx context.Context, s Scheduler, p Planning) ([]pool.Addition, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	state := *p.State
	state.Real, state.Pods = false, nil
	p.State, p.MaxMoves = &state, math.MaxInt
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, err
	}
	kinds := kindsOf(&state)
	copyOf, used := map[string]*kind{}, sets.New[string]()
	for {
		made, above, err := planner.Relieve(ctx, p.Now)
		if err != nil {
			return nil, err
		}
		before := used.Len()
		for _, move := range made {
			if k := copyOf[move.To.Node]; k != nil && !used.Has(move.To.Node) {
				used.Insert(move.To.Node)
				k.used++
			}
		}
		if above == 0 || len(kinds) == 0 || len(copyOf) > 0 && used.Len() == before {
			break
		}
		var nodes []*v1.Node
		var daemons []*v1.Pod
		for _, k := range kinds {
			for k.made < k.used+above/len(kinds)+1 {
				node, own := k.copy()
				nodes, daemons, copyOf[node.Name] = append(nodes, node), append(daemons, own...), k
			}
		}
		planner.Imagine(nodes, daemons)
	}
	var additions []pool.Addition
	for _, k := range kinds {
		if k.used > 0 {
			additions = append(additions, pool.Addition{Pool: k.pool, Like: k.node, Nodes: k.used})
		}
	}
	return additions, nil
}

// kind is the nodes of one pool, shape and zone.
type kind struct {
	pool       pool.Pool
	node       *v1.Node  // one of them
	daemons    []*v1.Pod // its own pods
	made, used int       // copies
}

func kindsOf(state *scenario.Scenario) (kinds []*kind) {
	daemons := map[string][]*v1.Pod{}
	for _, pod := range state.Fixed {
		if mirror.BelongsToNode(pod) {
			daemons[pod.Spec.NodeName] = append(daemons[pod.Spec.NodeName], pod)
		}
	}
	for _, p := range pool.OfRunning(state) {
		seen := sets.New[string]()
		for _, node := range p.Nodes {
			key := pool.Shape(node) + node.Labels[v1.LabelTopologyZone]
			if !seen.Has(key) && !node.Spec.Unschedulable && pods.WhyNodeStays(node) == "" && !spares.Marked(node) {
				seen.Insert(key)
				kinds = append(kinds, &kind{pool: p, node: node, daemons: daemons[node.Name]})
			}
		}
	}
	return kinds
}

func (k *kind) copy() (*v1.Node, []*v1.Pod) {
	k.made++
	node := k.node.DeepCopy()
	node.Name = fmt.Sprintf("%s (copy %d)", node.Name, k.made) // No real node can have such a name.
	if node.Labels[v1.LabelHostname] != "" {
		node.Labels[v1.LabelHostname] = node.Name
	}
	var daemons []*v1.Pod
	for _, pod := range k.daemons {
		pod = new(*pod)
		pod.UID, pod.Spec.NodeName = types.UID(pod.Namespace+"/"+pod.Name+" on "+node.Name), node.Name
		daemons = append(daemons, pod)
	}
	return node, daemons
}
