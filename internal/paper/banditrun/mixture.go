package banditrun

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"

	"github.com/gradstable/gradstable/internal/paper/offline"
	"github.com/gradstable/gradstable/pkg/bandit"
	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// precision is the relative error allowed in a linear program's optimum,
	// and again in the choice of the round at which a mixture stops.
	precision = 5e-4
	// maxCuts ends the search on a curved norm in many dimensions, where
	// cutting planes close in slowly. The best mixture found so far stands.
	maxCuts = 100
)

// BestCost returns the least norm of the total cost that a fixed mixture of
// the actions achieves.
func (s Stream) BestCost(norm norms.Norm) (float64, error) {
	p := s.newPacking(norm)
	for _, round := range s {
		p.add(round)
	}
	best := math.Inf(1)
	for action, cost := range p.costs {
		p.rewards[action] = 1
		best = min(best, norm.Value(cost))
	}
	if best == 0 {
		return 0, nil
	}
	// Some action has a weight of 1/n or more, so no mixture costs less than
	// this budget. The largest share of a mixture that fits it tells the rest.
	budget := best / float64(len(p.costs))
	share, err := p.solve(budget)
	return min(best, budget/share), err
}

// BestReward returns the most that a fixed mixture of the actions and the null
// action earns, when it is played for as long as the budget lasts.
func (s Stream) BestReward(norm norms.Norm, budget float64) (float64, error) {
	whole := s.newPacking(norm)
	for _, round := range s {
		whole.add(round)
	}
	best, err := whole.solve(budget)
	if err != nil {
		return 0, err
	}
	// A mixture that stops early may earn more. Costs only grow, so stopping
	// now is worth at most what it was at the last round solved, times the
	// growth of the rewards since. That rules out most rounds.
	p := s.newPacking(norm)
	last, lastRewards := 0.0, make([]float64, s.Actions())
	for _, round := range s {
		p.add(round)
		bound := min(floats.Max(p.rewards), grown(last, lastRewards, p.rewards))
		if bound <= best*(1+precision) {
			continue
		}
		if last, err = p.solve(budget); err != nil {
			return 0, err
		}
		best = max(best, last)
		copy(lastRewards, p.rewards)
	}
	return best, nil
}

// grown bounds what a mixture that earned value can earn once the actions'
// rewards have risen from before to after.
func grown(value float64, before, after []float64) float64 {
	bound := value
	for action, b := range before {
		if b > 0 {
			bound = max(bound, value*after[action]/b)
		} else if after[action] > 0 {
			return math.Inf(1)
		}
	}
	return bound
}

// packing is the program: maximise ⟨rewards, x⟩ over x ≥ 0 with Σx ≤ 1 and
// ‖Σ x_a·costs_a‖ ≤ budget. Linear constraints ⟨cut, ·⟩ ≤ budget stand for
// the norm, and are added as they are found violated.
type packing struct {
	norm    norms.Norm
	rewards []float64
	costs   [][]float64
	cuts    [][]float64
}

func (s Stream) newPacking(norm norms.Norm) *packing {
	p := &packing{norm: norm, rewards: make([]float64, s.Actions())}
	for range s.Actions() {
		p.costs = append(p.costs, make([]float64, s.Resources()))
	}
	return p
}

func (p *packing) add(round []bandit.Outcome) {
	for action, o := range round {
		p.rewards[action] += o.Reward
		floats.Add(p.costs[action], o.Cost)
	}
}

// solve returns the reward of the best feasible mixture that it finds.
func (p *packing) solve(budget float64) (best float64, err error) {
	if floats.Max(p.rewards) == 0 {
		return 0, nil
	}
	load := make([]float64, len(p.costs[0]))
	for range maxCuts {
		x, err := p.solveLinear(budget)
		if err != nil {
			return 0, fmt.Errorf("finding the best fixed mixture: %w", err)
		}
		clear(load)
		for action, cost := range p.costs {
			floats.AddScaled(load, max(0, x[action]), cost)
		}
		upper := floats.Dot(p.rewards, x)
		best = max(best, upper/max(1, p.norm.Value(load)/budget))
		if upper <= best*(1+precision) {
			break
		}
		p.cuts = append(p.cuts, offline.Subgradient(p.norm, load))
	}
	// The cuts that bind are a good start for the next, similar program.
	p.cuts = slices.DeleteFunc(p.cuts, func(cut []float64) bool { return floats.Dot(cut, load) < budget*(1-precision) })
	return best, nil
}

// solveLinear solves the program over the current cuts. Every row is scaled to
// a right-hand side of 1 and has a slack variable, and those form the basis.
// Each action is measured in the most of it that fits, so that no entry exceeds
// 1 however much the actions' costs differ.
func (p *packing) solveLinear(budget float64) ([]float64, error) {
	actions, rows := len(p.rewards), len(p.cuts)+1
	a := mat.NewDense(rows, actions+rows, nil)
	column, units := make([]float64, rows), make([]float64, actions)
	for action, cost := range p.costs {
		column[0] = 1
		for i, cut := range p.cuts {
			column[i+1] = floats.Dot(cut, cost) / budget
		}
		units[action] = 1 / floats.Max(column)
		a.SetCol(action, floats.ScaleTo(column, units[action], column))
	}
	basis := make([]int, rows)
	for i := range basis {
		basis[i] = actions + i
		a.Set(i, basis[i], 1)
	}
	objective := make([]float64, actions+rows)
	floats.MulTo(objective[:actions], p.rewards, units)
	floats.Scale(-1/floats.Max(objective), objective)
	// Well above rounding, so that the simplex method does not cycle on it.
	const tolerance = 1e-10
	_, x, err := lp.Simplex(objective, a, slices.Repeat([]float64{1}, rows), tolerance, basis)
	if err != nil {
		return nil, err
	}
	return floats.MulTo(units, units, x[:actions]), nil
}
