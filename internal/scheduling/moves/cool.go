package moves

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// rivalNodes is how many of the hottest nodes compete for one move, so that one
	// with only small pods to give does not take the whole budget.
	rivalNodes = 4
	// leastRelief, in margins, is the least by which a move must cool its node.
	leastRelief = 0.1
	// fullHeadroom is the number of nodes from which headroom has its full say against a
	// move. On a few nodes some size is always short of room, on the word of one pod,
	// and a node would stay hot beside an empty one.
	fullHeadroom = 100
)

// Why the pods of a node are left alone.
const (
	unmeasured = "its node's use is not measured, or not for long enough"
	settling   = "another pod is leaving its node"
)

// offer is a move that could be made, or with no node to go to, the most that one could be worth.
type offer struct {
	pod *pod
	to  *node
	// partner, in a trade, comes from there in the pod's place.
	partner *pod
	// peak is the highest heat that falls, and raised the highest that rises, afterwards.
	// Worth is how far the hotter of the two nodes ends below the peak.
	peak, raised, worth float64
}

// beats prefers, of two offers that are worth the same, the pod that is cheaper to disturb.
func (o *offer) beats(other *offer) bool {
	const noise = 1e-9
	if other.pod == nil || math.Abs(o.worth-other.worth) > noise {
		return o.worth > other.worth
	}
	return cheaperFirst(o.pod, other.pod) < 0
}

// bestOffer returns the best move of the hottest nodes that have any, or a trade for a node
// that is hotter still. Its pod is nil if there is none. Within, if not nil, narrows the nodes.
//
// Ψ picks each pod's new node, and must fall. It does not pick the pod: it sees only
// today's hottest nodes, and would shave each a little, again and again, where one
// larger pod cools a node for good.
func (p *Planner) bestOffer(ctx context.Context, within []bool) (best offer) {
	clear(p.choices)
	clear(p.scopes)
	rivals := 0
	for _, n := range hottestFirst(p.nodes) {
		if rivals == rivalNodes || slices.Max(n.heat)-p.margin <= p.settings.MinUtilization || p.err != nil {
			break
		}
		if within != nil && !within[n.index] || p.whyLeftAlone(n) != "" {
			continue
		}
		hot := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool { return !p.isWorthCooling(pod) })
		p.improve(ctx, &best, hot)
		if best.pod != nil {
			rivals++
		} else if trade := p.bestTrade(ctx, n, hot); trade.pod != nil {
			return trade
		}
	}
	return best
}

// whyLeftAlone says why a node's heat is no ground for a move, or is empty. A pod
// that is past its grace period may never go, and is not waited for.
func (p *Planner) whyLeftAlone(n *node) string {
	if p.isUnmeasured(n) {
		return unmeasured
	}
	for _, pod := range n.pods {
		if gone := pod.object.DeletionTimestamp; gone != nil && gone.After(p.now) {
			return settling
		}
	}
	return ""
}

func (p *Planner) isWorthCooling(pod *pod) bool {
	if !cluster.UsesNode(pod.object) || pod.moved || !p.matters(pod) || p.isUnderTarget(pod) {
		return false
	}
	reach := p.sizeOf(pod).Reach
	s := p.scopeOf(reach)
	// Cooling may take another node above the target, so it is for a pool that cannot meet that anyway.
	return !p.round.flat.Has(reach) && p.isHot(pod, s) && (p.Spares == nil || s.isOverfull) && p.mayMove(pod)
}

// matters reports whether a pod adds enough to the hottest of its resources.
func (p *Planner) matters(pod *pod) bool {
	size := p.sizeOf(pod)
	_, hottest := pod.node.lowered(size)
	return size.load[hottest]*pod.node.perUnit[hottest] >= leastRelief*p.margin
}

// improve tries those of some pods that may beat the best offer, the most promising first.
func (p *Planner) improve(ctx context.Context, best *offer, pods []*pod) {
	var bounds []offer
	for _, pod := range pods {
		if !p.round.stuck.Has(pod.object.UID) {
			bounds = append(bounds, offer{pod: pod, worth: p.mostWorth(pod)})
		}
	}
	slices.SortFunc(bounds, func(a, b offer) int { return cmp.Or(cmp.Compare(b.worth, a.worth), cheaperFirst(a.pod, b.pod)) })
	for _, bound := range bounds {
		if bound.worth <= 0 || !bound.beats(best) {
			return
		}
		if p.round.tooDear.Has(p.kindOf(bound.pod)) {
			continue
		}
		if o, _ := p.coolerNode(ctx, bound.pod); o.pod == nil {
			p.round.stuck.Insert(bound.pod.object.UID)
		} else if o.beats(best) {
			*best = o
		}
	}
}

// coolerNode returns a pod's move, or else what stands in its way.
func (p *Planner) coolerNode(ctx context.Context, pod *pod) (offer, string) {
	own, a := p.sizeOf(pod), aim{method: Cool}
	before, left, nodes := slices.Clone(pod.node.heat), pod.node.without(own), len(p.scopeOf(own.Reach).nodes)
	t := p.lift(ctx, pod, &a)
	if t == nil {
		return offer{}, ""
	}
	defer t.putBack()
	stay, peak := t.costs().Explain(t.from.index), highestAbove(before, t.from.heat)
	a.ceilings = p.ceilingsAt(peak - p.margin) // This is the rule by which cooling ends.
	for to := range t.safeNodes(ctx, &a) {
		price := t.costs().Explain(to.index)
		if price.Psi >= stay.Psi {
			if t.ranking.Replicas == nil && t.ranking.Target == nil { // Those that follow cost more still.
				break
			}
			continue
		}
		// The fall of Ψ must pay for the scarce room that the move takes. Moves that
		// evened out every node would otherwise leave none for a large pod.
		taken := price.Headroom - stay.Headroom
		if p.Thorough {
			// One repair may take cool room. A running scheduler would undo its own
			// placements: on dlrm-mixed, three times the moves for one point.
			taken -= price.CoolRoom - stay.CoolRoom
		}
		if say := min(float64(nodes)/fullHeadroom, 1); say*taken >= stay.Psi-price.Psi {
			// The pods of its kind that come later are on cooler nodes, and would gain less.
			p.round.tooDear.Insert(p.kindOf(pod))
			return offer{}, scarceRoom
		}
		raised, _ := to.raised(t.size)
		return offer{pod: pod, to: to, peak: peak, raised: raised, worth: peak - max(left, raised)}, ""
	}
	return offer{}, cmp.Or(t.obstacle, noCoolerNode)
}

// podKind is the pods that are priced alike.
type podKind struct {
	reach *balance.Reach
	load  string
}

func (p *Planner) kindOf(pod *pod) podKind {
	size := p.sizeOf(pod)
	if size.text == "" {
		size.text = fmt.Sprint(size.load)
	}
	return podKind{size.Reach, size.text}
}

// scope is the nodes of one reach, as they were when the search for a move began.
type scope struct {
	members []bool
	nodes   []*node
	// floor is the mean heat of the busiest resource, which no placement can beat,
	// or minUtilization if that is more.
	floor float64
	// isOverfull says that the mean heat of some resource is above the target.
	isOverfull bool
	coolest    map[podKind]float64 // the least heat that such a pod leaves a node with
}

func (p *Planner) scopeOf(reach *balance.Reach) *scope {
	if p.scopes[reach] == nil {
		p.scopes[reach] = p.newScope(p.Members(reach))
	}
	return p.scopes[reach]
}

func (p *Planner) newScope(members []bool) *scope {
	s := &scope{members: members, floor: p.settings.MinUtilization, coolest: map[podKind]float64{}}
	loaded, capacity := make([]float64, len(p.resources)), make([]float64, len(p.resources))
	for _, n := range p.nodes {
		if !members[n.index] {
			continue
		}
		s.nodes = append(s.nodes, n)
		for i, perUnit := range n.perUnit {
			if perUnit > 0 {
				loaded[i] += n.heat[i] / perUnit
				capacity[i] += 1 / perUnit
			}
		}
	}
	for i := range loaded {
		if capacity[i] > 0 {
			s.floor = max(s.floor, loaded[i]/capacity[i])
			s.isOverfull = s.isOverfull || p.Spares != nil && loaded[i]/capacity[i] > p.limits[i]
		}
	}
	return s
}

// isHot reports whether the pod adds to a heat that is a margin above the floor.
func (p *Planner) isHot(pod *pod, s *scope) bool {
	heat, _ := pod.node.lowered(p.sizeOf(pod))
	return s.members[pod.node.index] && heat-p.margin > s.floor
}

// mostWorth returns the most that a move of the pod could be worth, whatever else speaks
// against it, or 0 if no node is cool enough.
func (p *Planner) mostWorth(pod *pod) float64 {
	size, kind := p.sizeOf(pod), p.kindOf(pod)
	s := p.scopeOf(size.Reach)
	coolest, known := s.coolest[kind]
	if !known {
		coolest = math.Inf(1)
		for _, n := range s.nodes {
			heat, _ := n.raised(size)
			coolest = min(coolest, heat)
		}
		s.coolest[kind] = coolest
	}
	peak, _ := pod.node.lowered(size)
	if coolest > peak-p.margin {
		return 0
	}
	return peak - max(coolest, pod.node.without(size))
}
