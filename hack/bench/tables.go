package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gradstable/gradstable/internal/testbed/replay"
)

// A column of a table shows one quantity.
type column struct {
	heading  string
	decimals int
	quantity quantity
}

var (
	placementColumns = []column{
		{"hot5", 3, hot5},
		{"max", 3, func(r record) float64 { return r.Max }},
		{"rms", 3, func(r record) float64 { return r.RMS }},
		{"floor", 2, func(r record) float64 { return r.Floor }},
		{"over90", 0, func(r record) float64 { return r.Over90 }},
		{"unplaced", 0, unplaced},
	}
	costColumns = []column{
		{"CPU per pod", 2, cpuPerPod},
		{"latency p50", 2, func(r record) float64 { return r.LatencyP50 }},
		{"latency p99", 2, func(r record) float64 { return r.LatencyP99 }},
		{"peak memory", 2, func(r record) float64 { return r.PeakMemory }},
	}
)

// tables returns the report as Markdown.
func tables(all []series) string {
	others := slices.DeleteFunc(slices.Clone(all), func(s series) bool { return s.scheduler == replay.Baseline })
	return "Cells are medians, with the lowest and the highest in brackets.\n" +
		table("Placement", all, placementColumns, series.values) +
		table("Cost over the stock scheduler's in the same round", others, costColumns, series.ratios) +
		table("Cost in milliseconds and MiB", all, costColumns, series.values)
}

func table(title string, rows []series, columns []column, take func(series, quantity) sample) string {
	headings := []string{"scenario", "scheduler", "runs"}
	for _, c := range columns {
		headings = append(headings, c.heading)
	}
	text := "\n### " + title + "\n\n" + row(headings) + "|---|---|" + strings.Repeat("--:|", len(columns)+1) + "\n"
	for _, s := range rows {
		cells := []string{s.workload, s.scheduler, strconv.Itoa(len(take(s, columns[0].quantity)))}
		for _, c := range columns {
			cells = append(cells, take(s, c.quantity).format(c.decimals))
		}
		text += row(cells)
	}
	return text
}

// markdownEscaper keeps the name of a folder or a file from becoming markup.
var markdownEscaper = strings.NewReplacer(
	`\`, `\\`, "|", `\|`, "<", `\<`, "&", `\&`, "[", `\[`, "*", `\*`, "_", `\_`, "`", "\\`", "\n", " ")

func row(cells []string) string {
	line := "|"
	for _, cell := range cells {
		line += " " + markdownEscaper.Replace(cell) + " |"
	}
	return line + "\n"
}
