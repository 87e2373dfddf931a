package report

import (
	_ "embed" // For the template.
	"html/template"
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

//go:embed plan.html
var planTemplate string

// heatPlot shows hot5 after each move, above the floor and below the hottest node.
func (p *Plan) heatPlot() *plot.Plot {
	hot, hottest := plotter.XYs{{Y: 100 * p.Before.Hot5}}, plotter.XYs{{Y: 100 * p.Before.Max}}
	for i, m := range p.Moves {
		hot = append(hot, plotter.XY{X: float64(i + 1), Y: 100 * m.After.Hot5})
		hottest = append(hottest, plotter.XY{X: float64(i + 1), Y: 100 * m.After.Max})
	}
	floor := newLine(plotter.XYs{{Y: 100 * p.Before.Floor}, {X: float64(len(p.Moves)), Y: 100 * p.Before.Floor}}, color.Gray{Y: 0x55})
	floor.Width, floor.Dashes = 1, []vg.Length{4, 3}
	hottestLine, hotLine := newLine(hottest, rivalColours[1]), newLine(hot, ownColours[0])
	chart := newPlot("", "pods moved")
	chart.Add(floor, hottestLine, hotLine)
	chart.Legend.Add("hottest node"+p.ifByUse(", requested"), hottestLine)
	chart.Legend.Add("hottest 5 % of nodes"+p.ifByUse(", requested"), hotLine)
	if p.Before.Use != nil {
		used := plotter.XYs{{Y: 100 * p.Before.UseHot5}}
		for i, m := range p.Moves {
			used = append(used, plotter.XY{X: float64(i + 1), Y: 100 * m.After.UseHot5})
		}
		usedLine := newLine(used, ownColours[1])
		chart.Add(usedLine)
		chart.Legend.Add("hottest 5 % of nodes, used", usedLine)
	}
	chart.Legend.Add("floor", floor)
	chart.Legend.YOffs = 4
	return chart
}

// WriteHTML writes one page that loads nothing else and runs no script.
func (p *Plan) WriteHTML(w io.Writer) error {
	page := struct {
		*Plan
		Heat, Kept template.HTML
	}{Plan: p}
	if p.Savings != nil {
		var err error
		if page.Kept, err = svg(p.keptPlot(), 810, 300); err != nil {
			return err
		}
	} else if len(p.Moves) > 0 {
		var err error
		if page.Heat, err = svg(p.heatPlot(), 810, 300); err != nil {
			return err
		}
	}
	t, err := template.New("plan").Funcs(template.FuncMap{
		"percent": percent,
		"style":   style,
		"ordinal": func(i int) int { return i + 1 },
	}).Parse(planTemplate)
	if err != nil {
		return err
	}
	return t.Execute(w, page)
}
