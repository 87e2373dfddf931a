package report

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// The colours are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	rivalColours = []color.RGBA{{0xd5, 0x5e, 0x00, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0xcc, 0x79, 0xa7, 0xff}, {0x33, 0x33, 0x33, 0xff}}
	ownColours   = []color.RGBA{{0x00, 0x72, 0xb2, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x6a, 0x3d, 0x9a, 0xff}}
)

// colour returns the colour of the i-th run: warm for a rival, else cool.
func (c *Comparison) colour(i int) color.RGBA {
	palette, before := ownColours, 0
	if c.Runs[i].Rival {
		palette = rivalColours
	}
	for _, run := range c.Runs[:i] {
		if run.Rival == c.Runs[i].Rival {
			before++
		}
	}
	return palette[before%len(palette)]
}

func hex(c color.RGBA) string { return fmt.Sprintf("#%02x%02x%02x", c.R, c.G, c.B) }

func newPlot(title, x string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text = title, x
	sans := func(size vg.Length) font.Font { return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size} }
	p.Title.TextStyle.Font, p.Title.Padding = sans(13), 6
	p.Legend.TextStyle.Font = sans(11)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(11), sans(10)
	}
	p.X.Label.Padding = 4
	p.X.Tick.Marker = wholeTicks("%.0f")
	p.Y.Tick.Marker = wholeTicks("%.0f %%")
	p.Y.Min, p.Y.Max = 0, 100
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 0xb0}
	p.Add(grid)
	return p
}

// wholeTicks marks up to six round, whole numbers.
type wholeTicks string

func (format wholeTicks) Ticks(lo, hi float64) []plot.Tick {
	step := 1.0
	for i := 0; (hi-lo)/step > 5; i++ {
		step *= []float64{2, 2.5, 2}[i%3] // 1, 2, 5, 10, 20, 50…
	}
	var ticks []plot.Tick
	for at := 0.0; at <= hi; at += step {
		if at >= lo {
			ticks = append(ticks, plot.Tick{Value: at, Label: fmt.Sprintf(string(format), at)})
		}
	}
	return ticks
}

func newLine(points plotter.XYs, colour color.Color) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: colour, Width: 1.8}}
}

func hottestFirst(run Run, resource v1.ResourceName) []figures.NodeLoad {
	loads := run.Loads(resource)
	slices.SortStableFunc(loads, func(a, b figures.NodeLoad) int { return cmp.Compare(b.Utilisation, a.Utilisation) })
	return loads
}

// loadPlots returns, for each resource that pods request, a plot of the nodes'
// utilisation from the hottest down, with a line for each run.
func (c *Comparison) loadPlots(legend bool) []*plot.Plot {
	var plots []*plot.Plot
	for _, resource := range figures.Resources {
		p, used := newPlot(string(resource), "nodes, hottest first"), false
		for i, run := range c.Runs {
			// Each node is a step. Steps too low to see are joined, for a small file.
			const visible = 0.1
			var points plotter.XYs
			loads := hottestFirst(run, resource)
			for n, load := range loads {
				if y := 100 * load.Utilisation; n == 0 || points[len(points)-1].Y-y > visible {
					points = append(points, plotter.XY{X: float64(n), Y: y})
				}
			}
			if len(loads) == 0 {
				continue
			}
			used = used || loads[0].Utilisation > 0
			line := newLine(append(points, plotter.XY{X: float64(len(loads)), Y: points[len(points)-1].Y}), c.colour(i))
			line.StepStyle = plotter.PostStep
			p.Add(line)
			if legend && len(plots) == 0 {
				p.Legend.Top, p.Legend.YOffs = true, -1
				p.Legend.Add(run.Name, line)
			}
		}
		if used {
			plots = append(plots, p)
		}
	}
	return plots
}

// historyPlot shows each run's hot5 as pods arrive, and its floor dashed.
func (c *Comparison) historyPlot() *plot.Plot {
	p := newPlot("", "pods arrived")
	p.X.Min = 0
	for i, run := range c.Runs {
		var hot, floor plotter.XYs
		for _, point := range run.History() {
			hot = append(hot, plotter.XY{X: float64(point.Arrivals), Y: 100 * point.Hot5})
			floor = append(floor, plotter.XY{X: float64(point.Arrivals), Y: 100 * point.Floor})
		}
		bound := newLine(floor, color.Gray{Y: 0x55})
		bound.Width, bound.Dashes = 1, []vg.Length{4, 3}
		p.Add(bound, newLine(hot, c.colour(i)))
	}
	return p
}

// WritePNG draws the nodes' utilisation of each resource, side by side.
func (c *Comparison) WritePNG(w io.Writer) error {
	const width, height, gap, dpi = 260, 230, 14, 144 // Points, at twice a screen's density.
	plots := c.loadPlots(true)
	canvas := vgimg.NewWith(vgimg.UseWH(width*vg.Length(max(1, len(plots))), height), vgimg.UseDPI(dpi))
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: gap, PadLeft: gap, PadRight: gap, PadTop: gap, PadBottom: gap}
	for i, p := range plots {
		p.Draw(tiles.At(draw.New(canvas), i, 0))
	}
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}
