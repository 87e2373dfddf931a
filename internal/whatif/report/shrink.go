package report

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// hoursPerMonth is the mean, as the providers reckon it.
const hoursPerMonth = 730

// Savings is what a plan for a target adds to its moves. Its hot5 is of the nodes in use.
type Savings struct {
	Target float64 `json:"target"`
	// Emptied has the nodes that hold only their own pods after the moves, and AlreadyEmpty those of them that do today.
	Emptied      []string `json:"emptied"`
	AlreadyEmpty []string `json:"alreadyEmpty"`
	// Share is the part of the fleet's CPU that Emptied have.
	Share  float64       `json:"emptiedShare"`
	ByPool []PoolSavings `json:"emptiedByPool"`
	ByType []TypeSavings `json:"emptiedByType"`
	// SavedPerHour is the price of the nodes that the moves empty, less that of the empty
	// ones that they take. It is nil if no node has a price, as is the next.
	SavedPerHour        *float64 `json:"savedPerHour,omitempty"`
	AlreadyEmptyPerHour *float64 `json:"alreadyEmptyPerHour,omitempty"`
	Currency            string   `json:"currency,omitempty"`

	Kept    []moves.Kept `json:"kept"`
	Unlocks []Unlock     `json:"unlocks"`
	// Wanted is empty unless the target takes more nodes.
	Wanted []Wanted `json:"wanted"`
	// Unsurvivable has the nodes or zones whose pods would find no room, even if every node were kept.
	Unsurvivable []string `json:"unsurvivable,omitempty"`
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

// TypeSavings is the nodes of one pool, instance type and zone that can go.
type TypeSavings struct {
	Pool         string   `json:"pool"`
	InstanceType string   `json:"instanceType"`
	Zone         string   `json:"zone,omitempty"`
	Emptied      []string `json:"emptied"`
	PerHour      *float64 `json:"perHour,omitempty"`
}

// Unlock is a change that would free more nodes.
type Unlock struct {
	// Change says what to do. It is either a Setting, or something about a Workload.
	Change   string `json:"change"`
	Setting  string `json:"setting,omitempty"`
	Workload string `json:"workload,omitempty"`
	// Nodes counts the further nodes, which Emptied names.
	Nodes        int      `json:"nodes"`
	Emptied      []string `json:"emptied"`
	SavedPerHour *float64 `json:"savedPerHour,omitempty"`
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

func newSavings(in *PlanInput, made *moves.Plan) *Savings {
	state := in.State
	fleet, emptied := max(cpuOf(state.Nodes), 1), sets.New(made.Emptied...)
	already, byMoves := made.Emptied[:made.AlreadyEmpty], made.Emptied[made.AlreadyEmpty:]
	s := &Savings{
		Target: in.Target, Emptied: namesOf(made.Emptied), AlreadyEmpty: namesOf(already), Share: cpuOf(made.Emptied) / fleet,
		ByType: []TypeSavings{}, Kept: append([]moves.Kept{}, made.Kept...), Unlocks: []Unlock{}, Wanted: []Wanted{},
		Unsurvivable: made.Unsurvivable, Currency: in.Currency,
	}
	price := pricing(state, in.Prices)
	if s.SavedPerHour, s.AlreadyEmptyPerHour = price(byMoves), price(already); s.SavedPerHour != nil {
		*s.SavedPerHour -= *price(made.Opened)
	}
	for _, part := range pool.OfRunning(state) {
		own := slices.DeleteFunc(slices.Clone(part.Nodes), func(node *v1.Node) bool { return !emptied.Has(node) })
		s.ByPool = append(s.ByPool, PoolSavings{part.Name, len(part.Nodes), namesOf(own), cpuOf(own) / fleet})
		alike := map[[2]string][]*v1.Node{}
		for _, node := range own {
			key := [2]string{pool.Shape(node), node.Labels[v1.LabelTopologyZone]}
			alike[key] = append(alike[key], node)
		}
		for _, key := range slices.SortedFunc(maps.Keys(alike), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
			s.ByType = append(s.ByType, TypeSavings{part.Name, key[0], key[1], namesOf(alike[key]), price(alike[key])})
		}
	}
	s.addUnlocks(made.Unlocks, price)
	for _, a := range in.Wanted {
		s.Wanted = append(s.Wanted, Wanted{a.Pool.Name, pool.Shape(a.Like), a.Like.Labels[v1.LabelTopologyZone], a.Like.Name, a.Nodes})
	}
	return s
}

// pricing returns what some nodes cost for an hour. That is nil if no node of the state has a price.
func pricing(state *scenario.Scenario, table *prices.Table) func([]*v1.Node) *float64 {
	isPriced := slices.ContainsFunc(state.Nodes, func(node *v1.Node) bool {
		_, known := table.Of(node)
		return known
	})
	return func(nodes []*v1.Node) *float64 {
		if !isPriced {
			return nil
		}
		sum := 0.0
		for _, node := range nodes {
			price, _ := table.Of(node)
			sum += price
		}
		return &sum
	}
}

func (s *Savings) addUnlocks(unlocks []moves.Unlock, price func([]*v1.Node) *float64) {
	for _, u := range unlocks {
		change := "set " + u.Setting
		if u.Workload != "" {
			change = fmt.Sprintf("let %s move: %s", u.Workload, u.Why)
		}
		s.Unlocks = append(s.Unlocks, Unlock{change, u.Setting, u.Workload, len(u.Nodes), namesOf(u.Nodes), price(u.Nodes)})
	}
	slices.SortStableFunc(s.Unlocks, func(a, b Unlock) int {
		if a.SavedPerHour != nil && *a.SavedPerHour != *b.SavedPerHour {
			return cmp.Compare(*b.SavedPerHour, *a.SavedPerHour)
		}
		return b.Nodes - a.Nodes
	})
}

// Monthly writes a price for an hour as one for a month, or nothing for nil.
func (s *Savings) Monthly(perHour *float64) string {
	if perHour == nil {
		return ""
	}
	return strings.TrimSpace(fmt.Sprintf("%.0f %s", *perHour*hoursPerMonth, s.Currency))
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

func (p *Plan) savingsVerdict(limited bool) (sentences []string) {
	say := func(format string, args ...any) { sentences = append(sentences, fmt.Sprintf(format, args...)) }
	switch byMoves := len(p.Emptied) - len(p.AlreadyEmpty); {
	case len(p.Emptied) == 0:
		say("Under a target of %s, no node can go.", percent(p.Target))
	case byMoves == 0:
		say("Under a target of %s, moves free no node.", percent(p.Target))
	case p.SavedPerHour != nil:
		say("Under a target of %s, %d of %s can go, which saves %s a month.", percent(p.Target), byMoves, count(p.Nodes, "node"), p.Monthly(p.SavedPerHour))
	default:
		say("Under a target of %s, %d of %s can go.", percent(p.Target), byMoves, count(p.Nodes, "node"))
	}
	if len(p.AlreadyEmpty) > 0 && p.AlreadyEmptyPerHour != nil {
		say("Already empty, and not counted: %s, at %s a month.", count(len(p.AlreadyEmpty), "node"), p.Monthly(p.AlreadyEmptyPerHour))
	} else if len(p.AlreadyEmpty) > 0 {
		say("Already empty, and not counted: %s.", count(len(p.AlreadyEmpty), "node"))
	}
	if len(p.Unsurvivable) > 0 {
		say("Even with every node, the cluster cannot survive the loss of %s.", someOf(p.Unsurvivable))
	}
	if p.Before.Use != nil {
		say("With %s, the hottest 5 %% of the nodes in use would go %s.", count(len(p.Moves), "move"), p.change())
	} else {
		say("After %s, the hottest 5 %% of the nodes in use would be at %s, against %s today.", count(len(p.Moves), "move"), percent(p.After.Hot5), percent(p.Before.Hot5))
	}
	if len(p.Stuck) > 0 {
		say("%s would stay above the target.", count(len(p.Stuck), "node"))
	}
	added := 0
	for _, w := range p.Wanted {
		added += w.Nodes
	}
	if added > 0 {
		say("The target takes %s.", count(added, "more node"))
	}
	if limited {
		say("More moves would help: raise --max-moves.")
	}
	if len(p.Unlocks) > 0 {
		say("To free %s, %s.", count(p.Unlocks[0].Nodes, "more node"), p.Unlocks[0].Change)
	}
	return sentences
}

func someOf(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return fmt.Sprintf("%s, or of %d more", names[0], len(names)-1)
}

// StuckHeading says what the plan's Stuck nodes are.
func (p *Plan) StuckHeading() string {
	if p.Savings != nil {
		return "Nodes that stay above the target"
	}
	return "Hot nodes that moves cannot help"
}

// KeptGroup is the nodes that stay for one kind of reason.
type KeptGroup struct {
	Heading string
	Nodes   []moves.Kept
}

// KeptGroups has the largest group first.
func (s *Savings) KeptGroups() (groups []KeptGroup) {
	byCause := map[string][]moves.Kept{}
	for _, kept := range s.Kept {
		cause := kept.Why
		if kept.Reason != "" {
			cause = "a pod may not move, as " + kept.Reason.Text()
		} else if _, obstacle, found := strings.Cut(kept.Why, moves.NowhereToGo); found {
			cause = "a pod" + moves.NowhereToGo + obstacle
		}
		byCause[cause] = append(byCause[cause], kept)
	}
	for _, cause := range slices.Sorted(maps.Keys(byCause)) {
		groups = append(groups, KeptGroup{fmt.Sprintf("%s: %s", count(len(byCause[cause]), "node"), cause), byCause[cause]})
	}
	slices.SortStableFunc(groups, func(a, b KeptGroup) int { return len(b.Nodes) - len(a.Nodes) })
	return groups
}

func (s *Savings) writeSavings(table io.Writer) {
	if s == nil {
		return
	}
	money := ""
	if s.SavedPerHour != nil {
		money = "a month"
	}
	if len(s.ByType) > 0 {
		fmt.Fprintf(table, "pool\ttype\tzone\tcan go\t%s\n", money)
		for _, part := range s.ByType {
			fmt.Fprintf(table, "%q\t%s\t%s\t%d\t%s\n", part.Pool, part.InstanceType, part.Zone, len(part.Emptied), s.Monthly(part.PerHour))
		}
		fmt.Fprintf(table, "\n%s\n\n", wrap(fmt.Sprintf("These have %s of the CPU: %s", percent(s.Share), strings.Join(slices.Sorted(slices.Values(s.Emptied)), " "))))
	}
	if len(s.Wanted) > 0 {
		fmt.Fprintln(table, "To come under the target, add:")
		for _, w := range s.Wanted {
			fmt.Fprintf(table, "  %s\n", w)
		}
		fmt.Fprintln(table)
	}
	if len(s.Unlocks) > 0 {
		fmt.Fprintf(table, "What would free more, each by itself:\n  nodes\t%s\tchange\n", money)
		for _, u := range s.Unlocks {
			fmt.Fprintf(table, "  %d\t%s\t%s\n", u.Nodes, s.Monthly(u.SavedPerHour), u.Change)
		}
		fmt.Fprintln(table)
	}
	fmt.Fprintln(table, "Why the others stay:")
	for _, group := range s.KeptGroups() {
		fmt.Fprintf(table, "  %s\n", group.Heading)
		if first := group.Nodes[0]; !strings.HasSuffix(group.Heading, first.Why) {
			fmt.Fprintf(table, "    On %s, %s\n", first.Node, first.Why)
		}
	}
	fmt.Fprintln(table)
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
