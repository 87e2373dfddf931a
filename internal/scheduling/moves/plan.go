package moves

import (
	"context"
	"time"
)

// furtherMoves is how far a plan looks beyond its end, to say what more moves would buy.
const furtherMoves = 100

// Plan is all that a Planner has to say of a cluster.
type Plan struct {
	Moves []Move
	// Limited says that the Budget ended the moves.
	Limited bool
	// Further are the moves that would follow if none had to be worth its restart.
	Further []Move
	Stuck   []Stuck
	// Outcome is nil without a target.
	*Outcome
	// Unlocks is for the caller to fill in, by Planner.Unlocks.
	Unlocks []Unlock
}

// Plan runs the Planner to its end.
func (p *Planner) Plan(ctx context.Context, now time.Time) (plan *Plan, err error) {
	plan = &Plan{}
	if plan.Moves, err = p.Run(ctx, now); err != nil {
		return nil, err
	}
	plan.Limited = p.Budget == 0
	p.margin = p.settings.Margin
	if plan.Stuck, err = p.Stuck(ctx, now); err != nil {
		return nil, err
	}
	if p.Spares != nil {
		plan.Outcome = new(p.Outcome(now))
		plan.Limited = plan.Limited && len(plan.Stuck) > 0 || plan.isLimited()
		return plan, nil
	}
	if !plan.Limited && !p.Thorough {
		start := len(p.log)
		p.Thorough, p.Budget = true, furtherMoves
		plan.Further, err = p.Run(ctx, now)
		p.rollBack(start)
	}
	return plan, err
}
