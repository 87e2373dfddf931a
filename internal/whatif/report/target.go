package report

import (
	"fmt"
	"slices"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// targetVerdict compares heat and the nodes in use. Neither alone says which is better.
func targetVerdict(subject figures.Result, others []figures.Result) string {
	compare := func(figure func(figures.Result) string) string {
		var rivals []string
		for _, other := range others {
			rivals = append(rivals, figure(other)+" with "+other.Name)
		}
		if len(rivals) == 0 {
			return ""
		}
		return ", against " + list(rivals)
	}
	share := func(r figures.Result) string { return percent(*r.InUse) }
	requested := func(r figures.Result) string { return percent(r.Hot5) }
	used := func(r figures.Result) string { return percent(r.UseHot5) }
	unplaced := func(r figures.Result) string { return fmt.Sprint(r.Unplaced) }

	text := fmt.Sprintf("With %s the nodes in use have %s of the fleet's CPU%s.", subject.Name, share(subject), compare(share))
	text += fmt.Sprintf(" Their hottest 5 %% are at %s %s%s.", requested(subject), inRequests, compare(requested))
	if subject.Use != nil {
		text += fmt.Sprintf(" They are at %s %s%s.", used(subject), inUse, compare(used))
	}
	if subject.Unplaced > 0 || slices.ContainsFunc(others, func(r figures.Result) bool { return r.Unplaced > 0 }) {
		text += fmt.Sprintf(" It leaves %s unplaced%s.", count(subject.Unplaced, "pod"), compare(unplaced))
	}
	return text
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
