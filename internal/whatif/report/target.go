package report

import (
	"fmt"
	"strings"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// targetVerdict compares heat and the nodes in use. Neither alone says which is better.
func targetVerdict(subject figures.Result, others []figures.Result) string {
	describe := func(r figures.Result) string {
		text := fmt.Sprintf("%s of the CPU in use, the hottest 5 %% at %s", percent(*r.InUse), percent(r.Hot5))
		if r.Use != nil {
			text += fmt.Sprintf(" and used at %s", percent(r.UseHot5))
		}
		return fmt.Sprintf("%s, %d unplaced", text, r.Unplaced)
	}
	sentences := []string{fmt.Sprintf("With %s: %s.", subject.Name, describe(subject))}
	for _, other := range others {
		sentences = append(sentences, fmt.Sprintf("With %s: %s.", other.Name, describe(other)))
	}
	return strings.Join(sentences, "\n")
}

// standing follows a node's name, to say what a target makes of it.
func (n RankedNode) standing() string {
	switch {
	case n.Spare:
		return " (spare)"
	case n.OverTarget:
		return " (over target)"
	}
	return ""
}

// whyPassedOver returns the target's reason to rank n below best, if it has one.
func whyPassedOver(n, best RankedNode) string {
	switch {
	case n.OverTarget && !best.OverTarget:
		return "the pod would take it above the target"
	case n.Spare && !n.OverTarget && !best.OverTarget && !best.Spare:
		return fmt.Sprintf("it is spare, and %s can take the pod and stay under the target", best.Name)
	case n.Spare && !n.OverTarget && !best.OverTarget && n.Cost < best.Cost:
		return fmt.Sprintf("it is spare, as is %s, which is fuller or has a better shape", best.Name)
	}
	return ""
}
