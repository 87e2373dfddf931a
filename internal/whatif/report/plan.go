package report

import (
	"fmt"
	"io"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Plan is a list of moves, with the figures after each.
type Plan struct {
	Input  string       `json:"input"`
	Nodes  int          `json:"nodes"`
	Pods   int          `json:"pods"`
	Before figures.Heat `json:"before"`
	After  figures.Heat `json:"after"`
	Moves  []Step       `json:"moves"`
	// Pools is empty unless there are several.
	Pools []PoolChange `json:"pools"`
	// Further is nil unless the plan stopped where more moves would gain little.
	Further *Further      `json:"further,omitempty"`
	Stuck   []moves.Stuck `json:"stuck"`
	// Restarts is empty for a scenario, whose pods have no workloads.
	Restarts []Restart `json:"restarts"`
	Lead
	Notes    note.List `json:"notes"`
	*Savings           // nil without a target

	fleet []fleetPool
}

// Step is one move of a plan.
type Step struct {
	Pod    string       `json:"pod"`
	From   string       `json:"from"`
	To     string       `json:"to"`
	Why    string       `json:"why"`
	Method moves.Method `json:"method"`
	// Surge says that the replacement starts first.
	Surge  bool         `json:"surge,omitempty"`
	Source moves.End    `json:"source"`
	Target moves.End    `json:"target"`
	After  figures.Heat `json:"after"`
}

// PoolChange is what a plan does to one pool.
type PoolChange struct {
	Name   string       `json:"name"`
	Nodes  int          `json:"nodes"`
	Before figures.Heat `json:"before"`
	After  figures.Heat `json:"after"`
}

// Further is what more moves would buy.
type Further struct {
	Moves int          `json:"moves"`
	After figures.Heat `json:"after"`
}

// PlanInput is what a plan was made from.
type PlanInput struct {
	// State has the running pods as its Fixed ones.
	State *scenario.Scenario
	Notes note.List
	// Caveat, if not empty, is a sentence on what the input lacks.
	Caveat string

	// Rebalance is the argument that the plan went by, or nil.
	Rebalance *config.Rebalance

	// These are for a plan that has a target. Prices may be nil.
	Target   float64
	Survive  config.FailureDomain
	Wanted   []pool.Addition
	Prices   *prices.Table
	Currency string
}

// NewPlan measures a plan's moves.
func NewPlan(in PlanInput, made *moves.Plan) *Plan {
	state := *in.State
	state.HasTarget = made.Outcome != nil
	tally := figures.NewHeatTally(&state, state.Nodes)
	pools := pool.OfRunning(&state)
	p := &Plan{
		Restarts: restartsOf(&state, made.Moves), fleet: newFleet(pools, tally),
		Input: state.Name, Nodes: len(state.Nodes), Pods: len(state.Fixed), Before: tally.Heat(),
		Moves: []Step{}, Pools: poolChanges(&state, pools, made.Moves), Stuck: append([]moves.Stuck{}, made.Stuck...), Notes: append(note.List{}, in.Notes...),
	}
	for _, m := range made.Moves {
		tally.Move(m.Pod, m.Replacement, m.From.Node, m.To.Node)
		p.Moves = append(p.Moves, Step{
			Pod: m.Pod.Namespace + "/" + m.Pod.Name, From: m.From.Node, To: m.To.Node, Why: why(&m), Method: m.Method, Surge: m.Surge,
			Source: m.From, Target: m.To, After: tally.Heat(),
		})
	}
	p.After = tally.Heat()
	p.finishFleet(tally, in.Target, made)
	for _, m := range made.Further {
		tally.Move(m.Pod, m.Replacement, m.From.Node, m.To.Node)
	}
	if len(made.Further) > 0 {
		p.Further = &Further{len(made.Further), tally.Heat()}
	}

	if made.Outcome != nil {
		p.Savings = newSavings(&in, made)
	}
	p.lead(&in, made.Limited)
	return p
}

func why(m *moves.Move) string {
	change := func(e moves.End) string {
		return fmt.Sprintf("%s %s → %s", e.Resource, percent(e.Before), percent(e.After)) + standIns(e.StandIns)
	}
	purpose := change(m.From)
	switch m.Method {
	case moves.Empty:
		purpose = "empties its node"
	case moves.Spread:
		purpose = "parts replicas"
	case moves.MakeRoom:
		purpose = "makes room for " + m.For.Name
	case moves.Trade:
		purpose = "trade: " + purpose
	}
	return purpose + "; there, " + change(m.To)
}

// standIns tells what containers with no request count as, if that shows.
func standIns(utilization float64) string {
	if utilization < 0.005 {
		return ""
	}
	return fmt.Sprintf(" (and %s in stand-ins)", percent(utilization))
}

// poolChanges is empty unless there are several pools.
func poolChanges(state *scenario.Scenario, pools []pool.Pool, made []moves.Move) []PoolChange {
	changes := []PoolChange{}
	if len(pools) == 1 {
		return changes
	}
	for _, part := range pools[:min(len(pools), maxPools)] {
		tally := figures.NewHeatTally(state, part.Nodes)
		before := tally.Heat()
		for _, m := range made {
			tally.Move(m.Pod, m.Replacement, m.From.Node, m.To.Node)
		}
		changes = append(changes, PoolChange{part.Name, len(part.Nodes), before, tally.Heat()})
	}
	return changes
}

// Title names the input.
func (p *Plan) Title() string {
	return fmt.Sprintf("%s: %s, %s", p.Input, count(p.Nodes, "node"), count(p.Pods, "running pod"))
}

// WriteJSON writes the same, with every name.
func (p *Plan) WriteJSON(w io.Writer) error { return writeJSON(w, p) }
