package report

import (
	"fmt"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// byBoth joins what is said of requests and, in a plan by use, of use, and names each.
func (p *Plan) byBoth(say func(hot5 func(figures.Heat) float64) string) string {
	requested := say(func(h figures.Heat) float64 { return h.Hot5 })
	if p.Before.Use == nil {
		return requested
	}
	used := say(func(h figures.Heat) float64 { return h.UseHot5 })
	return fmt.Sprintf("%s in measured use, and %s in requests", used, requested)
}

// levelOf says where the hottest nodes are at one moment.
func (p *Plan) levelOf(heat figures.Heat) string {
	return p.byBoth(func(hot5 func(figures.Heat) float64) string { return percent(hot5(heat)) })
}

// change says what the moves do to the hottest nodes.
func (p *Plan) change() string {
	return p.byBoth(func(hot5 func(figures.Heat) float64) string {
		return fmt.Sprintf("from %s to %s", percent(hot5(p.Before)), percent(hot5(p.After)))
	})
}

// useCell is the end of a row of a table: empty, or in a plan by use a further cell.
func useCell(heat figures.Heat) string {
	if heat.Use == nil {
		return ""
	}
	return fmt.Sprintf("\t%.3f", heat.UseHot5)
}

// ifByUse returns text for a plan by use, and otherwise nothing.
func (p *Plan) ifByUse(text string) string {
	if p.Before.Use == nil {
		return ""
	}
	return text
}
