// Package report presents what the commands find: as text, as JSON, and some as a page
// with plots. Each leads with a verdict and the next step, then the risks, then the detail.
package report

import (
	"encoding/json"
	"fmt"
	"io"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
)

// Run is one scheduler's replay.
type Run struct {
	Name string
	// Rival is set for what GradStable is compared with.
	Rival bool
	// Measures is set for a scheduler that balances use.
	Measures bool
	*figures.Recorder
}

// Comparison is the runs of several schedulers on one input.
type Comparison struct {
	// Input names the input, and says so if it is made up.
	Input       string
	Nodes, Pods int
	Runs        []Run
	Notes       note.List
	// IsCluster is set for a real cluster, as opposed to a scenario.
	IsCluster bool

	// pools have the tables, and groups the verdicts.
	pools, groups []*Comparison
	// group is set for a pool that shares pods with another.
	group *Comparison
	// decisive leaves out the pools in which all runs end alike, if there are such. One
	// that is hot for good would otherwise decide the verdict.
	decisive *Comparison
}

func (c *Comparison) results() []figures.Result {
	var results []figures.Result
	for _, run := range c.Runs {
		results = append(results, figures.Result{Name: run.Name, Figures: run.Figures(), Use: run.Use()})
	}
	return results
}

func (c *Comparison) title() string {
	return fmt.Sprintf("%s: %s, %s to place", c.Input, count(c.Nodes, "node"), count(c.Pods, "pod"))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// WriteText writes the lead, the table of all nodes and of each pool, the legend and the notes.
func (c *Comparison) WriteText(w io.Writer) error {
	t := newText(c.Lead())
	t.say("%s", c.title())
	t.gap()
	if err := figures.WriteTable(&t.b, c.results()); err != nil {
		return err
	}
	for _, p := range c.pools {
		t.heading("%s", p.heading())
		if err := figures.WriteTable(&t.b, p.results()); err != nil {
			return err
		}
	}
	t.gap()
	t.b.WriteString(figures.LegendOf(c.results()))
	return t.finish(w, c.Notes)
}

// WriteJSON writes the same, with every name in the notes.
func (c *Comparison) WriteJSON(w io.Writer) error {
	type pool struct {
		Name       string           `json:"name"`
		Nodes      int              `json:"nodes"`
		Schedulers []figures.Result `json:"schedulers"`
		Verdict    string           `json:"verdict"`
	}
	pools := []pool{}
	for _, p := range c.pools {
		pools = append(pools, pool{p.Input, p.Nodes, p.results(), p.poolVerdict()})
	}
	return writeJSON(w, struct {
		Input      string           `json:"input"`
		Nodes      int              `json:"nodes"`
		Pods       int              `json:"pods"`
		Schedulers []figures.Result `json:"schedulers"`
		Lead
		Pools []pool    `json:"pools"`
		Notes note.List `json:"notes"`
	}{c.Input, c.Nodes, c.Pods, c.results(), c.Lead(), pools, append(note.List{}, c.Notes...)})
}

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
