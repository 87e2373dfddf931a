package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Plan is a list of moves, with the figures after each.
type Plan struct {
	Input  string          `json:"input"`
	Nodes  int             `json:"nodes"`
	Pods   int             `json:"pods"`
	Before figures.Figures `json:"before"`
	After  figures.Figures `json:"after"`
	Moves  []Step          `json:"moves"`
	// Pools is empty unless there are several.
	Pools    []PoolChange  `json:"pools"`
	Stuck    []moves.Stuck `json:"stuck"`
	Verdict  string        `json:"verdict"`
	Notes    note.List     `json:"notes"`
	*Savings               // nil without a target
}

// Step is one move of a plan.
type Step struct {
	Pod    string          `json:"pod"`
	From   string          `json:"from"`
	To     string          `json:"to"`
	Why    string          `json:"why"`
	Source moves.End       `json:"source"`
	Target moves.End       `json:"target"`
	After  figures.Figures `json:"after"`
}

// PoolChange is what a plan does to one pool.
type PoolChange struct {
	Name   string          `json:"name"`
	Nodes  int             `json:"nodes"`
	Before figures.Figures `json:"before"`
	After  figures.Figures `json:"after"`
}

// NewPlan measures some moves from a state, whose running pods are its Fixed ones.
// Limited says that the budget ended the moves.
func NewPlan(state *scenario.Scenario, made []moves.Move, limited bool, stuck []moves.Stuck, notes note.List) *Plan {
	start, recorder := figures.NewRecorder(state), figures.NewRecorder(state)
	p := &Plan{
		Input: state.Name, Nodes: len(state.Nodes), Pods: len(state.Fixed), Before: start.Figures(),
		Moves: []Step{}, Pools: []PoolChange{}, Stuck: append([]moves.Stuck{}, stuck...), Notes: append(note.List{}, notes...),
	}
	for _, m := range made {
		recorder.Move(m.Pod, m.From.Node, m.To.Node, 0)
		p.Moves = append(p.Moves, Step{
			Pod: m.Pod.Namespace + "/" + m.Pod.Name, From: m.From.Node, To: m.To.Node, Source: m.From, Target: m.To, After: recorder.Figures(),
			Why: fmt.Sprintf("%s %s → %s; there, %s %s → %s",
				m.From.Resource, percent(m.From.Before), percent(m.From.After), m.To.Resource, percent(m.To.Before), percent(m.To.After)),
		})
	}
	p.After = recorder.Figures()
	if pools := pool.OfRunning(state); len(pools) > 1 {
		for _, part := range pools[:min(len(pools), maxPools)] {
			p.Pools = append(p.Pools, PoolChange{part.Name, len(part.Nodes), start.Within(part).Figures(), recorder.Within(part).Figures()})
		}
	}
	p.Verdict = p.verdict(limited)
	return p
}

// Title names the input.
func (p *Plan) Title() string {
	return fmt.Sprintf("%s: %s, %s", p.Input, count(p.Nodes, "node"), count(p.Pods, "running pod"))
}

func (p *Plan) verdict(limited bool) string {
	end := "No further move would help."
	if limited {
		end = "More might help: raise --max-moves."
	}
	switch {
	case len(p.Moves) > 0:
		return fmt.Sprintf("With %s, the hottest 5 %% of nodes would go from %s to %s. %s",
			count(len(p.Moves), "move"), percent(p.Before.Hot5), percent(p.After.Hot5), end)
	case limited:
		return fmt.Sprintf("The hottest 5 %% of nodes are at %s, and --max-moves allows no move.", percent(p.Before.Hot5))
	}
	return fmt.Sprintf("The hottest 5 %% of nodes are at %s, and no safe move would cool them.", percent(p.Before.Hot5))
}

// WriteText writes the moves, the pools, the nodes beyond help, the notes and the verdict.
func (p *Plan) WriteText(w io.Writer) error {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\n", p.Title())
	if len(p.Moves) > 0 {
		fmt.Fprintf(table, "#\tpod\tfrom\tto\twhy\thot5\tmax\n0\t\t\t\t\t%.3f\t%.3f\n", p.Before.Hot5, p.Before.Max)
		for i, m := range p.Moves {
			fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%.3f\t%.3f\n", i+1, m.Pod, m.From, m.To, m.Why, m.After.Hot5, m.After.Max)
		}
		fmt.Fprint(table, "\nhot5: mean utilisation of the hottest 5 % of nodes, for the worst resource   max: the hottest node\n\n")
	}
	if len(p.Pools) > 0 {
		fmt.Fprint(table, "pool\tnodes\thot5 before\tafter\n")
		for _, part := range p.Pools {
			fmt.Fprintf(table, "%q\t%d\t%.3f\t%.3f\n", part.Name, part.Nodes, part.Before.Hot5, part.After.Hot5)
		}
		fmt.Fprintln(table)
	}
	p.writeSavings(table)
	if err := table.Flush(); err != nil {
		return err
	}
	p.writeStuck(&b)
	writeNotes(&b, p.Notes)
	_, err := fmt.Fprintln(w, b.String()+p.Verdict)
	return err
}

func (p *Plan) writeStuck(b *strings.Builder) {
	const shown = 10 // About a screen.
	if len(p.Stuck) == 0 {
		return
	}
	fmt.Fprintf(b, "%s, and what keeps each pod there:\n", p.StuckHeading())
	for _, s := range p.Stuck[:min(len(p.Stuck), shown)] {
		fmt.Fprintf(b, "  %s, %s %s\n", s.Node, s.Resource, percent(s.Utilization))
		for _, pin := range s.Pins {
			fmt.Fprintf(b, "    %s\n", note.Note{What: pin.Reason, Count: len(pin.Pods), Names: pin.Pods})
		}
	}
	if len(p.Stuck) > shown {
		fmt.Fprintf(b, "  and %d more, which -o json and --report list\n", len(p.Stuck)-shown)
	}
	b.WriteString("\n")
}

// WriteJSON writes the same, with every name.
func (p *Plan) WriteJSON(w io.Writer) error { return writeJSON(w, p) }
