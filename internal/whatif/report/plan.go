package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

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
	Further  *Further      `json:"further,omitempty"`
	Stuck    []moves.Stuck `json:"stuck"`
	Verdict  string        `json:"verdict"`
	Notes    note.List     `json:"notes"`
	*Savings               // nil without a target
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

	// These are for a plan that has a target. Prices may be nil.
	Target   float64
	Wanted   []pool.Addition
	Prices   *prices.Table
	Currency string
}

// NewPlan measures a plan's moves.
func NewPlan(in PlanInput, made *moves.Plan) *Plan {
	state := *in.State
	state.HasTarget = made.Outcome != nil
	tally := figures.NewHeatTally(&state, state.Nodes)
	p := &Plan{
		Input: state.Name, Nodes: len(state.Nodes), Pods: len(state.Fixed), Before: tally.Heat(),
		Moves: []Step{}, Pools: poolChanges(&state, made.Moves), Stuck: append([]moves.Stuck{}, made.Stuck...), Notes: append(note.List{}, in.Notes...),
	}
	for _, m := range made.Moves {
		tally.Move(m.Pod, m.Replacement, m.From.Node, m.To.Node)
		p.Moves = append(p.Moves, Step{
			Pod: m.Pod.Namespace + "/" + m.Pod.Name, From: m.From.Node, To: m.To.Node, Why: why(&m), Method: m.Method, Surge: m.Surge,
			Source: m.From, Target: m.To, After: tally.Heat(),
		})
	}
	p.After = tally.Heat()
	for _, m := range made.Further {
		tally.Move(m.Pod, m.Replacement, m.From.Node, m.To.Node)
	}
	if len(made.Further) > 0 {
		p.Further = &Further{len(made.Further), tally.Heat()}
	}

	sentences := p.verdict(made.Limited)
	if made.Outcome != nil {
		p.Savings = newSavings(&in, made)
		sentences = p.savingsVerdict(made.Limited)
	}
	p.Verdict = strings.TrimSpace(strings.Join(append(sentences, in.Caveat), " "))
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
func poolChanges(state *scenario.Scenario, made []moves.Move) []PoolChange {
	changes, pools := []PoolChange{}, pool.OfRunning(state)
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

func (p *Plan) verdict(limited bool) []string {
	end := "No further move would help."
	switch {
	case limited:
		end = "More might help: raise --max-moves."
	case p.Further != nil:
		reach := p.byBoth(func(hot5 func(figures.Heat) float64) string {
			return fmt.Sprintf("%.1f %%, for %.1f %%", 100*hot5(p.Further.After), 100*hot5(p.After))
		})
		end = fmt.Sprintf("More would gain little: %s would reach %s. State --max-moves to list them.", count(p.Further.Moves, "further move"), reach)
	}
	today := "The hottest 5 % of nodes are at " + p.levelOf(p.Before)
	switch {
	case len(p.Moves) > 0:
		return []string{fmt.Sprintf("With %s, the hottest 5 %% of nodes would go %s.", count(len(p.Moves), "move"), p.change()), end}
	case limited:
		return []string{today + ", and --max-moves allows no move."}
	case p.Further != nil:
		return []string{today + ", and no move is worth its restart.", end}
	}
	return []string{today + ", and no safe move would cool them."}
}

// width is that of a terminal.
const width = 120

// wrap breaks a text into lines, between sentences where it can.
func wrap(text string) string {
	var lines []string
	for len(text) > width {
		end := strings.LastIndex(text[:width], ". ") + 1
		if end == 0 {
			end = strings.LastIndex(text[:width], " ")
		}
		if end <= 0 {
			break
		}
		lines = append(lines, text[:end])
		text = text[end+1:]
	}
	return strings.Join(append(lines, text), "\n")
}

// WriteText writes the verdict, what can go, the moves, the pools, the nodes beyond help and the notes.
func (p *Plan) WriteText(w io.Writer) error {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\n%s\n\n", wrap(p.Verdict), p.Title())
	p.writeSavings(table)
	if len(p.Moves) > 0 {
		fmt.Fprintf(table, "#\tpod\tfrom\tto\twhy\thot5\tmax%s\n", p.ifByUse("\tuseHot5"))
		fmt.Fprintf(table, "0\t\t\t\t\t%.3f\t%.3f%s\n", p.Before.Hot5, p.Before.Max, useCell(p.Before))
		for i, m := range p.Moves {
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%.3f\t%.3f%s\n", i+1, m.Pod, m.From, m.To, m.Why, m.After.Hot5, m.After.Max, useCell(m.After))
		}
		fmt.Fprint(table, "\nhot5: mean utilisation of the hottest 5 % of nodes, for the worst resource   max: the hottest node\n")
		fmt.Fprintln(table, p.ifByUse("useHot5: hot5 of what is used, where the others are of what is requested\n"))
	}
	if len(p.Pools) > 0 {
		fmt.Fprintf(table, "pool\tnodes\thot5 before\tafter%s\n", p.ifByUse("\tuseHot5 before\tafter"))
		for _, part := range p.Pools {
			fmt.Fprintf(table, "%q\t%d\t%.3f\t%.3f%s%s\n", part.Name, part.Nodes, part.Before.Hot5, part.After.Hot5, useCell(part.Before), useCell(part.After))
		}
		fmt.Fprintln(table)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	p.writeStuck(&b)
	writeNotes(&b, p.Notes)
	_, err := fmt.Fprintln(w, strings.TrimRight(b.String(), "\n"))
	return err
}

func (p *Plan) writeStuck(b *strings.Builder) {
	const shown = 10 // About a screen.
	if len(p.Stuck) == 0 {
		return
	}
	fmt.Fprintf(b, "%s, and what keeps each pod there:\n", p.StuckHeading())
	for _, s := range p.Stuck[:min(len(p.Stuck), shown)] {
		fmt.Fprintf(b, "  %s, %s %s%s\n", s.Node, s.Resource, percent(s.Utilization), standIns(s.StandIns))
		for _, staying := range s.Reasons {
			fmt.Fprintf(b, "    %s\n", note.Note{What: staying.Reason, Count: len(staying.Pods), Names: staying.Pods})
		}
	}
	if len(p.Stuck) > shown {
		fmt.Fprintf(b, "  and %d more, which -o json and --report list\n", len(p.Stuck)-shown)
	}
	b.WriteString("\n")
}

// WriteJSON writes the same, with every name.
func (p *Plan) WriteJSON(w io.Writer) error { return writeJSON(w, p) }
