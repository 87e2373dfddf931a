// Package order is the one order in which a pod takes nodes. The fast path, the full
// search, the planner and explain all sort by it. It names no scheduler framework, so
// the bundle does too, with neither replicas nor a target.
//
// Two things come before it. A node must pass the filters. And where a stated preference
// tells nodes apart, the stock plugins weigh the first node of each kind against the others.
package order

import (
	"iter"

	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Key is what speaks against a node for one pod, the gravest first. Of nodes with equal
// keys the cheapest comes first, by ΔΨ and headroom. One on which the pod would leave a
// device without CPU or memory comes after all others.
type Key struct {
	// Exposure is how much more of the workload one failure would take. It is the
	// part of spreading that a target must not override, and 0 without one.
	Exposure int
	// Standing is what the target holds against the node.
	spares.Standing
	// ExtraReplicas counts the pod's replicas there beyond an even share.
	ExtraReplicas int
	// TooHot counts as one more of those. The node has none, but is not worth spreading to.
	TooHot bool
	// Heat is how much hotter the node counts in its cost, for the replicas there and in its zone.
	Heat float64
}

// Replicas says where the other replicas of a pod's workload are.
type Replicas interface {
	Exposure(node int) int
	Handicap(node int) (extra int, heat float64)
	TooHot(node int) bool
}

// Order is one pod's. It holds as long as its Ranking does.
type Order struct {
	Ranking *balance.Ranking
	// Replicas is nil for a pod that has none running, and Target without a target.
	Replicas Replicas
	Target   *spares.Placement
}

// Key returns what speaks against a node.
func (o *Order) Key(node int) (k Key) {
	if o.Replicas != nil {
		k.ExtraReplicas, k.Heat = o.Replicas.Handicap(node)
		k.TooHot = o.Replicas.TooHot(node)
	}
	if o.Target != nil {
		k.Standing = o.Target.Standing(node, o.Ranking)
	}
	if o.Replicas != nil && o.Target != nil {
		k.Exposure = o.Replicas.Exposure(node)
	}
	return k
}

// Nodes yields in order the nodes that have room for the pod, each with how much hotter
// than the first it counts. Among may be nil. Expected is how many the caller may need.
func (o *Order) Nodes(expected int, among func(node int) bool) iter.Seq2[int, float64] {
	search := o.Search()
	search.Among = among
	return o.Ranking.Cheapest(expected, search)
}

// Sort puts some nodes in order.
func (o *Order) Sort(nodes []int) { o.Ranking.SortBy(nodes, o.Search()) }

// Scores gives 100 to the first of some nodes alone, and less to each that follows.
func (o *Order) Scores(nodes []int) []int64 { return o.Ranking.ScoresBy(nodes, o.Search()) }

// Search is the Order as package balance takes it.
func (o *Order) Search() balance.Search {
	if o.Replicas == nil && o.Target == nil {
		return balance.Search{}
	}
	return balance.Search{Rank: func(node int) (balance.Tier, float64) {
		k := o.Key(node)
		return k.tier(), k.Heat
	}}
}

func (k *Key) tier() balance.Tier {
	return balance.Tier{
		int32(k.Exposure),
		number(k.AboveTarget),
		number(k.TakesScarceRoom),
		number(k.Marked),
		number(k.Spare),
		int32(k.PriceClass),
		number(k.Empty),
		int32(k.Step),
		number(k.WouldKeep),
		int32(k.ExtraReplicas) + number(k.TooHot),
	}
}

func number(b bool) int32 {
	if b {
		return 1
	}
	return 0
}
