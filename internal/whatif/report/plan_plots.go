package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// legendEntry names a part of a plot. A page writes it above the plot, where it can cover nothing.
type legendEntry struct {
	Name, Colour string
	sample       plot.Thumbnailer
}

// heatPlot shows hot5 after each move, above the floor and below the hottest node.
func (p *Plan) heatPlot() (chart *plot.Plot, legend []legendEntry) {
	chart = newPlot("", "pods moved")
	add := func(name string, colour color.RGBA, figure func(figures.Heat) float64) *plotter.Line {
		points := plotter.XYs{{Y: 100 * figure(p.Before)}}
		for i, m := range p.Moves {
			points = append(points, plotter.XY{X: float64(i + 1), Y: 100 * figure(m.After)})
		}
		line := newLine(points, colour)
		chart.Add(line)
		legend = append(legend, legendEntry{name, hex(colour), line})
		return line
	}
	add("hottest node, requested", rivalColours[1], func(h figures.Heat) float64 { return h.Max })
	add("hottest 5 % of nodes, requested", ownColours[0], func(h figures.Heat) float64 { return h.Hot5 })
	if p.Before.Use != nil {
		add("hottest 5 % of nodes, used", ownColours[1], func(h figures.Heat) float64 { return h.UseHot5 })
	}
	floor := add("whole fleet, requested", color.RGBA{0x55, 0x55, 0x55, 0xff}, func(figures.Heat) float64 { return p.Before.Floor })
	floor.Width, floor.Dashes = 1, []vg.Length{4, 3}
	return chart, legend
}

// keptPlot shows hot5 against the nodes that each target's plan keeps.
func (p *Plan) keptPlot() (*plot.Plot, []legendEntry) {
	point := func(o Outcome) plotter.XY { return plotter.XY{X: float64(o.Kept), Y: 100 * o.Hot5} }
	dots := func(colour color.Color, radius vg.Length, points ...plotter.XY) *plotter.Scatter {
		return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}}
	}
	var curve plotter.XYs
	for _, o := range p.Curve {
		curve = append(curve, point(o))
	}
	today, own, others := rivalColours[0], ownColours[0], ownColours[2]
	chart := newPlot("", "nodes kept")
	chart.Add(newLine(curve, others), dots(others, 3, curve...), dots(today, 5, point(Outcome{Kept: p.Nodes, Hot5: p.Before.Hot5})), dots(own, 5, point(p.Outcome())))
	return chart, []legendEntry{{Name: "today", Colour: hex(today)}, {Name: "this plan", Colour: hex(own)}, {Name: "other targets", Colour: hex(others)}}
}
