package report

import (
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Savings is what a plan for a target adds to its moves. Its hot5 is of the nodes in use.
type Savings struct {
	Target float64 `json:"target"`
	// Emptied has the nodes that hold only their own pods after the moves.
	Emptied []string `json:"emptied"`
	// Share is their part of the fleet's CPU.
	Share  float64       `json:"emptiedShare"`
	ByPool []PoolSavings `json:"emptiedByPool"`
	// Wanted is empty unless the target takes more nodes.
	Wanted []Wanted `json:"wanted"`
	// Curve has the plans for other targets too, if they were made.
	Curve []Outcome `json:"-"`
}

// PoolSavings is the nodes that one pool can do without.
type PoolSavings struct {
	Name    string   `json:"name"`
	Nodes   int      `json:"nodes"`
	Emptied []string `json:"emptied"`
	// Share is their part of the whole fleet's CPU.
	Share float64 `json:"emptiedShare"`
}

// Wanted is some nodes to add, which are like one of today's.
type Wanted struct {
	Pool  string `json:"pool"`
	Shape string `json:"shape"`
	Zone  string `json:"zone,omitempty"`
	Like  string `json:"like"`
	Nodes int    `json:"nodes"`
}

func (w Wanted) String() string {
	return fmt.Sprintf("%s in pool %q, like %s (%s)", count(w.Nodes, "node"), w.Pool, w.Like, strings.TrimSuffix(w.Shape+", zone "+w.Zone, ", zone "))
}

// Outcome is where the plan for one target ends.
type Outcome struct {
	Target, Hot5 float64
	Kept, Moves  int
}

// NewShrinkPlan is NewPlan for a target.
func NewShrinkPlan(state *scenario.Scenario, target float64, made *moves.Shrinking, wanted []pool.Addition, notes note.List) *Plan {
	inUse := *state
	inUse.HasTarget = true
	p := NewPlan(&inUse, made.Moves, made.Limited, made.Above, notes)
	for i, move := range made.Moves {
		if move.Empties {
			p.Moves[i].Why = fmt.Sprintf("empties its node; there, %s %s → %s", move.To.Resource, percent(move.To.Before), percent(move.To.After))
		}
	}
	fleet, emptied := max(cpuOf(state.Nodes), 1), sets.New(made.Emptied...)
	p.Savings = &Savings{Target: target, Emptied: namesOf(made.Emptied), Share: cpuOf(made.Emptied) / fleet, Wanted: []Wanted{}}
	for _, part := range pool.OfRunning(state) {
		own := slices.DeleteFunc(slices.Clone(part.Nodes), func(node *v1.Node) bool { return !emptied.Has(node) })
		p.ByPool = append(p.ByPool, PoolSavings{part.Name, len(part.Nodes), namesOf(own), cpuOf(own) / fleet})
	}
	for _, a := range wanted {
		p.Wanted = append(p.Wanted, Wanted{a.Pool.Name, pool.Shape(a.Like), a.Like.Labels[v1.LabelTopologyZone], a.Like.Name, a.Nodes})
	}
	p.Verdict = p.savingsVerdict(made.Limited)
	return p
}

func cpuOf(nodes []*v1.Node) (milli float64) {
	for _, node := range nodes {
		milli += float64(node.Status.Allocatable.Cpu().MilliValue())
	}
	return milli
}

func namesOf(nodes []*v1.Node) []string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = node.Name
	}
	return names
}

// Outcome sums up a plan for a target.
func (p *Plan) Outcome() Outcome {
	return Outcome{Target: p.Target, Hot5: p.After.Hot5, Kept: p.Nodes - len(p.Emptied), Moves: len(p.Moves)}
}

func (p *Plan) savingsVerdict(limited bool) string {
	text := fmt.Sprintf("Under a target of %s, no node can go.", percent(p.Target))
	if len(p.Emptied) > 0 {
		text = fmt.Sprintf("Under a target of %s, %d of %s can go, with %s of the CPU.", percent(p.Target), len(p.Emptied), count(p.Nodes, "node"), percent(p.Share))
	}
	text += fmt.Sprintf(" After %s, the hottest 5 %% of the nodes in use would be at %s, against %s today.",
		count(len(p.Moves), "move"), percent(p.After.Hot5), percent(p.Before.Hot5))
	if len(p.Stuck) > 0 {
		text += fmt.Sprintf(" %s would stay above the target.", count(len(p.Stuck), "node"))
	}
	added := 0
	for _, w := range p.Wanted {
		added += w.Nodes
	}
	if added > 0 {
		text += fmt.Sprintf(" The target takes %s.", count(added, "more node"))
	}
	if limited {
		text += " More moves would help: raise --max-moves."
	}
	return text
}

// StuckHeading says what the plan's Stuck nodes are.
func (p *Plan) StuckHeading() string {
	if p.Savings != nil {
		return "Nodes that stay above the target"
	}
	return "Hot nodes that moves cannot help"
}

func (s *Savings) writeSavings(table io.Writer) {
	if s == nil {
		return
	}
	fmt.Fprint(table, "pool\tnodes\tcan go\tof the fleet's CPU\twhich\n")
	for _, part := range s.ByPool {
		fmt.Fprintf(table, "%q\t%d\t%d\t%s\t%s\n", part.Name, part.Nodes, len(part.Emptied), percent(part.Share), strings.Join(part.Emptied, " "))
	}
	if fmt.Fprintln(table); len(s.Wanted) > 0 {
		fmt.Fprintln(table, "To come under the target, add:")
		for _, w := range s.Wanted {
			fmt.Fprintf(table, "  %s\n", w)
		}
		fmt.Fprintln(table)
	}
}

// keptPlot shows hot5 against the nodes that each target's plan keeps.
func (p *Plan) keptPlot() *plot.Plot {
	var curve plotter.XYs
	for _, o := range p.Curve {
		curve = append(curve, plotter.XY{X: float64(o.Kept), Y: 100 * o.Hot5})
	}
	dots := func(colour color.Color, radius vg.Length, points ...plotter.XY) *plotter.Scatter {
		return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}}
	}
	own := p.Outcome()
	others, chosen := newLine(curve, ownColours[0]), dots(ownColours[0], 5, plotter.XY{X: float64(own.Kept), Y: 100 * own.Hot5})
	today := dots(rivalColours[0], 5, plotter.XY{X: float64(p.Nodes), Y: 100 * p.Before.Hot5})
	chart := newPlot("", "nodes kept")
	chart.Add(others, dots(ownColours[0], 2, curve...), today, chosen)
	chart.Legend.Add("today", today)
	chart.Legend.Add("this plan", chosen)
	chart.Legend.Add("other targets", others)
	chart.Legend.YOffs = 4
	return chart
}
