package banditrun

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// stride is how far from the best mixture so far, towards the linear
	// program's, the next tangent is taken. Tangents at the program's own
	// mixture jump from side to side, and close in very slowly.
	stride = 0.2
	// rowsPerVariable bounds the rows kept, which every pivot reads.
	rowsPerVariable = 3
)

// totals holds each action's reward and cost, summed over some rounds.
type totals struct {
	rewards []float64
	costs   [][]float64
}

func (s Stream) newTotals() totals {
	t := totals{rewards: make([]float64, s.Actions())}
	for range s.Actions() {
		t.costs = append(t.costs, make([]float64, s.Resources()))
	}
	return t
}

func (t totals) add(round []bandit.Outcome) {
	for action, o := range round {
		t.rewards[action] += o.Reward
		floats.Add(t.costs[action], o.Cost)
	}
}

// A tariff proves a bound. No load within the budget has a price above worth, so
// no mixture earns more than worth plus the best action's surplus. That holds
// for any totals, and not only for those that the tariff was found for.
type tariff struct {
	prices []float64
	worth  float64
}

// charges returns the price of each action's cost.
func (f tariff) charges(t totals) []float64 {
	charges := make([]float64, len(t.costs))
	for action, cost := range t.costs {
		charges[action] = floats.Dot(f.prices, cost)
	}
	return charges
}

func (f tariff) bound(rewards, charges []float64) float64 {
	surplus := 0.0
	for action, reward := range rewards {
		surplus = max(surplus, reward-charges[action])
	}
	return f.worth + surplus
}

// packing is the program: maximise ⟨rewards, x⟩ over x ≥ 0 with Σx ≤ 1 and
// ‖Σ x_a·costs_a‖ ≤ budget.
type packing struct {
	norm   norms.Norm
	budget float64
	ball   *ball
	work   effort
	// The last solution is a good start for the next, similar program.
	mixture []float64
	binding []*limit
}

func (s Stream) newPacking(norm norms.Norm, budget float64, work effort) *packing {
	return &packing{
		norm: norm, budget: budget, work: work,
		ball:    newBall(norms.Scaled{Factor: 1 / budget, Norm: norm}, s.Resources()),
		mixture: slices.Repeat([]float64{1}, s.Actions()),
	}
}

// solve returns the reward of a mixture that fits, and a tariff whose bound is
// within precision of that, unless the work runs out.
func (p *packing) solve(t totals) (earned float64, proof tariff) {
	proof = tariff{prices: make([]float64, p.ball.resources)}
	bound := floats.Max(t.rewards)
	if bound == 0 {
		return 0, proof
	}
	lp := p.newProgram(t)
	earned, _ = p.fit(t, p.mixture)
	try := func(mixture []float64) (load []float64) {
		reward, load := p.fit(t, mixture)
		if reward > earned {
			earned, p.mixture = reward, mixture
		}
		return load
	}
	for p.work.spend(p.ball.resources*(4*len(t.rewards)+3*p.ball.work) + stepWork) {
		lp.optimize(&p.work)
		if f := lp.tariff(); f.bound(t.rewards, f.charges(t)) < bound {
			proof, bound = f, f.bound(t.rewards, f.charges(t))
		}
		vertex := lp.mixture()
		limits := p.ball.faces(try(slices.Clone(vertex)))
		if len(p.ball.curved) > 0 && bound > earned*(1+precision) {
			floats.Scale(stride, vertex)
			floats.AddScaled(vertex, 1-stride, p.mixture)
			limits = append(limits, p.ball.tangent(try(vertex)))
		}
		if len(limits) == 0 {
			break
		}
		lp.forget(len(p.ball.fixed)+rowsPerVariable*len(t.rewards), func(r *row) bool { return r.limit.replaceable() })
		lp.require(limits)
	}
	p.binding = p.binding[:0]
	for _, r := range lp.tight {
		if r != nil && r.limit.replaceable() {
			p.binding = append(p.binding, r.limit)
		}
	}
	return earned, proof
}

// replaceable tells a face or a tangent, which is found again when it is needed.
func (l *limit) replaceable() bool { return l != nil && l.helpers == nil }

// fit scales a mixture to the most that fits, and returns its reward then. It
// also returns its load before.
func (p *packing) fit(t totals, mixture []float64) (reward float64, load []float64) {
	load = make([]float64, p.ball.resources)
	for action, share := range mixture {
		floats.AddScaled(load, share, t.costs[action])
	}
	if size := max(floats.Sum(mixture), p.norm.Value(load)/p.budget); size > 0 {
		for action := range mixture {
			mixture[action] /= size
		}
	}
	return floats.Dot(t.rewards, mixture), load
}

// program is the linear program over the limits found so far. Its variables are
// the actions and then the ball's helpers. Each action is measured in twice the
// most of it that fits. So entries stay small however much the costs differ, and
// the simplex's box, which a tariff cannot express, does not bind in the end.
type program struct {
	*simplex
	totals
	resources int
	units     []float64
	gain      float64 // the largest, to which the simplex's prices are relative
}

func (p *packing) newProgram(t totals) program {
	actions := len(t.rewards)
	units, gains := make([]float64, actions+p.ball.helpers), make([]float64, actions+p.ball.helpers)
	for action, cost := range t.costs {
		units[action] = 2 * min(1, p.budget/p.norm.Value(cost))
		gains[action] = units[action] * t.rewards[action]
	}
	p.work.spend(actions*p.ball.resources*p.ball.work + len(units)*len(units))
	lp := program{newSimplex(gains), t, p.ball.resources, units[:actions], floats.Max(gains)}
	lp.addRow(&row{coefficients: units, bound: 1})
	lp.require(p.ball.fixed)
	lp.require(p.binding)
	return lp
}

func (lp program) require(limits []*limit) {
	for _, l := range limits {
		coefficients := make([]float64, len(lp.vertex))
		for action, cost := range lp.costs {
			for _, t := range l.load {
				coefficients[action] += lp.units[action] * t.weight * cost[t.index]
			}
		}
		for _, t := range l.helpers {
			coefficients[len(lp.units)+t.index] = t.weight
		}
		lp.addRow(&row{coefficients: coefficients, bound: l.bound, limit: l})
	}
}

func (lp program) mixture() []float64 {
	mixture := make([]float64, len(lp.units))
	for action, unit := range lp.units {
		mixture[action] = unit * max(0, lp.vertex[action])
	}
	return mixture
}

// tariff adds up the tight limits, each times its price. Any prices that are not
// negative give a valid tariff.
func (lp program) tariff() tariff {
	f := tariff{prices: make([]float64, lp.resources)}
	helpers := make([]float64, len(lp.vertex)-len(lp.units))
	for k, r := range lp.tight {
		if r == nil || r.limit == nil {
			continue
		}
		price := lp.gain * lp.prices[k]
		f.worth += price * r.limit.bound
		for _, t := range r.limit.load {
			f.prices[t.index] += price * t.weight
		}
		for _, t := range r.limit.helpers {
			helpers[t.index] += price * t.weight
		}
	}
	for _, weight := range helpers {
		f.worth += max(0, -weight) // at worst, the helper is 1
	}
	return f
}
