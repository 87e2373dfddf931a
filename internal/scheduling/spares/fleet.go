// Package spares tells the nodes that a cluster needs, to stay under a target
// utilisation, from those that it could do without.
//
// A node that holds only its own pods is spare. So are the emptiest of the others,
// for as long as the rest could take their load with room to spare. A pod goes to a
// kept node that it leaves under the target, and failing that takes back the fullest
// spare. Spares therefore grow emptier, and stay spare.
//
// Nothing is remembered: the choice follows from the nodes and their pods, so a
// restarted scheduler, an explanation and a plan all make the same one.
package spares

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// maxColumns bounds the resources followed, whatever the nodes advertise.
	maxColumns = 48
	// maxReaches bounds the cache of their members.
	maxReaches = 256
)

// TargetOf returns the target, as a fraction, of arguments that came from config.Decode, or 0.
func TargetOf(args *config.GradStableArgs) float64 {
	if args.Consolidate == nil {
		return 0
	}
	percent, _ := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(string(*args.Consolidate.Target), "%")), 64)
	return percent / 100
}

// Node is a node, and what its pods mean for sparing it.
type Node struct {
	// Node's Traits are a *v1.Node.
	balance.Node
	// InUse says that it holds a pod which does not belong to it.
	InUse bool
	// Pinned says that it can never be spare.
	Pinned bool
}

// Fleet follows the nodes of one cluster, by the caller's indices. It is not safe
// for concurrent use.
type Fleet struct {
	// Tight leaves no slack under the target, for a plan that will not be made again.
	Tight bool

	target float64
	// columns are the resources. The target holds for the first few; the others,
	// such as devices and pod slots, may be used up.
	columns  []string
	targeted int
	// requested is how many of those first few are requests, and not use.
	requested int

	nodes   []node
	order   []int32 // the first to be spared comes first
	changed []int32 // since the order was made
	members map[*balance.Reach][]bool
}

type node struct {
	object                *v1.Node
	inUse, pinned, marked bool
	changed               bool
	has, load             []float64 // by column; those at the end may be missing
	fill                  float64   // the mean utilisation by requests
}

// NewFleet returns a Fleet with no nodes, for arguments that have a target.
func NewFleet(args *config.GradStableArgs) *Fleet {
	f := &Fleet{target: TargetOf(args)}
	for _, r := range usage.Policy(args).Resources {
		isUse := slices.Contains(usage.Names[:], r.Name)
		// A device is taken whole, so a node that has one could never be under a target.
		if isUse || !strings.Contains(r.Name, "/") {
			f.columns = append(f.columns, r.Name)
		}
		if !isUse {
			f.requested = len(f.columns)
		}
	}
	f.targeted = len(f.columns)
	f.Reset(0)
	return f
}

// Limit returns the utilisation of a resource that is just under the target, or
// infinity if the target does not hold for it.
func (f *Fleet) Limit(resource string) float64 {
	if slices.Contains(f.columns[:f.targeted], resource) {
		return f.target * rounding
	}
	return math.Inf(1)
}

// Reset forgets all nodes. The caller must then Set so many, and call Reset again
// when one comes or goes, or changes its labels or taints.
func (f *Fleet) Reset(nodes int) {
	f.columns, f.nodes, f.order, f.changed = f.columns[:f.targeted], make([]node, nodes), nil, nil
	f.members = map[*balance.Reach][]bool{}
}

// Set records a node's state.
func (f *Fleet) Set(index int, state Node) {
	for _, a := range state.Allocatable {
		if a.Value > 0 && len(f.columns) < maxColumns && !slices.Contains(f.columns, a.Resource) {
			f.columns = append(f.columns, a.Resource)
		}
	}
	n := &f.nodes[index]
	n.object, n.inUse, n.pinned = state.Traits.(*v1.Node), state.InUse, state.Pinned
	n.marked, n.has, n.load = Marked(n.object), n.has[:0], n.load[:0]
	for _, name := range f.columns {
		has, load := float64(state.Allocatable.Of(name)), loadOf(state.Usage, name)
		if has == 0 { // A stand-in for what the node lacks needs no room.
			load = 0
		}
		n.has, n.load = append(n.has, has), append(n.load, load)
	}
	n.fill, _ = f.utilization(n.load, n)
	if !n.changed {
		f.changed, n.changed = append(f.changed, int32(index)), true
	}
}

func loadOf(u balance.Usage, resource string) float64 {
	return float64(max(u.Requests.Of(resource), u.StandIns.Of(resource)))
}

// utilization returns the mean and the highest utilisation, by requests, that some load is on a node.
func (f *Fleet) utilization(load []float64, n *node) (mean, highest float64) {
	count := 0.0
	for c, has := range n.has[:f.requested] {
		if has > 0 {
			mean, highest, count = mean+load[c]/has, max(highest, load[c]/has), count+1
		}
	}
	return mean / max(count, 1), highest
}

// Compare orders two nodes by which is spared first. By the mean utilisation, a node
// that its pods fill in one resource alone comes before one whose shape suits them.
func (f *Fleet) Compare(a, b int) int {
	x, y := &f.nodes[a], &f.nodes[b]
	switch {
	case x.pinned != y.pinned && x.pinned, x.pinned == y.pinned && x.marked != y.marked && y.marked:
		return 1
	case x.pinned != y.pinned, x.marked != y.marked:
		return -1
	case x.fill != y.fill:
		return cmp.Compare(x.fill, y.fill)
	}
	return cmp.Compare(x.object.Name, y.object.Name)
}

// sorted returns the nodes in the order of Compare. Between two pods few of them change.
func (f *Fleet) sorted() []int32 {
	const few = 16
	compare := func(a, b int32) int { return f.Compare(int(a), int(b)) }
	f.order = slices.DeleteFunc(f.order, func(i int32) bool { return f.nodes[i].changed })
	if len(f.changed) > few {
		f.order = append(f.order, f.changed...)
		slices.SortFunc(f.order, compare)
	}
	for _, i := range f.changed {
		if f.nodes[i].changed = false; len(f.changed) <= few {
			at, _ := slices.BinarySearchFunc(f.order, i, compare)
			f.order = slices.Insert(f.order, at, i)
		}
	}
	f.changed = f.changed[:0]
	return f.order
}

func (f *Fleet) membersOf(reach *balance.Reach) []bool {
	members, known := f.members[reach]
	if !known {
		if len(f.members) == maxReaches {
			clear(f.members)
		}
		members = make([]bool, len(f.nodes))
		for i := range f.nodes {
			members[i] = reach.Allows(f.nodes[i].object)
		}
		f.members[reach] = members
	}
	return members
}
