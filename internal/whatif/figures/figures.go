// Package figures measures how evenly a scheduler loaded a fleet. The demo, the
// benchmark and the simulator all use it, so their results can be compared.
package figures

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	v1 "k8s.io/api/core/v1"
)

// Resources are the resources that the figures cover.
var Resources = [...]v1.ResourceName{v1.ResourceCPU, v1.ResourceMemory, v1.ResourceEphemeralStorage}

// Figures describe a placement. Utilisation is requested / allocatable. The first
// four are taken for each of Resources, over the nodes that have it, and are the
// largest of the three.
type Figures struct {
	// Hot5 is the mean utilisation of the hottest 5 % of nodes, rounded up.
	Hot5 float64 `json:"hot5"`
	// Max is the hottest node's utilisation.
	Max float64 `json:"max"`
	// RMS is the root mean square utilisation.
	RMS float64 `json:"rms"`
	// Floor is total requested / total allocatable.
	Floor float64 `json:"floor"`
	// Over90 counts the nodes with any resource above 90 %. It may be a mean.
	Over90 float64 `json:"over90"`
	// Unplaced counts the pods that fitted nowhere, over the whole run.
	Unplaced int `json:"unplaced"`
	// Moves counts the times that a running pod was moved, over the whole run.
	Moves int `json:"moves"`
	// InUse is set with a target: the share of the fleet's CPU that is on nodes which
	// hold a pod that does not belong to them. Hot5 is then of those nodes alone.
	InUse *float64 `json:"inUse,omitempty"`
}

// Result is the figures of one scheduler.
type Result struct {
	Name string `json:"name"`
	Figures
	*Use // nil if the scenario has none
}

// Legend explains the columns of WriteTable.
const Legend = `hot5: requested share of the hottest 5 % of nodes, for the worst of CPU, memory and disk
max: of the hottest node   rms: root mean square   floor: of the whole fleet
over90: nodes above 90 %   unplaced: pods that fitted nowhere
`

// Columns are the headings for Result.Cells.
var Columns = []string{"scheduler", "hot5", "max", "rms", "floor", "over90", "unplaced"}

// Cells formats the result as a row of a table.
func (r Result) Cells() []string {
	over90 := strings.TrimSuffix(fmt.Sprintf("%.1f", r.Over90), ".0")
	return slices.Concat([]string{r.Name}, strings.Fields(
		fmt.Sprintf("%.3f %.3f %.3f %.3f %s %d", r.Hot5, r.Max, r.RMS, r.Floor, over90, r.Unplaced)), r.inUseCells(), r.cells())
}

// WriteTable writes a row for each result.
func WriteTable(w io.Writer, results []Result) error {
	rows := []string{strings.Join(ColumnsOf(results), "\t")}
	for _, r := range results {
		rows = append(rows, strings.Join(r.Cells(), "\t"))
	}
	if slices.ContainsFunc(results, func(r Result) bool { return r.Moves > 0 }) {
		rows[0] += "\tmoves"
		for i, r := range results {
			rows[i+1] += fmt.Sprint("\t", r.Moves)
		}
	}
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	if _, err := fmt.Fprintln(table, strings.Join(rows, "\n")); err != nil {
		return err
	}
	return table.Flush()
}

// Hot5 sorts utilisations, and returns the mean of the highest 5 %, or 0 of none.
func Hot5(utilisation []float64) float64 {
	slices.Sort(utilisation)
	return hot5OfSorted(utilisation)
}

// measure returns the figures of one moment, but for Unplaced.
func (r *Recorder) measure(requested []amounts, watch func(v1.ResourceName, []float64)) Figures {
	var f Figures
	for i := range Resources {
		loads := r.scratch[:0]
		var used, total, squares float64
		for n, allocatable := range r.allocatable {
			if allocatable[i] > 0 {
				u := float64(requested[n][i]) / float64(allocatable[i])
				loads = append(loads, u)
				used += float64(requested[n][i])
				total += float64(allocatable[i])
				squares += u * u
			}
		}
		if r.scratch = loads; len(loads) == 0 {
			continue
		}
		if watch != nil {
			watch(Resources[i], loads)
		}
		f.Hot5 = max(f.Hot5, Hot5(loads))
		f.Max = max(f.Max, loads[len(loads)-1])
		f.RMS = max(f.RMS, math.Sqrt(squares/float64(len(loads))))
		f.Floor = max(f.Floor, used/total)
	}
	for n, allocatable := range r.allocatable {
		if isOver90(requested[n], allocatable) {
			f.Over90++
		}
	}
	r.amongInUse(&f, requested)
	return f
}
