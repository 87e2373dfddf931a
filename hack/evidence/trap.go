package main

import (
	"image/color"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/online"
)

// A curve is one strategy's ratio to the optimum, by number of machines.
type curve struct {
	name   string
	color  color.Color // nil for a curve that would lie on top of another
	points plotter.XYs
}

type curves []curve

func measureTrap() curves {
	orange, blue := color.RGBA{R: 0xe6, G: 0x9f, A: 0xff}, color.RGBA{G: 0x72, B: 0xb2, A: 0xff}
	all := curves{
		{name: "greedy on the bare norm", color: orange},
		{name: "least total load"},
		{name: "the proof's bound", color: color.Gray{Y: 0xa0}},
		{name: "LoadBalancer, OPT given", color: blue},
		{name: "LoadBalancer, guess-and-double"},
	}
	for m := 16; m <= 4096; m *= 4 {
		jobs := instances.Trap(m)
		given := must(instances.Balance(instances.LInf, m, jobs, online.Config{Estimate: instances.TrapOptimum}))
		for i, cost := range []float64{
			floats.Max(instances.Greedy(floats.Max, m, jobs)),
			floats.Max(instances.Greedy(floats.Sum, m, jobs)),
			given.CompetitiveRatio() * instances.TrapOptimum,
			given.Cost(),
			must(instances.Balance(instances.LInf, m, jobs, online.Config{})).Cost(),
		} {
			all[i].points = append(all[i].points, plotter.XY{X: float64(m), Y: cost / instances.TrapOptimum})
		}
	}
	return all
}

func (all curves) draw(file string) error {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "machines", "cost / optimum"
	p.X.Scale, p.Y.Scale = plot.LogScale{}, plot.LogScale{}
	p.Legend.Top, p.Legend.Left = true, true
	var across, up plot.ConstantTicks
	for _, point := range all[0].points {
		across = append(across, plot.Tick{Value: point.X, Label: strconv.Itoa(int(point.X))})
	}
	for v := 1; v <= 1000; v *= 10 {
		up = append(up, plot.Tick{Value: float64(v), Label: strconv.Itoa(v)})
	}
	p.X.Tick.Marker, p.Y.Tick.Marker, p.Y.Min = across, up, 1
	for _, c := range all {
		if c.color == nil {
			continue
		}
		line, err := plotter.NewLine(c.points)
		if err != nil {
			return err
		}
		line.Color, line.Width = c.color, vg.Points(2)
		p.Add(line)
		p.Legend.Add(c.name, line)
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	return p.Save(480, 300, file)
}
