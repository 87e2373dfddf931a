package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// Explanation says where a pod would go, and why. It is also the JSON output.
type Explanation struct {
	Pod      string `json:"pod"`
	Requests string `json:"requests"`
	// RunsOn is the node that the pod is on today, if any.
	RunsOn string `json:"runsOn,omitempty"`
	// Node is where it would go. If nowhere, Unschedulable says why.
	Node          string `json:"node"`
	Unschedulable string `json:"unschedulable,omitempty"`
	// Bottleneck is the resource with the largest of Shares, its weight in Ψ.
	Bottleneck string             `json:"bottleneck"`
	Shares     map[string]float64 `json:"shares"`
	Feasible   int                `json:"feasible"`
	// Spares counts those of them that a target leaves to empty.
	Spares int `json:"spares,omitempty"`
	// Filtered counts the other nodes by the reason.
	Filtered map[string]int `json:"filtered"`
	// Nodes are the best ones in order.
	Nodes []RankedNode `json:"nodes"`
	Asked *RankedNode  `json:"asked,omitempty"`
	Notes note.List    `json:"notes"`
}

// RankedNode is what the pod would cost on one node.
type RankedNode struct {
	Name string `json:"name"`
	// Rank counts from 1. A filtered node has none.
	Rank int `json:"rank,omitempty"`
	// Scores has each plugin's weighted score, if the node was scored.
	Scores    map[string]int64 `json:"scores,omitempty"`
	Cost      float64          `json:"cost"`
	DeltaPsi  float64          `json:"deltaPsi"`
	Headroom  float64          `json:"headroom"`
	Resources []ResourceChange `json:"resources"`
	// ExpectedUse is set if measured use was read.
	ExpectedUse []ExpectedUse `json:"expectedUse,omitempty"`
	// With a target, Spare is set for a node that is left to empty, and OverTarget
	// for one that the pod would take above it.
	Spare      bool `json:"spare,omitempty"`
	OverTarget bool `json:"overTarget,omitempty"`
	// Why is set for the node that was asked about.
	Why string `json:"why,omitempty"`
}

// ResourceChange is a node's utilisation of a resource without the pod and with
// it, and that resource's part of the rise of Ψ.
type ResourceChange struct {
	Name     string  `json:"name"`
	Before   float64 `json:"before"`
	After    float64 `json:"after"`
	DeltaPsi float64 `json:"deltaPsi"`
	// StandInsBefore and StandInsAfter are the parts of Before and After that
	// stand in for missing requests.
	StandInsBefore float64 `json:"standInsBefore"`
	StandInsAfter  float64 `json:"standInsAfter"`
}

// Explain fills in e from a decision, with the top nodes and the asked one, if named.
func (e *Explanation) Explain(d *figures.Decision, top int, asked string) {
	e.Unschedulable, e.Feasible = d.Failure, len(d.Ranked)
	e.Shares, e.Filtered, e.Nodes, e.Notes = map[string]float64{}, map[string]int{}, []RankedNode{}, append(note.List{}, e.Notes...)
	for _, r := range slices.Concat(d.Ranked, d.Filtered)[0].Resources {
		if e.Shares[r.Name] = r.Share; r.Share > e.Shares[e.Bottleneck] {
			e.Bottleneck = r.Name
		}
	}
	for i, c := range d.Ranked {
		n := rankedNode(c, i+1)
		if c.Spare {
			e.Spares++
		}
		if i < top {
			e.Node, e.Nodes = d.Ranked[0].Node, append(e.Nodes, n)
		}
		if c.Node == asked {
			n.Why, e.Asked = whyLower(n, e.Nodes[0], len(d.Ranked), d.Plugin), &n
		}
	}
	for _, c := range d.Filtered {
		e.Filtered[c.Reason]++
		if c.Node == asked {
			n := rankedNode(c, 0)
			n.Why, e.Asked = fmt.Sprintf("%s is filtered out by %s: %s.", asked, cmp.Or(c.RejectedBy, "a PreFilter plugin"), c.Reason), &n
		}
	}
}

func rankedNode(c figures.Candidate, rank int) RankedNode {
	n := RankedNode{Name: c.Node, Rank: rank, Scores: c.Scores, Cost: c.Cost, DeltaPsi: c.Psi, Headroom: c.Headroom, ExpectedUse: expectedUse(c)}
	n.Spare, n.OverTarget = c.Spare, c.OverTarget
	for _, r := range c.Resources {
		standIns := c.StandIns[r.Name]
		n.Resources = append(n.Resources, ResourceChange{r.Name, r.Before, r.After, r.Psi, standIns.Before, standIns.After})
	}
	return n
}

// whyLower names the largest thing that counts against n, beside best.
func whyLower(n, best RankedNode, of int, plugin string) string {
	if n.Rank == 1 {
		return n.Name + " ranks first."
	}
	place := fmt.Sprintf("%s ranks %d of %d", n.Name, n.Rank, of)
	if why := whyPassedOver(n, best); why != "" {
		return fmt.Sprintf("%s: %s.", place, why)
	}
	// If GradStable itself likes the node no less, or by a smaller margin than
	// another plugin's, then that plugin is the reason.
	rival, gap := "", int64(0)
	if n.Cost > best.Cost {
		gap = best.Scores[plugin] - n.Scores[plugin]
	}
	for _, name := range slices.Sorted(maps.Keys(n.Scores)) {
		if behind := best.Scores[name] - n.Scores[name]; name != plugin && behind > gap {
			rival, gap = name, behind
		}
	}
	if rival != "" {
		return fmt.Sprintf("%s: %s scores it %d points below %s.", place, rival, gap, best.Name)
	}
	if n.Cost < best.Cost && n.Scores == nil {
		return fmt.Sprintf("%s: it costs less than %s, but would spread the pod's replicas less, or suit its preferences less.", place, best.Name)
	}
	if n.Cost <= best.Cost {
		return fmt.Sprintf("%s: it costs no more than %s, and lost a tie.", place, best.Name)
	}
	cause, excess := "it would take room that is kept for larger pods", n.Headroom-best.Headroom
	for i, r := range n.Resources {
		if b := best.Resources[i]; r.DeltaPsi-b.DeltaPsi > excess {
			excess = r.DeltaPsi - b.DeltaPsi
			cause = fmt.Sprintf("its %s would go from %s to %s, against %s to %s", r.Name, percent(r.Before), percent(r.After), percent(b.Before), percent(b.After))
		}
	}
	return fmt.Sprintf("%s: it costs %s against %s on %s, mostly because %s.", place, cost(n.Cost), cost(best.Cost), best.Name, cause)
}

// cost has a fixed form, as costs span many orders of magnitude.
func cost(c float64) string {
	if c == 0 {
		return "0"
	}
	return fmt.Sprintf("%.2e", c)
}

// WriteJSON writes the explanation as JSON.
func (e *Explanation) WriteJSON(w io.Writer) error { return writeJSON(w, e) }

// WriteText writes the explanation for a person.
func (e *Explanation) WriteText(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "Pod %s (%s) ", e.Pod, e.Requests)
	if e.RunsOn != "" {
		fmt.Fprintf(&b, "runs on %s. Placed again, it ", e.RunsOn)
	}
	if e.Node == "" {
		fmt.Fprintf(&b, "fits on no node without preemption: %s\n", e.Unschedulable)
	} else {
		fmt.Fprintf(&b, "would go to %s.\n", e.Node)
	}
	if e.Bottleneck != "" {
		fmt.Fprintf(&b, "The cluster's bottleneck is %s, with %s of the weight in Ψ.\n", e.Bottleneck, percent(e.Shares[e.Bottleneck]))
	}
	if e.Node != "" {
		if err := e.writeTable(&b); err != nil {
			return err
		}
		e.writeStandIns(&b)
		e.writeUse(&b)
		fmt.Fprintf(&b, "\nNodes that pass the filters: %d\n", e.Feasible)
		e.writeSpares(&b)
		for _, reason := range slices.Sorted(maps.Keys(e.Filtered)) {
			fmt.Fprintf(&b, "  %d filtered out: %s\n", e.Filtered[reason], reason)
		}
	}
	if e.Asked != nil {
		fmt.Fprintf(&b, "\n%s\n", e.Asked.Why)
	}
	b.WriteString("\n")
	writeNotes(&b, e.Notes)
	_, err := fmt.Fprintln(w, b.String()+"This speaks of the cluster as it is now, not as it was when any pod was placed.")
	return err
}

// shown returns the nodes of the table.
func (e *Explanation) shown() []RankedNode {
	if e.Asked != nil && e.Asked.Rank > len(e.Nodes) {
		return append(slices.Clone(e.Nodes), *e.Asked)
	}
	return e.Nodes
}

// writeStandIns accounts for each utilisation in the table that kubectl shows lower.
func (e *Explanation) writeStandIns(b *strings.Builder) {
	const visible = 0.005 // Less rounds to 0 %.
	heading := "\nA container with no request counts as a small one, so kubectl shows less than the table:\n"
	for _, n := range e.shown() {
		for _, r := range n.Resources {
			if r.StandInsAfter >= visible {
				fmt.Fprintf(b, "%s  %s: %s is %s requested and %s stand-ins; with the pod, %s and %s\n", heading, n.Name, r.Name,
					percent(max(0, r.Before-r.StandInsBefore)), percent(r.StandInsBefore), percent(max(0, r.After-r.StandInsAfter)), percent(r.StandInsAfter))
				heading = ""
			}
		}
	}
}

func (e *Explanation) writeTable(b *strings.Builder) error {
	header := "rank\tnode\tscore\tcost\theadroom"
	for _, r := range e.Nodes[0].Resources {
		header += "\t" + r.Name + " (ΔΨ)"
	}
	rows := []string{header}
	for _, n := range e.shown() {
		score := "-"
		if n.Scores != nil {
			var total int64
			for _, points := range n.Scores {
				total += points
			}
			score = fmt.Sprint(total)
		}
		row := fmt.Sprintf("%d\t%s\t%s\t%s\t%s", n.Rank, n.label(), score, cost(n.Cost), cost(n.Headroom))
		for _, r := range n.Resources {
			row += fmt.Sprintf("\t%2.0f → %2.0f %% (%s)", 100*r.Before, 100*r.After, cost(r.DeltaPsi))
		}
		rows = append(rows, row)
	}
	table := tabwriter.NewWriter(b, 0, 0, 2, ' ', 0)
	if _, err := fmt.Fprintf(table, "\n%s\n", strings.Join(rows, "\n")); err != nil {
		return err
	}
	return table.Flush()
}
