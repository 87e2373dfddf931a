package report

import (
	"io"
)

// WriteSVG draws heat against moves, as the page does.
func (p *Plan) WriteSVG(w io.Writer) error {
	chart, legend := p.heatPlot()
	for _, entry := range legend {
		chart.Legend.Add(entry.Name, entry.sample)
	}
	// The picture stands alone, so it needs a title and a legend, and can spare the empty space below the floor.
	chart.Title.Text = "Cooling a cluster of " + count(p.Pods, "pod")
	chart.Y.Min = max(100*p.Before.Floor-10, 0)
	chart.Legend.Top, chart.Legend.YOffs = true, -4
	image, err := svg(chart, 560, 260)
	if err != nil {
		return err
	}
	_, err = io.WriteString(w, string(image))
	return err
}
