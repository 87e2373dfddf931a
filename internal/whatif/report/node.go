package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// NodeExplanation says why a node is hot, spare or kept. It is also the JSON output.
type NodeExplanation struct {
	Node string `json:"node"`
	Lead
	Hot      bool `json:"hot"`
	StaysHot bool `json:"staysHot"`
	// The next four are set with a target.
	Target  float64 `json:"target,omitempty"`
	Spare   bool    `json:"spare"`
	CanGo   bool    `json:"canGo"`
	WhyKept string  `json:"whyKept,omitempty"`

	Resources []moves.Load       `json:"resources"`
	Pods      []moves.PodAccount `json:"pods"`
	Arrivals  int                `json:"arrivals"`
	Notes     note.List          `json:"notes"`
}

// Explain fills in e, which has its Node, Target, Spare and Notes, from the planner's account.
func (e *NodeExplanation) Explain(a *moves.Account) {
	e.Hot, e.StaysHot, e.CanGo, e.WhyKept = a.Hot, a.StaysHot, a.CanGo, a.WhyKept
	e.Resources, e.Pods, e.Arrivals, e.Notes = a.Loads, a.Pods, a.Arrivals, append(note.List{}, e.Notes...)
	leaving := 0
	for _, pod := range e.Pods {
		if pod.To != "" {
			leaving++
		}
	}
	sentences := []string{e.heat()}
	switch {
	case e.Hot && leaving == 0:
		sentences = append(sentences, "No move can cool it.")
	case e.Hot && !e.CanGo:
		sentences = append(sentences, fmt.Sprintf("Moving %s would take that to %s.", count(leaving, "pod"), percent(e.Resources[0].After)))
	}
	if e.Spare {
		sentences = append(sentences, "It is spare: the other nodes have room for its load under the target, so new pods avoid it.")
	}
	switch {
	case e.CanGo && leaving == 0:
		sentences = append(sentences, "It holds only its own pods, and can go.")
	case e.CanGo:
		sentences = append(sentences, fmt.Sprintf("It can go after %s.", count(leaving, "move")))
	case e.WhyKept != "":
		sentences = append(sentences, fmt.Sprintf("It is kept: %s.", e.WhyKept))
	}
	e.Verdict = strings.Join(sentences, " ")
	switch {
	case leaving > 0:
		e.Next = "gradstable plan lists all moves, in the order to make them."
	case e.Hot:
		e.Next = "The table says what holds each pod. Change that for a large one, or add a node."
	case e.WhyKept != "":
		e.Next = "gradstable plan says what would free more nodes."
	case e.Target == 0:
		e.Next = "To see whether it could go, add a target, such as --target 85%."
	}
}

func (e *NodeExplanation) heat() string {
	if len(e.Resources) == 0 {
		return fmt.Sprintf("Node %s has none of the resources that are balanced.", e.Node)
	}
	hottest := e.Resources[0]
	level := fmt.Sprintf("it is at %s in %s", percent(hottest.Before), basisOf(hottest.Resource))
	switch {
	case e.Target > 0 && e.Hot:
		return fmt.Sprintf("Node %s is above the target of %s: %s.", e.Node, percent(e.Target), level)
	case e.Target > 0:
		return fmt.Sprintf("Node %s needs no cooling under the target of %s: %s.", e.Node, percent(e.Target), level)
	case e.Hot:
		return fmt.Sprintf("Node %s is hot: %s, against %s for the cluster.", e.Node, level, percent(hottest.Cluster))
	}
	return fmt.Sprintf("Node %s needs no cooling: %s, against %s for the cluster.", e.Node, level, percent(hottest.Cluster))
}

// basisOf names one of the policy's resources by what it measures, such as "cpu requests".
func basisOf(resource string) string {
	if i := slices.Index(usage.Names[:], resource); i >= 0 {
		return string(usage.Resources[i]) + " use"
	}
	if limited, ok := strings.CutPrefix(resource, "limits."); ok {
		return limited + " limits"
	}
	return resource + " requests"
}

// WriteJSON writes the explanation as JSON.
func (e *NodeExplanation) WriteJSON(w io.Writer) error { return writeJSON(w, e) }

// WriteText writes the explanation for a person.
func (e *NodeExplanation) WriteText(w io.Writer) error {
	nodes := []string{e.Node}
	for _, pod := range e.Pods {
		nodes = append(nodes, cmp.Or(pod.To, e.Node))
	}
	t := newText(e.Lead, nodes...)
	rows := [][]string{{"resource", "today", "after the plan", "whole cluster"}}
	for _, r := range e.Resources {
		rows = append(rows, []string{basisOf(r.Resource), percent(r.Before), percent(r.After), percent(r.Cluster)})
	}
	t.table(rows)
	if len(e.Pods) > 0 && len(e.Resources) > 0 {
		rows = [][]string{{"pod", basisOf(e.Resources[0].Resource), "in the plan"}}
		for _, pod := range e.Pods {
			rows = append(rows, []string{pod.Pod, percent(pod.Share), fate(t, pod)})
		}
		t.gap()
		t.table(rows)
	}
	if e.Arrivals > 0 {
		t.heading("The plan brings %s here.", count(e.Arrivals, "pod"))
	}
	return t.finish(w, e.Notes)
}

func fate(t *text, pod moves.PodAccount) string {
	switch {
	case pod.To != "":
		return "moves to " + t.node(pod.To)
	case !pod.MayMove:
		return "may not move: " + pod.Why
	case pod.Why != "":
		return "stays: " + pod.Why
	}
	return "may move, and stays"
}
