package main

import (
	"fmt"
	"slices"

	"github.com/gradstable/gradstable/internal/testbed/replay"
)

// A series is every run of one scheduler on one workload.
type series struct {
	workload, scheduler string
	runs                []record
	// baseline is the stock scheduler's runs on the same workload.
	baseline []record
}

// groupRecords sorts runs into series: by workload, then by scheduler, each in
// order of first appearance.
func groupRecords(records []record) []series {
	var workloads, schedulers []string
	runs := map[[2]string][]record{}
	for _, r := range records {
		workloads, schedulers = appendNew(workloads, r.workload()), appendNew(schedulers, r.Scheduler)
		key := [2]string{r.workload(), r.Scheduler}
		runs[key] = append(runs[key], r)
	}
	var all []series
	for _, workload := range workloads {
		for _, scheduler := range schedulers {
			if own := runs[[2]string{workload, scheduler}]; own != nil {
				all = append(all, series{workload, scheduler, own, runs[[2]string{workload, replay.Baseline}]})
			}
		}
	}
	return all
}

func appendNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// A quantity picks one number from a run.
type quantity func(record) float64

func hot5(r record) float64      { return r.Hot5 }
func unplaced(r record) float64  { return float64(r.Unplaced) }
func cpuPerPod(r record) float64 { return r.CPUPerPod }

// values returns the quantity for each run.
func (s series) values(q quantity) sample {
	var values sample
	for _, r := range s.runs {
		values = append(values, q(r))
	}
	return values
}

// ratios returns the quantity over the stock scheduler's, for each round in
// which both ran and both were measured.
func (s series) ratios(q quantity) sample {
	var ratios sample
	for _, r := range s.runs {
		for _, stock := range s.baseline {
			if stock.Round.Equal(r.Round) && q(r) > 0 && q(stock) > 0 {
				ratios = append(ratios, q(r)/q(stock))
			}
		}
	}
	return ratios
}

// A sample is repeated measurements of one thing.
type sample []float64

// median needs a sample that is not empty.
func (s sample) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// format gives the median, and the range unless it rounds to one number.
func (s sample) format(decimals int) string {
	if len(s) == 0 {
		return "–"
	}
	text := func(x float64) string { return fmt.Sprintf("%.*f", decimals, x) }
	low, high := text(slices.Min(s)), text(slices.Max(s))
	if low == high {
		return low
	}
	return fmt.Sprintf("%s (%s–%s)", text(s.median()), low, high)
}
