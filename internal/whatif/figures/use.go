package figures

import (
	"fmt"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Use is hot5 and over90 of used / allocatable, which can pass 1, for CPU and memory.
type Use struct {
	UseHot5   float64 `json:"useHot5"`
	UseOver90 float64 `json:"useOver90"`
}

// LegendOf explains the columns of some results.
func LegendOf(results []Result) string {
	legend := Legend
	if len(results) > 0 && results[0].InUse != nil {
		legend += inUseLegend
	}
	if len(results) > 0 && results[0].Use != nil {
		legend += "useHot5, useOver90: hot5 and over90 of what is used, where the others are of what is requested\n"
	}
	return legend
}

// ColumnsOf returns the headings for the Cells of some results.
func ColumnsOf(results []Result) []string {
	columns := slices.Clone(Columns)
	if len(results) > 0 && results[0].InUse != nil {
		columns = append(columns, "inUse")
	}
	if len(results) > 0 && results[0].Use != nil {
		columns = append(columns, "useHot5", "useOver90")
	}
	return columns
}

func (u *Use) cells() []string {
	if u == nil {
		return nil
	}
	return []string{fmt.Sprintf("%.3f", u.UseHot5), strings.TrimSuffix(fmt.Sprintf("%.1f", u.UseOver90), ".0")}
}

// Sample takes the figures at some time, after every event up to it. Once a Recorder
// has such samples, all its figures are their means.
func (r *Recorder) Sample(time float64) {
	r.timed, r.used = append(r.timed, r.measure(r.requested, r.Watch)), append(r.used, r.measure(r.usedAt(time), nil))
	r.log = append(r.log, entry{sample: true, time: time})
}

// Use returns the mean of the samples, or nil if there are none.
func (r *Recorder) Use() *Use {
	if r.used == nil {
		return nil
	}
	var sum Use
	for _, f := range r.used {
		sum = Use{sum.UseHot5 + f.Hot5, sum.UseOver90 + f.Over90}
	}
	return &Use{sum.UseHot5 / float64(len(r.used)), sum.UseOver90 / float64(len(r.used))}
}

func (r *Recorder) usedAt(time float64) []amounts {
	used := make([]amounts, len(r.requested))
	for n, node := range r.scenario.Nodes {
		beyond := r.scenario.Usage.Beyond(node.Name)
		used[n] = amounts{int64(beyond[0]), int64(beyond[1]), guests: r.requested[n][guests]}
	}
	for _, p := range r.running {
		use, _ := r.scenario.Usage.Of(p.pod, time)
		used[p.node][0] += int64(use[0])
		used[p.node][1] += int64(use[1])
	}
	return used
}

// Heat is the figures of one moment: by requests, and by use if that is known.
type Heat struct {
	Figures
	*Use
}

// HeatTally is a Tally of both.
type HeatTally struct{ requested, used *Tally }

// NewHeatTally is NewTally for a state that may have the use of one moment.
func NewHeatTally(state *scenario.Scenario, nodes []*v1.Node) HeatTally {
	t := HeatTally{requested: NewTally(state, nodes)}
	if state.Usage == nil {
		return t
	}
	useOf := func(pod *v1.Pod) amounts {
		use, _ := state.Usage.Of(pod, 0)
		return amounts{int64(use[0]), int64(use[1]), guests: requestsOf(pod)[guests]}
	}
	t.used = newTally(state, nodes, useOf, func(node *v1.Node) amounts {
		beyond := state.Usage.Beyond(node.Name)
		return amounts{int64(beyond[0]), int64(beyond[1])}
	})
	return t
}

// Move is Tally.Move. The replacement is taken to use what the pod does.
func (t HeatTally) Move(pod, replacement *v1.Pod, from, to string) {
	t.requested.Move(pod, replacement, from, to)
	if t.used != nil {
		t.used.Move(pod, pod, from, to)
	}
}

// Heat returns that of the present moment.
func (t HeatTally) Heat() Heat {
	heat := Heat{Figures: t.requested.Figures()}
	if t.used != nil {
		used := t.used.Figures()
		heat.Use = &Use{UseHot5: used.Hot5, UseOver90: used.Over90}
	}
	return heat
}
