package moves

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// rivalHosts is how many of the hottest nodes compete for one move, so that one
	// with only small pods to give does not take the whole budget.
	rivalHosts = 4
	// leastRelief, in margins, is the least by which a move must cool its node to be worth an eviction.
	leastRelief = 0.1
)

// Cool yields the moves that cool the cluster most, in the order to make them, until
// none is left. Each is made in the model before it is yielded, and no pod moves twice.
func (p *Planner) Cool(ctx context.Context, now time.Time) iter.Seq2[Move, error] {
	if p.spares != nil {
		return p.consolidate(ctx, now)
	}
	return func(yield func(Move, error) bool) { p.newCooling(now).run(ctx)(yield) }
}

func (c *cooling) run(ctx context.Context) iter.Seq2[Move, error] {
	return func(yield func(Move, error) bool) {
		for fresh := true; ; {
			best, err := c.search(ctx)
			switch {
			case err != nil:
				yield(Move{}, err)
				return
			case best.pod != nil:
				c.moved[best.pod], fresh = true, false
				if !yield(c.carryOut(best.pod, best.to), nil) {
					return
				}
			case fresh || len(c.stuck) == 0:
				return
			default: // The moves since may have opened a way.
				clear(c.stuck)
				clear(c.tooDear)
				fresh = true
			}
		}
	}
}

// cooling is the making of one plan.
type cooling struct {
	*Planner
	judge        *judge
	moved, stuck map[*resident]bool
	tooDear      map[kind]bool
	outlooks     map[*balance.Reach]*outlook // since the last move
}

func (p *Planner) newCooling(now time.Time) *cooling {
	p.followUse()
	p.flush()
	return &cooling{Planner: p, judge: p.rules.at(now), moved: map[*resident]bool{}, stuck: map[*resident]bool{}, tooDear: map[kind]bool{}, outlooks: map[*balance.Reach]*outlook{}}
}

// offer is a move that could be made, or with no target, a hope of one.
type offer struct {
	pod *resident
	to  *host
	// worth is how far the hotter of the two nodes ends below where the first began.
	worth float64
}

// search returns the best move of the hottest nodes that have any. Its pod is nil if there is none.
//
// Ψ picks each pod's target, and must fall. It does not pick the pod: it sees only
// today's hottest nodes, and would shave each a little, again and again, where one
// larger pod cools a node for good.
func (c *cooling) search(ctx context.Context) (best offer, err error) {
	clear(c.outlooks)
	rivals := 0
	for _, h := range c.hottestFirst() {
		hopes, err := c.hopes(h)
		if err != nil {
			return best, err
		}
		for _, hope := range hopes {
			if hope.worth <= best.worth {
				break
			}
			if c.tooDear[kindOf(hope.pod)] {
				continue
			}
			switch o, _, err := c.try(ctx, hope.pod); {
			case err != nil:
				return best, err
			case o.pod == nil:
				c.stuck[hope.pod] = true
			case o.worth > best.worth:
				best = o
			}
		}
		if best.pod != nil {
			if rivals++; rivals == rivalHosts {
				break
			}
		}
	}
	return best, nil
}

func (p *Planner) hottestFirst() []*host {
	type ranked struct {
		heat  float64
		index int
	}
	order := make([]ranked, len(p.hosts))
	for i, h := range p.hosts {
		order[i] = ranked{slices.Max(h.heat), i}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Or(cmp.Compare(b.heat, a.heat), a.index-b.index) })
	hosts := make([]*host, len(order))
	for i, r := range order {
		hosts[i] = p.hosts[r.index]
	}
	return hosts
}

// hopes returns a host's pods that may have a move, the most promising first.
func (c *cooling) hopes(h *host) (hopes []offer, err error) {
	if c.judge.isSettling(h) || c.isUnmeasured(h) {
		return nil, nil
	}
	for _, r := range h.residents {
		if c.moved[r] || c.stuck[r] || !c.relieves(r) || c.isContent(r) {
			continue
		}
		o, err := c.outlookOf(r.Reach)
		if err != nil {
			return nil, err
		}
		if o.isHot(r) && c.judge.pin(r) == "" {
			hopes = append(hopes, offer{pod: r, worth: o.hope(r)})
		}
	}
	slices.SortFunc(hopes, func(a, b offer) int {
		x, y := a.pod.GetPod(), b.pod.GetPod()
		return cmp.Or(cmp.Compare(b.worth, a.worth), cmp.Compare(x.Namespace, y.Namespace), cmp.Compare(x.Name, y.Name))
	})
	return hopes, nil
}

func (p *Planner) relieves(r *resident) bool {
	_, hottest := r.host.lowered(r)
	return r.load[hottest]*r.host.perUnit[hottest] >= leastRelief*p.margin
}

// try returns a pod's move, or else what stands in its way.
func (c *cooling) try(ctx context.Context, r *resident) (offer, string, error) {
	if err := ctx.Err(); err != nil {
		return offer{}, "", err
	}
	before, left := slices.Clone(r.host.heat), r.host.without(r)
	t, err := c.lift(r)
	if err != nil {
		return offer{}, "", err
	}
	defer t.end()
	stay, peak := t.ranking.Explain(t.from.index), highestAbove(before, t.from.heat)
	// This ceiling is the rule by which moves end.
	to, price := t.cheapest(ctx, func(*host) bool { return true }, peak-c.margin, math.Inf(1))
	if to == nil || price.Psi >= stay.Psi {
		return offer{}, cmp.Or(t.obstacle, noRoom), nil
	}
	if !c.affords(r, stay, price) {
		// The pods of its size that come later are on cooler nodes, and would gain less.
		c.tooDear[kindOf(r)] = true
		return offer{}, scarceRoom, nil
	}
	raised, _ := to.raised(r)
	return offer{r, to, peak - max(left, raised)}, "", nil
}
