// Package spares tells the nodes that a cluster needs, to stay under a target
// utilisation, from those that it could do without.
//
// A node that holds only its own pods is spare. So are the dearest and the emptiest of
// the others, for as long as the rest could take their load. A pod goes to a needed node
// that it leaves under the target, and failing that takes back the fullest spare. Spares
// therefore grow emptier, and stay spare.
//
// Nothing is remembered: the choice follows from the nodes and their pods, so a
// restarted scheduler, an explanation and a plan all make the same one.
package spares

import (
	"cmp"
	"math"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// maxColumns bounds the resources followed, whatever the nodes advertise.
	maxColumns = 48
	// rounding lets a node end exactly at the target.
	rounding = 1 + 1e-9
	// priceStep is the ratio within which capacity counts as equally dear. The sizes
	// of one family of instances differ by less, and spot from on-demand by far more.
	priceStep = 1.15
)

// TargetOf returns the target, as a fraction, of arguments that came from config.Decode, or 0.
func TargetOf(args *config.GradStableArgs) (target float64) {
	if args.Consolidate != nil {
		target, _ = args.Consolidate.Target.Fraction()
	}
	return target
}

// removalTaints are the keys of the taints that autoscalers put on a node which they mean to remove.
var removalTaints = []string{"DeletionCandidateOfClusterAutoscaler", "ToBeDeletedByClusterAutoscaler", "karpenter.sh/disrupted"}

// Marked reports whether an autoscaler means to remove the node.
func Marked(node *v1.Node) bool {
	return slices.ContainsFunc(node.Spec.Taints, func(t v1.Taint) bool { return slices.Contains(removalTaints, t.Key) })
}

// Node is a node, and what its pods mean for sparing it.
type Node struct {
	balance.Node
	// Own is what the pods that belong to it request. They go with it.
	Own balance.Amounts
	// InUse says that it holds a pod which does not belong to it.
	InUse bool
	// Kept says that it can never be spare.
	Kept bool
}

// Fleet follows the nodes of one cluster, by the caller's indices. It is not safe
// for concurrent use.
type Fleet struct {
	target       float64
	survive      config.FailureDomain
	asksForNodes bool
	// columns are the resources. The target holds for the first few; the others,
	// such as devices and pod slots, may be used up.
	columns  []string
	targeted int
	// requested is how many of those first few are requests, and not use.
	requested int

	zones   []string
	nodes   []node
	order   []int // the first to be spared comes first
	changed []int // since the order was made
}

type node struct {
	object              *v1.Node
	inUse, kept, marked bool
	changed             bool
	has, load, own      []float64 // by column; those at the end may be missing
	fill                float64   // the mean utilisation by requests
	peak                float64   // the highest utilisation that the target holds for
	size                float64   // its CPU
	zone                int       // in Fleet.zones
	isDedicated         bool      // it has one pod, and no room for another like it
	cost                float64
	priceClass          int // 0 for the cheapest capacity
}

// NewFleet returns a Fleet with no nodes, for arguments that have a target.
func NewFleet(args *config.GradStableArgs) *Fleet {
	f := &Fleet{target: TargetOf(args), survive: args.Consolidate.Survive, asksForNodes: args.Consolidate.RequestNodes != ""}
	for _, r := range usage.Policy(args).Resources {
		isUse := slices.Contains(usage.Names[:], r.Name)
		// A device is taken whole, so a node that has one could never be under a target.
		if isUse || !strings.Contains(r.Name, "/") && !r.Overcommitted {
			f.columns = append(f.columns, r.Name)
		}
		if !isUse {
			f.requested = len(f.columns)
		}
	}
	f.targeted = len(f.columns)
	f.Reset(nil, nil)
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

// Reset starts over with some nodes, each of which the caller must then Set. Call it
// again when one comes or goes, or changes its labels or taints.
func (f *Fleet) Reset(nodes []*v1.Node, table *prices.Table) {
	f.columns = f.columns[:f.targeted]
	f.nodes, f.order, f.changed = make([]node, len(nodes)), nil, nil
	f.zones = nil
	for i, object := range nodes {
		zone := object.Labels[v1.LabelTopologyZone]
		if !slices.Contains(f.zones, zone) {
			f.zones = append(f.zones, zone)
		}
		f.nodes[i] = node{object: object, marked: Marked(object), zone: slices.Index(f.zones, zone)}
	}
	f.SetPrices(table)
}

// SetPrices classes the nodes by what their CPU and memory cost. A device makes them dearer.
func (f *Fleet) SetPrices(table *prices.Table) {
	objects, rates := make([]*v1.Node, len(f.nodes)), make([]float64, len(f.nodes))
	for i := range f.nodes {
		objects[i] = f.nodes[i].object
	}
	cheapest := math.Inf(1)
	for i, cost := range table.Costs(objects) {
		f.nodes[i].cost = cost
		rates[i] = cost / prices.Estimate(withoutDevices(objects[i]))
		cheapest = min(cheapest, rates[i])
	}
	for i, rate := range rates {
		f.nodes[i].priceClass = int(math.Round(math.Log(rate/cheapest) / math.Log(priceStep)))
		f.touch(i)
	}
}

func withoutDevices(node *v1.Node) *v1.Node {
	has := node.Status.Capacity
	if len(has) == 0 {
		has = node.Status.Allocatable
	}
	return &v1.Node{Status: v1.NodeStatus{Capacity: v1.ResourceList{v1.ResourceCPU: *has.Cpu(), v1.ResourceMemory: *has.Memory()}}}
}

// Set records a node's state.
func (f *Fleet) Set(index int, state Node) {
	for _, a := range state.Allocatable {
		if a.Value > 0 && len(f.columns) < maxColumns && !slices.Contains(f.columns, a.Resource) && a.Resource != string(config.MemoryLimits) {
			f.columns = append(f.columns, a.Resource)
		}
	}
	n := &f.nodes[index]
	n.inUse, n.kept = state.InUse, state.Kept
	n.has, n.load, n.own = n.has[:0], n.load[:0], n.own[:0]
	for _, name := range f.columns {
		has, load := float64(state.Allocatable.Of(name)), mirror.Load(state.Usage, name)
		if has == 0 { // A stand-in for what the node lacks needs no room.
			load = 0
		}
		n.has = append(n.has, has)
		n.load = append(n.load, load)
		n.own = append(n.own, min(float64(state.Own.Of(name)), load))
	}
	n.fill, _ = utilization(n.load, n.has[:f.requested])
	_, n.peak = utilization(n.load, n.has[:f.targeted])
	n.size = float64(state.Allocatable.Of(string(v1.ResourceCPU)))
	pods := state.Requests.Of(string(v1.ResourcePods)) - state.Own.Of(string(v1.ResourcePods))
	n.isDedicated = pods == 1 && n.peak > 0.5
	f.touch(index)
}

// SetKept changes only whether a node can ever be spare.
func (f *Fleet) SetKept(index int, kept bool) {
	if n := &f.nodes[index]; n.kept != kept {
		n.kept = kept
		f.touch(index)
	}
}

// IsKept reports whether a node can never be spare.
func (f *Fleet) IsKept(index int) bool { return f.nodes[index].kept }

// InUse reports whether a node holds a pod which does not belong to it.
func (f *Fleet) InUse(index int) bool { return f.nodes[index].inUse }

// Cost returns a node's price, or an estimate in the same unit.
func (f *Fleet) Cost(index int) float64 { return f.nodes[index].cost }

// IsCheaper reports whether one node's capacity costs clearly less than another's.
func (f *Fleet) IsCheaper(a, b int) bool { return f.nodes[a].priceClass < f.nodes[b].priceClass }

func (f *Fleet) touch(index int) {
	if n := &f.nodes[index]; !n.changed {
		n.changed = true
		f.changed = append(f.changed, index)
	}
}

// utilization returns the mean and the highest utilisation that some load is of some columns.
func utilization(load, capacity []float64) (mean, highest float64) {
	var sum, count float64
	for c, has := range capacity {
		if has > 0 {
			sum += load[c] / has
			count++
			highest = max(highest, load[c]/has)
		}
	}
	return sum / max(count, 1), highest
}

// compare orders two nodes by which is spared first. By the mean utilisation, a node
// that its pods fill in one resource alone comes before one whose shape suits them.
func (f *Fleet) compare(a, b int) int {
	x, y := &f.nodes[a], &f.nodes[b]
	return cmp.Or(
		cmp.Compare(number(x.kept), number(y.kept)),
		cmp.Compare(number(y.marked), number(x.marked)),
		cmp.Compare(y.priceClass, x.priceClass),
		cmp.Compare(x.fill, y.fill),
		cmp.Compare(x.object.Name, y.object.Name),
	)
}

func number(b bool) int {
	if b {
		return 1
	}
	return 0
}

// Order returns the nodes, the first to be spared first. It holds until the next call.
func (f *Fleet) Order() []int {
	if len(f.changed) == 0 {
		return f.order
	}
	f.order = slices.DeleteFunc(f.order, func(i int) bool { return f.nodes[i].changed })
	// Between two pods few nodes change, and inserting those is quicker than sorting all.
	few := len(f.changed) < len(f.order)/8
	for _, i := range f.changed {
		at := len(f.order)
		if few {
			at, _ = slices.BinarySearchFunc(f.order, i, f.compare)
		}
		f.order = slices.Insert(f.order, at, i)
		f.nodes[i].changed = false
	}
	if !few {
		slices.SortFunc(f.order, f.compare)
	}
	f.changed = f.changed[:0]
	return f.order
}
