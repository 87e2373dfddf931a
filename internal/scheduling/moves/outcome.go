package moves

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// Outcome is what the moves planned so far make of a cluster that has a target.
type Outcome struct {
	// Emptied has the nodes that hold only their own pods: those that already
	// did, of which there are AlreadyEmpty, and then the others in order.
	Emptied      []*v1.Node
	AlreadyEmpty int
	// Opened has the nodes that were empty, and get pods.
	Opened []*v1.Node
	// Kept has all nodes that are not emptied.
	Kept []Kept
	// Unsurvivable has the failure domains whose pods would find no room, even if every node were kept.
	Unsurvivable []string
}

// Kept is a node that stays, and why.
type Kept struct {
	Node string `json:"node"`
	Why  string `json:"why"`
	// Reason is that of the pod which keeps the node, if one does.
	Reason pods.Reason `json:"reason,omitempty"`
}

// Outcome sums up the plan of a profile that has a target.
func (p *Planner) Outcome(now time.Time) Outcome {
	p.prepareReport(now)
	var o Outcome
	emptied := p.emptied()
	if p.profile.Args.Consolidate.Survive != "" {
		var stay []*node
		stay, o.Unsurvivable = p.fallbacks(emptied)
		for _, n := range stay {
			p.keep(n, p.toSurvive())
		}
		emptied = p.emptied()
	}
	gave, isEmptied := map[*node]bool{}, map[*node]bool{}
	for _, c := range p.log {
		gave[c.from] = true
	}
	for _, n := range emptied {
		isEmptied[n] = true
		o.Emptied = append(o.Emptied, n.Node())
		if !gave[n] {
			o.AlreadyEmpty++
		}
	}
	for _, n := range p.nodes {
		if isEmptied[n] {
			continue
		}
		o.Kept = append(o.Kept, p.whyKept(n))
		if !gave[n] && p.holdsOnlyNewcomers(n) {
			o.Opened = append(o.Opened, n.Node())
		}
	}
	return o
}

// isLimited reports whether more moves might have emptied more nodes.
func (o *Outcome) isLimited() bool {
	return slices.ContainsFunc(o.Kept, func(k Kept) bool { return k.Why == tooFewMoves })
}

func (p *Planner) holdsOnlyNewcomers(n *node) bool {
	return pods.WhyNodeStays(n.Node()) == "" && p.Spares.InUse(n.index) &&
		!slices.ContainsFunc(n.pods, func(pod *pod) bool { return !pod.moved && cluster.UsesNode(pod.object) })
}

func (p *Planner) whyKept(n *node) Kept {
	if why := pods.WhyNodeStays(n.Node()); why != "" {
		return Kept{Node: n.name, Why: why}
	}
	if holding := p.holding(n); len(holding) > 0 {
		verdict := p.holdOn(holding[0])
		return Kept{n.name, fmt.Sprintf("pod %s stays: %s", holding[0].name(), verdict), verdict.Reason}
	}
	if !p.Spares.IsKept(n.index) { // The budget ended the plan before the node was tried.
		return Kept{Node: n.name, Why: tooFewMoves}
	}
	return Kept{Node: n.name, Why: cmp.Or(p.round.kept[n.name], roomNeeded)}
}

// holding returns the pods that were on a node and may not leave it, those with a lasting reason first.
func (p *Planner) holding(n *node) []*pod {
	holding := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool { return pod.moved || p.holdOn(pod).MayMove() })
	passing := func(pod *pod) int {
		if p.holdOn(pod).Reason.IsLasting() {
			return 0
		}
		return 1
	}
	slices.SortFunc(holding, func(a, b *pod) int { return cmp.Or(passing(a)-passing(b), cmp.Compare(a.name(), b.name())) })
	return holding
}
