package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// margin is the difference in hot5 that a mere change of order brings about.
const margin = 0.01

// Verdict says in one sentence how the first run that is not a rival compares
// with each rival. Being cooler by turning pods away does not count as better.
// With several pools, there is a line for each group that shares pods.
func (c *Comparison) Verdict() string {
	if len(c.pools) > 0 {
		return strings.Join(c.poolVerdicts(), "\n")
	}
	results, subject := c.results(), c.subject()
	var others []figures.Result
	for i, run := range c.Runs {
		if i != subject && run.Rival {
			others = append(others, results[i])
		}
	}
	if len(others) == 0 {
		others = slices.Delete(slices.Clone(results), subject, subject+1)
	}
	return verdict(results[subject], others)
}

func (c *Comparison) subject() int {
	if i := slices.IndexFunc(c.Runs, func(r Run) bool { return !r.Rival && r.Measures && r.Use() != nil }); i >= 0 {
		return i
	}
	return max(0, slices.IndexFunc(c.Runs, func(r Run) bool { return !r.Rival }))
}

func verdict(subject figures.Result, others []figures.Result) string {
	if subject.InUse != nil {
		return targetVerdict(subject, others)
	}
	verb := "run"
	if subject.Use != nil { // Use is what makes a node hot, so it decides wherever it is known.
		verb, subject.Hot5 = "are used", subject.UseHot5
	}
	sentence := fmt.Sprintf("With %s the hottest 5 %% of nodes %s at %s with %s unplaced",
		subject.Name, verb, percent(subject.Hot5), count(subject.Unplaced, "pod"))
	if subject.Moves > 0 {
		sentence += " and " + count(subject.Moves, "move")
	}
	if len(others) == 0 {
		return sentence + "."
	}
	var clauses []string
	for _, other := range others {
		if other.Use != nil {
			other.Hot5 = other.UseHot5
		}
		detail := percent(other.Hot5)
		if other.Unplaced != subject.Unplaced {
			detail += fmt.Sprintf(", %d unplaced", other.Unplaced)
		}
		clauses = append(clauses, fmt.Sprintf("%s %s (%s)", relation(subject.Figures, other.Figures), other.Name, detail))
	}
	if last := len(clauses) - 1; last > 0 {
		clauses[last] = "and " + clauses[last]
	}
	return fmt.Sprintf("%s, which is %s.", sentence, strings.Join(clauses, ", "))
}

func relation(a, b figures.Figures) string {
	cooler, hotter := a.Hot5 < b.Hot5-margin, a.Hot5 > b.Hot5+margin
	switch unplaced := cmp.Compare(a.Unplaced, b.Unplaced); {
	case cooler && unplaced > 0:
		return "cooler but places fewer pods than"
	case hotter && unplaced < 0:
		return "hotter but places more pods than"
	case cooler || unplaced < 0:
		return "better than"
	case hotter || unplaced > 0:
		return "worse than"
	}
	return "no better than"
}

func percent(utilisation float64) string { return fmt.Sprintf("%.0f %%", 100*utilisation) }
