package balance

import (
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/norms"
)

// gauge is a resource's norm, made to read as a utilisation: the largest of its
// parts, each scaled so that the gauge is 1 when every node is full.
type gauge []gaugePart

type gaugePart struct {
	norm norms.Norm
	// full is the norm of the all-ones vector, and weight what the part reads there.
	full, weight float64
}

func newGauge(norm norms.Norm, nodes int) gauge {
	g := gauge(nil).with(norm, 1, ones(nodes))
	heaviest := 0.0
	for _, part := range g {
		heaviest = max(heaviest, part.weight)
	}
	for i := range g {
		g[i].weight /= heaviest
	}
	return g
}

func (g gauge) with(norm norms.Norm, weight float64, full []float64) gauge {
	switch n := norm.(type) {
	case norms.Scaled:
		return g.with(n.Norm, weight*n.Factor, full)
	case norms.Max:
		for _, part := range n {
			g = g.with(part, weight, full)
		}
		return g
	default:
		return append(g, gaugePart{norm: norm, full: norm.Value(full), weight: weight})
	}
}

// countsEveryNode reports whether load on any node raises the gauge, however cool that is.
func (g gauge) countsEveryNode() bool {
	switch n := g[0].norm.(type) {
	case norms.Lp:
		return len(g) == 1 && !math.IsInf(n.P, 1)
	case norms.Orlicz:
		return len(g) == 1
	}
	return false
}

// factor turns the part's norm into its reading.
func (p gaugePart) factor() float64 { return p.weight / p.full }

func (g gauge) read(utilization []float64) float64 {
	reading := 0.0
	for _, part := range g {
		reading = max(reading, part.factor()*part.norm.Value(utilization))
	}
	return reading
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

// utilization returns requested over allocatable for the nodes that have the resource.
func (c *column) utilization() []float64 {
	u := make([]float64, 0, c.holders)
	for row, has := range c.allocatable {
		if has > 0 {
			u = append(u, float64(c.requested[row])/float64(has))
		}
	}
	return u
}
