package main

import (
	"fmt"
	"image/color"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// palette is grey for the first scheduler, usually stock, then colours of
// Okabe and Ito that colour-blind readers can tell apart.
var palette = []color.Color{
	color.Gray{Y: 0xa0},
	color.RGBA{R: 0xe6, G: 0x9f, A: 0xff},
	color.RGBA{G: 0x72, B: 0xb2, A: 0xff},
	color.RGBA{G: 0x9e, B: 0x73, A: 0xff},
	color.RGBA{R: 0xcc, G: 0x79, B: 0xa7, A: 0xff},
}

// A chart has a group of horizontal bars for each workload, and in it a bar
// for each scheduler: the median, with a line for the range.
type chart struct {
	file, title string
	decimals    int
	take        func(series) sample
}

var charts = []chart{
	{"hot5.svg", "Mean utilisation of the hottest 5 % of nodes", 3, func(s series) sample { return s.values(hot5) }},
	{"unplaced.svg", "Pods that fitted nowhere", 0, func(s series) sample { return s.values(unplaced) }},
	{"cpu.svg", "Scheduler CPU per pod, over the stock scheduler's", 2, func(s series) sample { return s.ratios(cpuPerPod) }},
}

func writePlots(dir string, all []series) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, c := range charts {
		if err := c.write(dir, all); err != nil {
			return fmt.Errorf("plotting %s: %w", c.file, err)
		}
	}
	return nil
}

func (c chart) write(dir string, all []series) error {
	const rowHeight, margins, width = 14, 60, 560 // points; the width of a page of docs
	var workloads, schedulers []string
	for _, s := range all {
		workloads, schedulers = appendNew(workloads, s.workload), appendNew(schedulers, s.scheduler)
	}
	// Rows count down from the top, with an empty one between workloads.
	group := len(schedulers) + 1
	rows := len(workloads) * group

	p := plot.New()
	p.Title.Text = c.title
	p.Legend.Top = true
	var ticks plot.ConstantTicks
	for i, workload := range workloads {
		ticks = append(ticks, plot.Tick{Value: -float64(i*group) - float64(len(schedulers)-1)/2, Label: workload})
	}
	p.Y.Tick.Marker, p.Y.Tick.Length = ticks, 0
	for i, scheduler := range schedulers {
		p.Legend.Add(scheduler, &plotter.Polygon{Color: palette[i%len(palette)]})
	}
	for _, s := range all {
		i := slices.Index(schedulers, s.scheduler)
		y := -float64(slices.Index(workloads, s.workload)*group + i)
		if err := c.addBar(p, y, c.take(s), palette[i%len(palette)]); err != nil {
			return err
		}
	}
	// The room on the right is for the labels and the legend.
	p.X.Min, p.X.Max = 0, 1.35*max(p.X.Max, 0)
	p.Y.Min, p.Y.Max = -float64(rows-1), 1
	return p.Save(width, vg.Length(rows*rowHeight+margins), filepath.Join(dir, c.file))
}

func (c chart) addBar(p *plot.Plot, y float64, values sample, fill color.Color) error {
	if len(values) == 0 {
		return nil
	}
	const half = 0.45 // of a row, which leaves a hairline between bars
	median, low, high := values.median(), slices.Min(values), slices.Max(values)
	bar, err := plotter.NewPolygon(plotter.XYs{{Y: y - half}, {X: median, Y: y - half}, {X: median, Y: y + half}, {Y: y + half}})
	if err != nil {
		return err
	}
	bar.Color, bar.Width = fill, 0
	spread, err := plotter.NewLine(plotter.XYs{{X: low, Y: y}, {X: high, Y: y}})
	if err != nil {
		return err
	}
	label, err := plotter.NewLabels(plotter.XYLabels{
		XYs: plotter.XYs{{X: high, Y: y}}, Labels: []string{fmt.Sprintf("%.*f", c.decimals, median)},
	})
	if err != nil {
		return err
	}
	label.Offset.X, label.TextStyle[0].YAlign = 4, text.YCenter
	p.Add(bar, spread, label)
	return nil
}
