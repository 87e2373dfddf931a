package plugin

import (
	"context"
	"slices"
	"sync"

	"k8s.io/component-base/metrics"
	"k8s.io/component-base/metrics/legacyregistry"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// The values of the label "search".
const (
	searchShortlist = "shortlist"
	searchFull      = "full"
	searchFallback  = "fallback"
)

var (
	filterRejections = newCounter("filter_rejections_total", "Times that Filter rejected a node because of a limit.", "resource", "limit")
	searches         = newCounter("searches_total", "Scheduling attempts, by how nodes were searched: shortlist, full, or fallback when no shortlist was found.", "search")

	objective      = newGauge("objective", "The largest of the resources' norms, each times its weight.")
	objectiveBound = newGauge("objective_lower_bound", "A value of the objective that no placement of the running pods can beat.")
	norm           = newGauge("norm", "The resource's norm over the nodes, as a utilisation.", "resource")
	normBound      = newGauge("norm_lower_bound", "A value of the resource's norm that no placement of the running pods can beat.", "resource")
	epsilon        = newGauge("epsilon", "The scale of the smoothing: the sharpness over the estimate of the optimum.")
	shapes         = newGauge("headroom_shapes", "Sizes of pod that headroom remembers.")
	scarceShapes   = newGauge("headroom_scarce_shapes", "Sizes of pod for which room is being kept.")
	pressure       = newGauge("headroom_pressure", "Near 0 while every size of pod has plenty of room, and 1 when one has none left.")
	spareNodes     = newGauge("spare_nodes", "Nodes that are empty, or that are being left to empty, because the others can stay under the target.")
	wantedNodes    = newGauge("wanted_nodes", "The least number of further nodes, of the mean size, that would bring the mean utilisation under the target.")
	spareCost      = newGauge("spare_cost_per_hour", "The price of the spare nodes, which removing them would save. Absent without prices.")
	fleetCost      = newGauge("fleet_cost_per_hour", "The price of all nodes that have one. Absent without prices.")

	gauges       = &collector{plugins: map[string]*Plugin{}}
	registerOnce sync.Once
)

func newCounter(name, help string, labels ...string) *metrics.CounterVec {
	return metrics.NewCounterVec(&metrics.CounterOpts{Name: "gradstable_" + name, Help: help, StabilityLevel: metrics.ALPHA},
		append([]string{"profile"}, labels...))
}

func newGauge(name, help string, labels ...string) *metrics.Desc {
	return metrics.NewDesc("gradstable_"+name, help, append([]string{"profile"}, labels...), nil, metrics.ALPHA, "")
}

// collector takes a Survey at each scrape.
type collector struct {
	metrics.BaseStableCollector

	mu      sync.Mutex
	plugins map[string]*Plugin // by profile
}

// exportMetrics serves the profile's metrics until ctx ends.
func (pl *Plugin) exportMetrics(ctx context.Context) {
	registerOnce.Do(func() {
		legacyregistry.MustRegister(filterRejections, searches)
		legacyregistry.CustomMustRegister(gauges)
	})
	if pl.handle.SharedInformerFactory() == nil {
		return
	}
	gauges.mu.Lock()
	defer gauges.mu.Unlock()
	gauges.plugins[pl.Profile.Name] = pl
	context.AfterFunc(ctx, func() {
		gauges.mu.Lock()
		defer gauges.mu.Unlock()
		if gauges.plugins[pl.Profile.Name] == pl {
			delete(gauges.plugins, pl.Profile.Name)
		}
	})
}

// DescribeWithStability lists the gauges.
func (*collector) DescribeWithStability(ch chan<- *metrics.Desc) {
	for _, desc := range []*metrics.Desc{objective, objectiveBound, norm, normBound, epsilon, shapes, scarceShapes, pressure, spareNodes, wantedNodes, spareCost, fleetCost} {
		ch <- desc
	}
}

// CollectWithStability sends every profile's gauges.
func (c *collector) CollectWithStability(ch chan<- metrics.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for profile, pl := range c.plugins {
		core := pl.Profile.Informers.Core().V1()
		if !core.Nodes().Informer().HasSynced() || !core.Pods().Informer().HasSynced() {
			continue
		}
		send := func(desc *metrics.Desc, value float64, labels ...string) {
			ch <- metrics.NewLazyConstMetric(desc, metrics.GaugeValue, value, append([]string{profile}, labels...)...)
		}
		survey := pl.Survey()
		send(objective, survey.Objective)
		send(objectiveBound, survey.LowerBound)
		send(epsilon, survey.Epsilon)
		for _, r := range survey.Resources {
			if !slices.Contains(usage.Names[:], r.Name) { // Use has gauges of its own.
				send(norm, r.Norm, r.Name)
				send(normBound, r.LowerBound, r.Name)
			}
		}
		send(shapes, float64(survey.Headroom.Shapes))
		send(scarceShapes, float64(survey.Headroom.Scarce))
		send(pressure, survey.Headroom.Pressure)
		if pl.Profile.Args.Consolidate != nil {
			send(spareNodes, float64(len(survey.Spare)))
			send(wantedNodes, float64(survey.Wanted))
		}
		if survey.FleetCost != nil {
			send(spareCost, *survey.SpareCost)
			send(fleetCost, *survey.FleetCost)
		}
	}
}
