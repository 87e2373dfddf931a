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

// Each figure is followed by one of these.
const inRequests, inUse = "in requests", "in measured use"

const byRequestsAlone = "No use was measured, so all figures are of requests. A node may be busier than they say."

// relation is how one scheduler's result compares with another's.
type relation string

const (
	better         relation = "better than"
	same           relation = "no better than"
	worse          relation = "worse than"
	coolerButFewer relation = "cooler but places fewer pods than"
	hotterButMore  relation = "hotter but places more pods than"
)

// Lead says how the first run that is not a rival compares with each rival, on the whole
// cluster. Being cooler by turning pods away does not count as better.
func (c *Comparison) Lead() Lead {
	judged := cmp.Or(c.decisive, c)
	lead := Lead{Verdict: judged.verdict()}
	if judged != c {
		lead.Verdict += fmt.Sprintf(" This leaves out %s in pools where no scheduler makes a difference.", count(c.Nodes-judged.Nodes, "node"))
	}
	c.addPoolRisks(&lead)
	subject, others := judged.contest()
	if subject.Use == nil {
		lead.risk(byRequestsAlone)
	}
	switch {
	case !c.IsCluster:
		lead.Next = "gradstable simulate --live does the same for your own cluster."
	case subject.InUse != nil:
		lead.Next = "These figures take every pod to be placed anew. gradstable plan --target says which of today's nodes can go."
	case len(beating(subject, others)) > 0:
		lead.Next = "Opt nothing in on these figures. --shuffle shows whether they are owed to the order of the pods."
	default:
		lead.Next = "These figures take every pod to be placed anew. gradstable plan shows what a few moves would gain today."
	}
	return lead
}

func (c *Comparison) verdict() string { return verdict(c.contest()) }

// contest returns the result that is judged, and those that it is set against.
func (c *Comparison) contest() (subject figures.Result, others []figures.Result) {
	results, own := c.results(), c.subject()
	for i, run := range c.Runs {
		if i != own && run.Rival {
			others = append(others, results[i])
		}
	}
	if len(others) == 0 {
		others = slices.Delete(slices.Clone(results), own, own+1)
	}
	return results[own], others
}

func (c *Comparison) subject() int {
	if i := slices.IndexFunc(c.Runs, func(r Run) bool { return !r.Rival && r.Measures && r.Use() != nil }); i >= 0 {
		return i
	}
	return max(0, slices.IndexFunc(c.Runs, func(r Run) bool { return !r.Rival }))
}

// heatOf returns the figure that decides. Use is what makes a node hot, so it does wherever it is known.
func heatOf(r figures.Result) (hot5 float64, basis string) {
	if r.Use != nil {
		return r.UseHot5, inUse
	}
	return r.Hot5, inRequests
}

func verdict(subject figures.Result, others []figures.Result) string {
	if subject.InUse != nil {
		return targetVerdict(subject, others)
	}
	hot5, basis := heatOf(subject)
	sentence := fmt.Sprintf("With %s the hottest 5 %% of nodes are at %s %s, with %s unplaced", subject.Name, percent(hot5), basis, count(subject.Unplaced, "pod"))
	if subject.Moves > 0 {
		sentence += " and " + count(subject.Moves, "move")
	}
	if len(others) == 0 {
		return sentence + "."
	}
	rivals := map[relation][]string{}
	for _, other := range others {
		hot5, _ := heatOf(other)
		detail := percent(hot5)
		if other.Unplaced != subject.Unplaced {
			detail += fmt.Sprintf(", %d unplaced", other.Unplaced)
		}
		r := relate(subject, other)
		rivals[r] = append(rivals[r], fmt.Sprintf("%s (%s)", other.Name, detail))
	}
	var clauses []string
	for _, r := range []relation{better, same, hotterButMore, coolerButFewer, worse} {
		if len(rivals[r]) > 0 {
			clauses = append(clauses, fmt.Sprintf("%s %s", r, list(rivals[r])))
		}
	}
	return fmt.Sprintf("%s. That is %s.", sentence, strings.Join(clauses, ", and "))
}

func relate(a, b figures.Result) relation {
	own, _ := heatOf(a)
	other, _ := heatOf(b)
	cooler, hotter := own < other-margin, own > other+margin
	switch unplaced := cmp.Compare(a.Unplaced, b.Unplaced); {
	case cooler && unplaced > 0:
		return coolerButFewer
	case hotter && unplaced < 0:
		return hotterButMore
	case cooler || unplaced < 0:
		return better
	case hotter || unplaced > 0:
		return worse
	}
	return same
}

// beating returns those of the others that place more pods, or as many and are cooler.
func beating(subject figures.Result, others []figures.Result) []figures.Result {
	return slices.DeleteFunc(slices.Clone(others), func(other figures.Result) bool {
		r := relate(subject, other)
		return r != worse && r != coolerButFewer
	})
}

func percent(utilisation float64) string { return fmt.Sprintf("%.0f %%", 100*utilisation) }
