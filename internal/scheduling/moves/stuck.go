package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// Stuck is a hot node that no move can help.
type Stuck struct {
	Node        string  `json:"node"`
	Resource    string  `json:"resource"`
	Utilization float64 `json:"utilization"`
	// StandIns is what containers with no request count as, beside that.
	StandIns float64 `json:"standIns,omitempty"`
	// Reasons has the one that holds most pods first.
	Reasons []Staying `json:"pins"`
}

// Staying is why some pods, by namespace/name, stay on their node.
type Staying struct {
	Reason string   `json:"reason"`
	Pods   []string `json:"pods"`
}

const (
	// Stuck looks at the hottest twentieth of the nodes, as the default norm does,
	// and at a few more on a small cluster.
	stuckShare, leastStuck = 20, 10

	addsLittle = "it adds little to the heat"
)

// Stuck returns the hot nodes that have no pod which could move, the hottest first. Under
// a target those are all that are above it, and otherwise some of the hottest.
func (p *Planner) Stuck(ctx context.Context, now time.Time) (stuck []Stuck, _ error) {
	p.prepareReport(now)
	nodes := hottestFirst(p.nodes)
	if p.Spares == nil {
		nodes = nodes[:min(len(nodes), max(len(nodes)/stuckShare, leastStuck))]
	}
	whole := p.newScope(slices.Repeat([]bool{true}, len(p.nodes)))
	for _, n := range nodes {
		resource, why := slices.Index(n.heat, slices.Max(n.heat)), p.whyAboveTarget
		if p.Spares == nil {
			why = func(pod *pod) string { return p.whyNotCooled(ctx, pod, whole) }
		} else {
			resource = p.furthestAboveTarget(n)
		}
		if !p.needsCooling(n, whole) {
			continue
		}
		if reasons := groupByReason(n, why); reasons != nil {
			utilization, standIns := p.utilization(n, resource)
			stuck = append(stuck, Stuck{n.name, p.resources[resource].Name, utilization, standIns, reasons})
		}
	}
	return stuck, p.err
}

// prepareReport brings the model up to date, and leaves what the last round has found.
func (p *Planner) prepareReport(now time.Time) {
	if p.round.began.IsZero() {
		p.startRound(now)
	}
	p.catchUp(now)
	p.err = nil
	clear(p.choices)
	clear(p.scopes)
}

func (p *Planner) needsCooling(n *node, whole *scope) bool {
	if p.Spares != nil {
		return p.excess(n, nil) > 1 && p.Spares.InUse(n.index)
	}
	// A pod that may use this node alone is at its floor, and may still be hot beside the others.
	return slices.ContainsFunc(n.pods, func(pod *pod) bool {
		return cluster.UsesNode(pod.object) && (p.isHot(pod, whole) || p.isHot(pod, p.scopeOf(p.sizeOf(pod).Reach)))
	})
}

func (p *Planner) furthestAboveTarget(n *node) (worst int) {
	for i, heat := range n.heat {
		if heat/p.limits[i] > n.heat[worst]/p.limits[worst] {
			worst = i
		}
	}
	return worst
}

func (p *Planner) whyAboveTarget(pod *pod) string {
	if p.Budget == 0 {
		return cmp.Or(p.verdictOn(pod).Reason.Text(), tooFewMoves)
	}
	return cmp.Or(p.verdictOn(pod).Reason.Text(), p.whyLeftAlone(pod.node), noRoomInTarget)
}

// whyNotCooled returns "" for a pod that has a move.
func (p *Planner) whyNotCooled(ctx context.Context, pod *pod, whole *scope) string {
	if verdict := p.verdictOn(pod); !verdict.MayMove() {
		return verdict.Reason.Text()
	}
	switch own := p.scopeOf(p.sizeOf(pod).Reach); {
	case !own.members[pod.node.index]:
		return nodeUnsuitable
	case len(own.nodes) == 1:
		return pods.BelongsToNode.Text()
	case !p.matters(pod) || !p.isHot(pod, own) && !p.isHot(pod, whole):
		return addsLittle
	case !p.isHot(pod, own) || p.mostWorth(pod) == 0:
		return noCoolerNode
	case p.whyLeftAlone(pod.node) != "":
		return p.whyLeftAlone(pod.node)
	}
	_, obstacle := p.coolerNode(ctx, pod)
	return obstacle
}

// groupByReason returns nil if some pod of the node has no reason to stay.
func groupByReason(n *node, why func(*pod) string) (groups []Staying) {
	byReason := map[string][]string{}
	for _, pod := range slices.Clone(n.pods) {
		reason := why(pod)
		if reason == "" {
			return nil
		}
		byReason[reason] = append(byReason[reason], pod.name())
	}
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		groups = append(groups, Staying{reason, slices.Sorted(slices.Values(byReason[reason]))})
	}
	slices.SortStableFunc(groups, func(a, b Staying) int { return cmp.Compare(len(b.Pods), len(a.Pods)) })
	return groups
}

// Unmovable counts by reason the running pods that may not move, but for those that belong to their nodes.
func (p *Planner) Unmovable(now time.Time) map[pods.Reason]int {
	p.prepareReport(now)
	counts := map[pods.Reason]int{}
	for _, pod := range p.pods {
		if pod.node != nil && cluster.UsesNode(pod.object) && !p.mayMove(pod) {
			counts[p.verdictOn(pod).Reason]++
		}
	}
	return counts
}
