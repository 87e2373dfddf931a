package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
)

// WriteJSON writes the explanation as JSON.
func (e *Explanation) WriteJSON(w io.Writer) error { return writeJSON(w, e) }

// WriteText writes the explanation for a person.
func (e *Explanation) WriteText(w io.Writer) error {
	var nodes []string
	for _, n := range e.shown() {
		nodes = append(nodes, n.Name)
	}
	t := newText(e.Lead, nodes...)
	if e.Asked != nil {
		t.say("%s", e.Asked.Why)
	}
	if e.Cheapest != nil {
		t.say("The node that costs least is passed over. %s", e.Cheapest.Why)
	}
	t.heading("The pod requests %s.", e.Requests)
	if e.Bottleneck != "" {
		t.say("The cluster's bottleneck is %s, with %s of the weight in Ψ.", basisOf(e.Bottleneck), percent(e.Shares[e.Bottleneck]))
	}
	if e.Node != "" {
		e.writeTable(t)
		e.writeStandIns(t)
		e.writeUse(t)
		t.heading("Nodes that pass the filters: %d", e.Feasible)
		if e.Spares > 0 {
			t.say("  %d spare: taken only if the target, spreading or a preference needs one", e.Spares)
		}
		for _, reason := range slices.Sorted(maps.Keys(e.Filtered)) {
			t.hang("  ", fmt.Sprintf("%d filtered out: %s", e.Filtered[reason], reason))
		}
	}
	t.heading("This speaks of the cluster as it is now, not as it was when any pod was placed.")
	return t.finish(w, e.Notes)
}

// shown returns the nodes of the table.
func (e *Explanation) shown() []RankedNode {
	shown := slices.Clone(e.Nodes)
	for _, n := range []*RankedNode{e.Asked, e.Cheapest} {
		if n != nil && n.Rank > len(e.Nodes) {
			shown = append(shown, *n)
		}
	}
	slices.SortFunc(shown, func(a, b RankedNode) int { return a.Rank - b.Rank })
	return shown
}

// writeStandIns accounts for each utilisation in the table that kubectl shows lower.
func (e *Explanation) writeStandIns(t *text) {
	const visible = 0.005 // Less rounds to 0 %.
	var lines []string
	for _, n := range e.shown() {
		for _, r := range n.Resources {
			if r.StandInsAfter >= visible {
				lines = append(lines, fmt.Sprintf("%s: %s is %s requested and %s stand-ins; with the pod, %s and %s", t.node(n.Name), r.Name,
					percent(max(0, r.Before-r.StandInsBefore)), percent(r.StandInsBefore), percent(max(0, r.After-r.StandInsAfter)), percent(r.StandInsAfter)))
			}
		}
	}
	if len(lines) > 0 {
		t.heading("A container with no request counts as a small one, so kubectl shows less than the table:")
	}
	for _, line := range lines {
		t.hang("  ", line)
	}
}

func (e *Explanation) writeTable(t *text) {
	shown := e.shown()
	rows := make([][]string, 1+len(shown))
	column := func(heading string, cell func(n RankedNode) string) {
		rows[0] = append(rows[0], heading)
		for i, n := range shown {
			rows[i+1] = append(rows[i+1], cell(n))
		}
	}
	column("rank", func(n RankedNode) string { return fmt.Sprint(n.Rank) })
	column("node", func(n RankedNode) string { return t.node(n.Name) + n.standing() })
	column("score", RankedNode.score)
	hasReplicas := slices.ContainsFunc(shown, func(n RankedNode) bool { return n.Replicas != Replicas{} })
	if hasReplicas {
		column("replicas", func(n RankedNode) string { return n.Replicas.cell() })
	}
	column("cost", func(n RankedNode) string { return cost(n.Cost) })
	column("headroom", func(n RankedNode) string { return cost(n.Headroom) })
	for i, r := range shown[0].Resources {
		if slices.ContainsFunc(shown, func(n RankedNode) bool { return n.Resources[i].After > 0 }) {
			column(basisOf(r.Name)+" (ΔΨ)", func(n RankedNode) string {
				r := n.Resources[i]
				return fmt.Sprintf("%2.0f → %2.0f %% (%s)", 100*r.Before, 100*r.After, cost(r.DeltaPsi))
			})
		}
	}
	t.gap()
	t.table(rows)
	if hasReplicas {
		t.heading("replicas: how much hotter the node counts for the pod's other replicas. A node that is crowded, too hot or exposed ranks below the rest.")
	}
}

func (n RankedNode) score() string {
	if n.Scores == nil {
		return "-"
	}
	var total int64
	for _, points := range n.Scores {
		total += points
	}
	return fmt.Sprint(total)
}
