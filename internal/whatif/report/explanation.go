package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// Explanation says where a pod would go, and why. It is also the JSON output.
type Explanation struct {
	Pod      string `json:"pod"`
	Requests string `json:"requests"`
	Lead
	// RunsOn is the node that the pod is on today, if any.
	RunsOn string `json:"runsOn,omitempty"`
	// Mobility is nil unless it runs.
	Mobility *Mobility `json:"mobility,omitempty"`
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
	// Cheapest is set if the pod's replicas keep it off the node that costs least.
	Cheapest *RankedNode `json:"cheapest,omitempty"`
	Notes    note.List   `json:"notes"`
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
	Spare      bool     `json:"spare,omitempty"`
	OverTarget bool     `json:"overTarget,omitempty"`
	Replicas   Replicas `json:"replicas,omitzero"`
	// Why is set for the node that was asked about, and for the cheapest.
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
	e.findCheapest(d, asked)
	e.lead()
}

func (e *Explanation) findCheapest(d *figures.Decision, asked string) {
	cheapest := 0
	for i, c := range d.Ranked {
		if c.Cost < d.Ranked[cheapest].Cost {
			cheapest = i
		}
	}
	if cheapest == 0 || d.Ranked[cheapest].Node == asked {
		return
	}
	if n := rankedNode(d.Ranked[cheapest], cheapest+1); whyReplicas(n, e.Nodes[0]) != "" {
		n.Why, e.Cheapest = whyLower(n, e.Nodes[0], len(d.Ranked), d.Plugin), &n
	}
}

func (e *Explanation) lead() {
	e.Verdict = fmt.Sprintf("Pod %s ", e.Pod)
	if e.RunsOn != "" {
		e.Verdict += fmt.Sprintf("runs on %s. Placed again, it ", e.RunsOn)
	}
	if e.Node == "" {
		e.Verdict += "fits on no node without preemption: " + strings.TrimSuffix(e.Unschedulable, ".") + "."
	} else {
		e.Verdict += fmt.Sprintf("would go to %s.", e.Node)
	}
	if e.Mobility != nil {
		e.Verdict += " " + e.Mobility.String()
	}
	switch {
	case e.Mobility != nil && e.Mobility.MayMove:
		e.Next = fmt.Sprintf("gradstable explain node/%s says whether a plan moves it.", e.RunsOn)
	case e.Asked == nil:
		e.Next = "To see what speaks against some node, add --node NAME."
	}
}

func rankedNode(c figures.Candidate, rank int) RankedNode {
	n := RankedNode{Name: c.Node, Rank: rank, Scores: c.Scores, Cost: c.Cost, DeltaPsi: c.Psi, Headroom: c.Headroom, ExpectedUse: expectedUse(c)}
	n.Spare, n.OverTarget = c.Spare, c.Key.AboveTarget
	n.Replicas = Replicas{c.Key.Exposure, c.Key.ExtraReplicas, c.Key.TooHot, c.Key.Heat}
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
	replicas := whyReplicas(n, best)
	if n.Replicas.Exposure > best.Replicas.Exposure { // It comes before the target.
		return fmt.Sprintf("%s: %s.", place, replicas)
	}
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
	if replicas != "" && (rival == "" || rival == names.PodTopologySpread) {
		return fmt.Sprintf("%s: %s.", place, replicas)
	}
	if rival != "" {
		return fmt.Sprintf("%s: %s scores it %d points below %s.", place, rival, gap, best.Name)
	}
	if n.Cost < best.Cost && n.Scores == nil {
		return fmt.Sprintf("%s: it costs less than %s, but suits the pod's preferences or the target less.", place, best.Name)
	}
	if n.Cost <= best.Cost {
		return fmt.Sprintf("%s: it costs no more than %s, and lost a tie.", place, best.Name)
	}
	cause, excess := "it would take room that is kept for larger pods", n.Headroom-best.Headroom
	for i, r := range n.Resources {
		if b := best.Resources[i]; r.DeltaPsi-b.DeltaPsi > excess {
			excess = r.DeltaPsi - b.DeltaPsi
			cause = fmt.Sprintf("its %s would go from %s to %s, against %s to %s", basisOf(r.Name), percent(r.Before), percent(r.After), percent(b.Before), percent(b.After))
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
