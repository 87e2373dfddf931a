package moves

import (
	"cmp"
	"context"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
)

// A search for a trade weighs pairs of pods, so it is bounded: in a round to so many hot
// nodes that have none, for each to the nodes that are coolest in its hottest resource,
// and to the best few pairs.
const (
	tradeFailures = 16
	tradePartners = 32
	tradeTrials   = 16
)

// bestTrade returns a trade for one of a node's hot pods, or an offer with no pod.
//
// The two moves are made one after the other, so the first must fit beside its partner.
// Together they obey the rule for one: each heat that rises ends a margin below the peak.
func (p *Planner) bestTrade(ctx context.Context, n *node, hot []*pod) offer {
	if len(hot) == 0 || p.chainLimit() < 2 || p.round.noTrade.Has(n.name) || len(p.round.noTrade) >= tradeFailures {
		return offer{}
	}
	trades := p.trades(n, hot)
	slices.SortFunc(trades, func(a, b offer) int {
		return cmp.Or(cmp.Compare(b.worth, a.worth), cheaperFirst(a.pod, b.pod), cheaperFirst(a.partner, b.partner))
	})
	for _, trade := range trades[:min(len(trades), tradeTrials)] {
		reversed := trade
		reversed.pod, reversed.partner, reversed.to = trade.partner, trade.pod, n
		for _, o := range []offer{trade, reversed} {
			if p.isSafeTrade(ctx, o) {
				return o
			}
		}
	}
	p.round.noTrade.Insert(n.name)
	return offer{}
}

// trades returns the trades that would cool a node by a margin, as far as loads add up.
func (p *Planner) trades(n *node, hot []*pod) (trades []offer) {
	hottest := slices.Index(n.heat, slices.Max(n.heat))
	others := slices.DeleteFunc(slices.Clone(p.nodes), func(other *node) bool {
		return other == n || other.closed || p.whyLeftAlone(other) != "" ||
			!slices.ContainsFunc(hot, func(pod *pod) bool { return p.Members(p.sizeOf(pod).Reach)[other.index] })
	})
	slices.SortStableFunc(others, func(a, b *node) int { return cmp.Compare(a.heat[hottest], b.heat[hottest]) })
	for _, other := range others[:min(len(others), tradePartners)] {
		room, ownRoom := free(other.NodeInfo), free(n.NodeInfo)
		for _, partner := range other.pods {
			if !cluster.UsesNode(partner.object) {
				continue
			}
			for _, pod := range hot {
				o := p.weighTrade(pod, partner, hottest)
				if o.worth >= p.margin && pod.workload != partner.workload && p.mayTrade(pod, partner) &&
					(fitsIn(room, p.sizeOf(pod)) || fitsIn(ownRoom, p.sizeOf(partner))) {
					trades = append(trades, o)
				}
			}
		}
	}
	return trades
}

func (p *Planner) mayTrade(a, b *pod) bool {
	return p.Members(p.sizeOf(a).Reach)[b.node.index] && p.Members(p.sizeOf(b).Reach)[a.node.index] && p.mayMove(b)
}

func (p *Planner) weighTrade(pod, partner *pod, hottest int) offer {
	from, to := pod.node, partner.node
	o := offer{pod: pod, partner: partner, to: to, peak: from.heat[hottest]}
	going, coming := p.sizeOf(pod).load, p.sizeOf(partner).load
	for i := range going {
		if net := going[i] - coming[i]; net > 0 {
			o.raised = max(o.raised, to.heat[i]+net*to.perUnit[i])
		} else if net < 0 {
			o.raised = max(o.raised, from.heat[i]-net*from.perUnit[i])
		}
	}
	left := o.peak - (going[hottest]-coming[hottest])*from.perUnit[hottest]
	o.worth = o.peak - max(left, o.raised)
	return o
}

// isSafeTrade makes a trade, checks what comes of it, and takes it back.
func (p *Planner) isSafeTrade(ctx context.Context, o offer) bool {
	defer p.rollBack(len(p.log))
	from := o.pod.node
	before := slices.Concat(from.heat, o.to.heat)
	for _, leg := range []offer{o, {pod: o.partner, to: from}} {
		to, _ := p.try(ctx, leg.pod, aim{method: Trade, ceilings: p.noCeilings(), among: func(n *node) bool { return n == leg.to }})
		if to == nil {
			return false
		}
		p.move(Trade, leg.pod, to)
	}
	after := slices.Concat(from.heat, o.to.heat)
	return highestAbove(after, before) <= highestAbove(before, after)-p.margin
}
