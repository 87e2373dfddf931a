package simulator

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Shrink returns the plan for a scheduler's target, and the nodes that it would take to
// meet it. DomainOf, if not nil, names what a node is lost with; the plan then keeps
// room for the loss of any one domain.
func Shrink(ctx context.Context, s Scheduler, p Planning, domainOf func(*v1.Node) string) (*moves.Shrinking, []pool.Addition, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	removable, notes := sets.New(p.State.Nodes...), p.Notes
	var wanted []pool.Addition
	// Each round keeps more nodes than the last.
	for first := true; ; first = false {
		planner, err := p.planner(ctx, s)
		if err != nil {
			return nil, nil, err
		}
		p.Notes = &note.List{} // They are the same each time.
		plan, err := planner.Shrink(ctx, p.Now, p.MaxMoves, removable.Has)
		if err != nil {
			return nil, nil, err
		}
		var stay []*v1.Node
		var short []string
		if domainOf != nil {
			stay, short = planner.Reserve(plan.Emptied, domainOf)
		}
		if first && len(plan.Above) > 0 {
			if wanted, err = p.wanted(ctx, s); err != nil {
				return nil, nil, err
			}
			for _, addition := range wanted {
				stay = append(stay, addition.Pool.Nodes...)
			}
		}
		if first {
			for _, pin := range slices.Sorted(maps.Keys(plan.Pinned)) {
				for _, node := range plan.Pinned[pin] {
					notes.Add("nodes that a pod pins, as "+pin, node)
				}
			}
		}
		if removable = sets.New(plan.Emptied...); !removable.HasAny(stay...) {
			for _, domain := range short {
				notes.Add("losses that the other nodes have no room for, even if all are kept", domain)
			}
			return plan, wanted, nil
		}
		removable.Delete(stay...)
	}
}

// wanted returns the copies of today's nodes that would bring a cluster under its target.
// It takes every pod to be movable: sooner or later, each is replaced.
func (p Planning) wanted(ctx context.Context, s Scheduler) ([]pool.Addition, error) {
	state := *p.State
	state.Real, p.State = false, &state
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, err
	}
	kinds := kindsOf(&state)
	copyOf, used := map[string]*kind{}, sets.New[string]()
	for {
		plan, err := planner.Shrink(ctx, p.Now, math.MaxInt, func(*v1.Node) bool { return false })
		if err != nil {
			return nil, err
		}
		before := used.Len()
		for _, move := range plan.Moves {
			if k := copyOf[move.To.Node]; k != nil && !used.Has(move.To.Node) {
				used.Insert(move.To.Node)
				k.used++
			}
		}
		if len(plan.Above) == 0 || len(kinds) == 0 || len(copyOf) > 0 && used.Len() == before {
			break
		}
		var nodes []*v1.Node
		var daemons []*v1.Pod
		for _, k := range kinds {
			for k.made < k.used+len(plan.Above)/len(kinds)+1 {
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
		if mirror.Pinned(pod) {
			daemons[pod.Spec.NodeName] = append(daemons[pod.Spec.NodeName], pod)
		}
	}
	for _, p := range pool.OfRunning(state) {
		seen := sets.New[string]()
		for _, node := range p.Nodes {
			key := pool.Shape(node) + node.Labels[v1.LabelTopologyZone]
			if !seen.Has(key) && !node.Spec.Unschedulable && !spares.Stays(node) && !spares.Marked(node) {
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
