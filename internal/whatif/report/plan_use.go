package report

import (
	"fmt"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// byBoth joins what is said of requests and, in a plan by use, of use. It names each.
func (p *Plan) byBoth(say func(hot5 func(figures.Heat) float64) string) string {
	requested := say(func(h figures.Heat) float64 { return h.Hot5 })
	if p.Before.Use == nil {
		return requested + " " + inRequests
	}
	used := say(func(h figures.Heat) float64 { return h.UseHot5 })
	return fmt.Sprintf("%s %s, and %s %s", used, inUse, requested, inRequests)
}

// levelOf says where the hottest nodes are at one moment.
func (p *Plan) levelOf(heat figures.Heat) string {
	return p.byBoth(func(hot5 func(figures.Heat) float64) string { return percent(hot5(heat)) })
}
