package spares

import (
	"cmp"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
)

// Where nodes are asked for, these are the shares of the target at which a pool asks for
// one, and under which the rest must stay for it to give one up. So a pool that has
// just lost a node does not ask for it back.
const askAt, giveUpAt = 0.95, 0.9

// Pool is the nodes that some pods may use.
type Pool struct {
	// Pod is one of those pods, and Node is of the pool's usual size.
	Pod  *v1.Pod
	Node *v1.Node
	// InUse counts the nodes that are not empty. Missing is how many more it takes to
	// stay short of the target. Empty nodes may be there already to serve as those.
	InUse, Missing int
}

// Pools returns the pool of each of some pods, given the members of their reaches.
func (f *Fleet) Pools(pods []*v1.Pod, reaches [][]bool) (pools []Pool) {
	var inUse [][]bool
	for r, members := range reaches {
		var nodes []*v1.Node
		members = slices.Clone(members)
		for i := range members {
			n := &f.nodes[i]
			if members[i] = members[i] && (n.inUse || n.kept); members[i] {
				nodes = append(nodes, n.object)
			}
		}
		if len(nodes) == 0 {
			continue
		}
		slices.SortFunc(nodes, func(a, b *v1.Node) int { return a.Status.Allocatable.Cpu().Cmp(*b.Status.Allocatable.Cpu()) })
		pools = append(pools, Pool{Pod: pods[r], Node: nodes[len(nodes)/2], InUse: len(nodes)})
		inUse = append(inUse, members)
	}
	for i, missing := range f.shortages(inUse, askAt*f.target) {
		pools[i].Missing = missing
	}
	return pools
}

// GiveUpAt returns the share of the target that the other nodes must stay under, as a
// mean, for one to be emptied.
func (f *Fleet) GiveUpAt() float64 {
	if f.asksForNodes {
		return giveUpAt
	}
	return 1
}

// shortages returns how many more nodes each reach needs to be under some level. Where
// reaches overlap, the same new nodes may serve both, so only the shorter one counts.
func (f *Fleet) shortages(reaches [][]bool, level float64) []int {
	missing, order := make([]int, len(reaches)), make([]int, len(reaches))
	for r, members := range reaches {
		missing[r], order[r] = f.missing(members, level), r
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(missing[b], missing[a]) })
	served := make([]bool, len(f.nodes))
	for _, r := range order {
		for i, member := range reaches[r] {
			if member && served[i] {
				missing[r] = 0
			}
			served[i] = served[i] || member
		}
	}
	return missing
}

// missing returns how many more nodes of their mean size some nodes need, for their
// mean utilisation to be under some level.
func (f *Fleet) missing(members []bool, level float64) int {
	most := 0.0
	for r := range f.targeted {
		var load, has, holders float64
		for i, member := range members {
			if n := &f.nodes[i]; member && n.has[r] > 0 {
				load += n.load[r]
				has += n.has[r]
				holders++
			}
		}
		if has > 0 {
			most = max(most, holders*(load/(level*has*rounding)-1))
		}
	}
	return int(math.Ceil(min(most, math.MaxInt32)))
}
