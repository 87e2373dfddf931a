package solve

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/gradstable/gradstable/pkg/bandit"
)

// shownChoices is about a line's worth. The JSON output has them all.
const shownChoices = 30

// result is the command's output. A figure that a problem lacks is nil.
type result struct {
	Choices     []int    `json:"choices"`
	Reward      *float64 `json:"reward,omitempty"`
	Cost        float64  `json:"cost"`
	Utilization *float64 `json:"utilization,omitempty"`
	LowerBound  *float64 `json:"lowerBound,omitempty"`
	BestMixture *float64 `json:"bestMixture,omitempty"`
	// BestMixtureRange stands in for a BestMixture that was not pinned down.
	BestMixtureRange *[2]float64 `json:"bestMixtureRange,omitempty"`

	// actions is the number of a bandit problem's actions.
	actions int
}

func (r result) table() string {
	var b strings.Builder
	row := func(label, value string) { fmt.Fprintf(&b, "%-14s%s\n", label, value) }
	if r.actions > 0 {
		row("plays", r.plays())
	} else if len(r.Choices) > shownChoices {
		row("choices", fmt.Sprintf("%s … (-o json lists all %d)", join(r.Choices[:shownChoices]), len(r.Choices)))
	} else {
		row("choices", join(r.Choices))
	}
	for _, figure := range []struct {
		label string
		value *float64
	}{
		{"reward", r.Reward}, {"cost", &r.Cost}, {"utilization", r.Utilization},
		{"lower bound", r.LowerBound}, {"best mixture", r.BestMixture},
	} {
		if figure.value != nil {
			row(figure.label, strconv.FormatFloat(*figure.value, 'g', 6, 64))
		}
	}
	if bounds := r.BestMixtureRange; bounds != nil {
		row("best mixture", fmt.Sprintf("between %.6g and %.6g: the search did not converge", bounds[0], bounds[1]))
	}
	return b.String()
}

// plays says how often each action was chosen.
func (r result) plays() string {
	counts, idle := make([]int, r.actions), 0
	for _, action := range r.Choices {
		if action == bandit.Null {
			idle++
		} else {
			counts[action]++
		}
	}
	if idle > 0 {
		return fmt.Sprintf("%s, and %d rounds skipped", join(counts), idle)
	}
	return join(counts)
}

func join(numbers []int) string { return strings.Trim(fmt.Sprint(numbers), "[]") }
