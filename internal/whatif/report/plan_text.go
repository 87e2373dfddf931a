package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// WriteText writes the lead, what can go, the pools, the nodes beyond help, the moves and the notes.
func (p *Plan) WriteText(w io.Writer) error {
	var nodes []string
	for _, part := range p.fleet {
		for _, node := range part.Nodes {
			nodes = append(nodes, node.Name)
		}
	}
	t := newText(p.Lead, nodes...)
	t.say("%s", p.Title())
	if p.Savings != nil {
		p.writeEmptied(t)
		p.writeUnlocks(t)
		p.writeKept(t)
	}
	p.writeStuck(t)
	p.writePools(t)
	p.writeMoves(t)
	if len(p.Moves)+len(p.Pools) > 0 {
		t.heading("hot5: requested share of the hottest 5 %% of nodes, for the worst resource")
		if p.Before.Use != nil {
			t.say("useHot5: the same of what is used. A resource is of requests unless its name ends in -use.")
		}
	}
	return t.finish(w, p.Notes)
}

// priced adds a last cell to a row, if there are prices.
func (s *Savings) priced(money string, row ...string) []string {
	if s.FleetPerHour == nil {
		return row
	}
	return append(row, money)
}

func (s *Savings) writeEmptied(t *text) {
	if len(s.ByType) > 0 {
		rows := [][]string{s.priced("a month", "pool", "type", "zone", "can go")}
		for _, part := range s.ByType {
			rows = append(rows, s.priced(s.Monthly(part.PerHour), part.Pool, part.InstanceType, part.Zone, fmt.Sprint(len(part.Emptied))))
		}
		t.gap()
		t.table(rows)
		var names []string
		for _, name := range slices.Sorted(slices.Values(s.Emptied)) {
			names = append(names, t.node(name))
		}
		t.heading("These have %s of the CPU: %s", percent(s.Share), strings.Join(names, " "))
	}
	if len(s.Wanted) > 0 {
		t.heading("To come under the target, add:")
	}
	for _, w := range s.Wanted {
		t.hang("  ", w.String())
	}
}

func (s *Savings) writeUnlocks(t *text) {
	if len(s.Unlocks) > 0 {
		t.heading("What would free more, each by itself:")
	}
	for _, u := range s.Unlocks {
		gain := count(u.Nodes, "node")
		if u.SavedPerHour != nil {
			gain += fmt.Sprintf(", %s a month", s.Monthly(u.SavedPerHour))
		}
		t.hang("  "+gain+": ", u.Change)
	}
}

func (s *Savings) writeKept(t *text) {
	if len(s.Kept) > 0 {
		t.heading("Why nodes stay:")
	}
	for _, group := range s.KeptGroups() {
		t.hang("  ", group.Heading)
		if first := group.Nodes[0]; !strings.HasSuffix(group.Heading, first.Why) {
			t.hang("    ", fmt.Sprintf("On %s, %s", t.node(first.Node), first.Why))
		}
	}
}

func (p *Plan) writeStuck(t *text) {
	const shown = 10 // About a screen.
	if len(p.Stuck) > 0 {
		t.heading("%s, and what keeps each pod there:", p.StuckHeading())
	}
	for _, s := range p.Stuck[:min(len(p.Stuck), shown)] {
		t.hang("  ", fmt.Sprintf("%s, at %s in %s%s", t.node(s.Node), percent(s.Utilization), basisOf(s.Resource), standIns(s.StandIns)))
		for _, staying := range s.Reasons {
			t.hang("    ", note.Note{What: staying.Reason, Count: len(staying.Pods), Names: staying.Pods}.String())
		}
	}
	if len(p.Stuck) > shown {
		t.say("  and %d more, which -o json and --report list", len(p.Stuck)-shown)
	}
}

// heatHeadings are those of heatCells.
func (p *Plan) heatHeadings(suffix string) []string {
	if p.Before.Use == nil {
		return []string{"hot5" + suffix}
	}
	return []string{"hot5" + suffix, "useHot5" + suffix}
}

func heatCells(heat figures.Heat) []string {
	if heat.Use == nil {
		return []string{fmt.Sprintf("%.3f", heat.Hot5)}
	}
	return []string{fmt.Sprintf("%.3f", heat.Hot5), fmt.Sprintf("%.3f", heat.UseHot5)}
}

func (p *Plan) writePools(t *text) {
	if len(p.Pools) == 0 {
		return
	}
	rows := [][]string{slices.Concat([]string{"pool", "nodes"}, p.heatHeadings(" before"), p.heatHeadings(" after"))}
	for _, part := range p.Pools {
		rows = append(rows, slices.Concat([]string{part.Name, fmt.Sprint(part.Nodes)}, heatCells(part.Before), heatCells(part.After)))
	}
	t.gap()
	t.table(rows)
}

func (p *Plan) writeMoves(t *text) {
	if len(p.Moves) == 0 {
		return
	}
	rows := [][]string{slices.Concat([]string{"#", "pod", "from", "to"}, p.heatHeadings(""), []string{"why"})}
	for i, m := range p.Moves {
		rows = append(rows, slices.Concat([]string{fmt.Sprint(i + 1), m.Pod, t.node(m.From), t.node(m.To)}, heatCells(m.After), []string{m.Why}))
	}
	t.gap()
	t.table(rows)
}
