package report

import (
	"fmt"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// Mobility says whether a running pod may move.
type Mobility struct {
	MayMove bool `json:"mayMove"`
	// Surge says that its replacement would start first.
	Surge bool `json:"surge,omitempty"`
	// Reason and Why are set if it may not. A Lasting reason holds until somebody changes something.
	Reason  pods.Reason `json:"reason,omitempty"`
	Why     string      `json:"why,omitempty"`
	Lasting bool        `json:"lasting,omitempty"`
	// Mode is that of the rebalance argument, or empty without one.
	Mode config.RebalanceMode `json:"mode,omitempty"`
}

// NewMobility returns nil for nil. Args may be nil.
func NewMobility(m *moves.Mobility, args *config.Rebalance) *Mobility {
	if m == nil {
		return nil
	}
	mobility := &Mobility{MayMove: m.MayMove(), Surge: m.MayMove() && m.Surge, Reason: m.Reason, Why: m.String(), Lasting: m.Reason.IsLasting()}
	if args != nil {
		mobility.Mode = args.Mode
	}
	return mobility
}

func (m *Mobility) String() string {
	if !m.MayMove && m.Lasting {
		return fmt.Sprintf("It may not move: %s.", m.Why)
	}
	if !m.MayMove {
		return fmt.Sprintf("It may not move for now: %s.", m.Why)
	}
	how := "It may move, and would be evicted before its replacement starts."
	if m.Surge {
		how = "It may move, and its replacement would start first."
	}
	if m.Mode != config.Evict {
		how += " No pod moves until rebalance.mode is Evict."
	}
	return how
}

// Replicas is what the pod's other replicas hold against a node, the gravest first.
type Replicas struct {
	// Exposure, under a target, is above 0 if one failure would take more of the workload than it need.
	Exposure int `json:"exposure"`
	// Extra counts the replicas there beyond an even share.
	Extra int `json:"extra"`
	// TooHot says that the node has no replica, but is not worth spreading to.
	TooHot bool `json:"tooHot,omitempty"`
	// Heat is how much hotter the node counts, for the replicas there and in its zone.
	Heat float64 `json:"heat"`
}

// cell is for a table.
func (r Replicas) cell() string {
	switch {
	case r.Exposure > 0:
		return "exposed"
	case r.Extra > 0:
		return "crowded"
	case r.TooHot:
		return "too hot"
	case r.Heat > 0:
		return "+" + percent(r.Heat)
	}
	return "-"
}

// whyReplicas returns what the pod's replicas hold against n beside best, if that decides between them.
func whyReplicas(n, best RankedNode) string {
	switch own, other := n.Replicas, best.Replicas; {
	case own.Exposure > other.Exposure:
		return "the loss of that node or its zone would take more of the pod's replicas"
	case own.TooHot && !other.TooHot && other.Extra == 0:
		return "the pod would make it far hotter than the hot nodes, and cooler ones lack a replica"
	case own.Extra > other.Extra:
		return "it has its share of the pod's replicas already"
	case own.Heat > other.Heat && n.Cost <= best.Cost:
		return fmt.Sprintf("it counts as %s hotter than it is, for the pod's replicas there and in its zone", percent(own.Heat))
	}
	return ""
}
