package report

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// fleetPool is one row of the picture of a fleet, which has a bar for each node.
type fleetPool struct {
	Name string
	// Nodes has the fullest of today first.
	Nodes []fleetNode
	CanGo int
	// Line is the target, or else the level of the pool's fullest node after the plan.
	Line float64
}

type fleetNode struct {
	Name          string
	Before, After figures.Level
	CanGo         bool
}

// newFleet takes a tally before any move.
func newFleet(pools []pool.Pool, tally figures.HeatTally) (fleet []fleetPool) {
	for _, part := range fewPools(pools) {
		row := fleetPool{Name: part.Name}
		for _, node := range part.Nodes {
			row.Nodes = append(row.Nodes, fleetNode{Name: node.Name, Before: tally.Level(node.Name)})
		}
		slices.SortStableFunc(row.Nodes, func(a, b fleetNode) int { return cmp.Compare(b.Before.Requested, a.Before.Requested) })
		fleet = append(fleet, row)
	}
	return fleet
}

// finishFleet takes the tally after the last move. Target may be 0.
func (p *Plan) finishFleet(tally figures.HeatTally, target float64, made *moves.Plan) {
	emptied := sets.New[string]()
	if made.Outcome != nil {
		emptied.Insert(namesOf(made.Emptied)...)
	}
	for i := range p.fleet {
		row := &p.fleet[i]
		for j := range row.Nodes {
			node := &row.Nodes[j]
			node.After, node.CanGo = tally.Level(node.Name), emptied.Has(node.Name)
			row.Line = max(row.Line, node.After.Requested)
			if node.CanGo {
				row.CanGo++
			}
		}
		row.Line = cmp.Or(target, row.Line)
	}
}

// chart is a pool at one moment. Heights are in percent.
type chart struct {
	Title string
	Slots int
	Line  float64
	Bars  []bar
}

type bar struct {
	Node, Class, Text string
	Height            float64
	Used              *float64
}

// Charts returns the pool today and after the plan. Each node has the same place in both.
func (p fleetPool) Charts() []chart {
	// A small pool leaves slots empty, so that its nodes do not look larger than the others.
	const leastSlots = 36
	charts := []chart{{Title: "Today"}, {Title: "After the plan"}}
	for i := range charts {
		charts[i].Slots, charts[i].Line = max(len(p.Nodes), leastSlots), height(p.Line)
	}
	for _, node := range p.Nodes {
		after := p.bar(node.Name, node.After)
		if node.CanGo {
			after = bar{Node: node.Name, Class: "gone", Text: "can go", Height: 100}
		}
		charts[0].Bars = append(charts[0].Bars, p.bar(node.Name, node.Before))
		charts[1].Bars = append(charts[1].Bars, after)
	}
	return charts
}

func (p fleetPool) bar(node string, level figures.Level) bar {
	const noise = 1e-9 // of a node that is exactly at the target
	b := bar{Node: node, Class: "cool", Text: percent(level.Requested) + " requested", Height: height(level.Requested)}
	if level.Requested > p.Line+noise {
		b.Class = "hot"
	}
	if level.Used != nil {
		b.Text, b.Used = b.Text+", "+percent(*level.Used)+" used", new(height(*level.Used))
	}
	return b
}

// height keeps a tenth of a percent, for a small file.
func height(level float64) float64 { return float64(int(1000*min(level, 1))) / 10 }
