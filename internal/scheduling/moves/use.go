package moves

import (
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// UseIsStale reports whether the profile balances measured use, and lacks it for half
// of the nodes or more. Fewer are merely left out of all moves.
func (p *Planner) UseIsStale() bool {
	status := p.feed.Latest().Status()
	return p.feed != nil && status.Measured <= status.Unmeasured
}

// followUse takes the latest estimates, which then hold for a whole plan. As in the
// plugin, requests alone count while no node is measured.
func (p *Planner) followUse() {
	latest := p.feed.Latest()
	if latest.Status().Measured == 0 {
		latest = nil
	}
	if latest == p.use {
		return
	}
	p.use = latest
	for _, r := range p.pods {
		p.weigh(r)
	}
	p.reset()
}

// isUnmeasured reports whether a host's heat is a guess, which is no ground for a move.
func (p *Planner) isUnmeasured(h *host) bool { return p.use != nil && !p.use.Measured(h.Node().Name) }

func (p *Planner) addUse(h *host, node *balance.Node) {
	if p.use != nil {
		h.use = usage.OfNode(p.use, node.Name, node.Usage, h.residents, func(r *resident) balance.Usage { return r.size })
		h.use.AddTo(node)
	}
}

// exceedsUse reports whether the pod would take a host beyond usage.maxUtilization.
func (p *Planner) exceedsUse(r *resident, h *host) bool {
	if p.use == nil {
		return false
	}
	has, own := usage.AmountOf(h.Node().Status.Allocatable), p.use.OfPod(r.GetPod(), r.size).Expected
	for i, limit := range p.use.Settings().Ceiling {
		if limit > 0 && own[i] > 0 && h.use.Expected[i]+own[i] > limit*has[i] {
			return true
		}
	}
	return false
}
