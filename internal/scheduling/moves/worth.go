package moves

import (
	"context"
	"slices"
)

const (
	// leastGain is what some moves together must take off the norm, to be worth their
	// restarts. A mere change in the order of arrivals moves hot5 by as much.
	leastGain = 0.01
	// movesPerGain is how many moves each such gain is worth. On a company's 60 nodes the
	// moves up to that rate got nine tenths of the gain, in a third of the moves.
	movesPerGain = 6
	// lookahead is how many moves may add up to a gain. Nodes that are equally hot
	// must each give a pod before the norm falls.
	lookahead = 24
	// Beyond so many nodes a norm averages over more than one move can cool, and the
	// gain that is asked for shrinks in proportion.
	gainNodes = 60
	// wideGap is how much cooler than the old node the new one must end, for a move to
	// be worth making even if the norm does not see it, as beside a node that is full for good.
	wideGap = 0.15
)

// cool makes the fewest moves that together take enough off the hottest nodes.
func (p *Planner) cool(ctx context.Context) []Move {
	for p.err == nil {
		best := p.bestOffer(ctx, nil)
		spendsAll := p.Thorough && p.margin == p.settings.Margin
		switch {
		case best.pod == nil && p.narrowMargin():
		case best.pod == nil:
			return nil
		case spendsAll || p.round.credit > 0 || best.peak-best.raised >= wideGap:
			return p.accept(best)
		default:
			if step := p.gainful(ctx, best); step != nil {
				return step
			}
		}
	}
	return nil
}

// narrowMargin halves the margin of a thorough plan, and reports whether it could.
func (p *Planner) narrowMargin() bool {
	if !p.Thorough || p.LeastMargin == 0 || p.margin/2 < p.LeastMargin {
		return false
	}
	p.margin /= 2
	clear(p.round.stuck)
	clear(p.round.flat)
	clear(p.round.tooDear)
	clear(p.round.noTrade)
	return true
}

func (p *Planner) accept(o offer) []Move {
	if o.partner == nil {
		return []Move{p.move(Cool, o.pod, o.to)}
	}
	from := o.pod.node
	step := []Move{p.move(Trade, o.pod, o.to), p.move(Trade, o.partner, from)}
	step[1].Follows = true
	return step
}

// gainful accepts an offer and the next ones among its pod's nodes, until their norm has
// fallen enough. If it does not, no move is made, and none is sought there again.
func (p *Planner) gainful(ctx context.Context, o offer) (step []Move) {
	s, start := p.scopeOf(p.sizeOf(o.pod).Reach), len(p.log)
	gain := leastGain * min(gainNodes/float64(len(s.nodes)), 1) * p.margin / p.settings.Margin
	before := p.normOf(s.nodes)
	var tried []*size
	for ; o.pod != nil && len(step) < lookahead; o = p.bestOffer(ctx, s.members) {
		tried = append(tried, p.sizeOf(o.pod))
		step = append(step, p.accept(o)...)
		if before-p.normOf(s.nodes) < gain*max(float64(len(step))/movesPerGain, 1) {
			continue
		}
		step = Within(step, p.Budget)
		p.rollBack(start + len(step))
		p.round.credit = len(step)
		return step
	}
	p.rollBack(start)
	for _, size := range tried {
		p.round.flat.Insert(size.Reach)
	}
	return nil
}

// normOf returns the objective among some nodes.
func (p *Planner) normOf(nodes []*node) (objective float64) {
	for i, resource := range p.resources {
		var heat []float64
		for _, n := range nodes {
			if n.perUnit[i] > 0 {
				heat = append(heat, n.heat[i])
			}
		}
		if len(heat) > 0 {
			norm := resource.Norm(len(heat))
			objective = max(objective, norm.Value(heat)/norm.Value(slices.Repeat([]float64{1}, len(heat))))
		}
	}
	return objective
}
