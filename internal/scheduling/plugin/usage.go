package plugin

import (
	"context"
	"sync"

	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/tools/cache"
	"k8s.io/component-base/metrics"
	"k8s.io/component-base/metrics/legacyregistry"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/scheduling/usage/source"
)

var (
	usageReads     = newCounter("usage_reads_total", "Reads of the source of measured use, by result: success or error.", "result")
	usageRefused   = newCounter("usage_refused_readings_total", "Readings of a pod or a node that were incomplete, negative or too large.")
	usageNodes     = newUsageGauge("nodes", "Nodes by state: measured, or unmeasured and so counted by their requests.", "state")
	usageWorkloads = newUsageGauge("workloads", "Workloads whose use has an estimate.")
	usageStalled   = newUsageGauge("stalled_nodes", "Nodes that count as hotter than their use, because their pods wait for CPU or memory.")
	usageWeight    = newUsageGauge("weight", "How many times as hot as requests use counts.")
	usageHot5      = newUsageGauge("hot5", "Used over allocatable on the hottest 5 % of the measured nodes.", "resource")
	usageMean      = newUsageGauge("mean", "Used over allocatable, as a mean of the measured nodes.", "resource")

	registerUsage = sync.OnceFunc(func() {
		legacyregistry.MustRegister(usageReads, usageRefused, usageNodes, usageWorkloads, usageStalled, usageWeight, usageHot5, usageMean)
	})
)

func newUsageGauge(name, help string, labels ...string) *metrics.GaugeVec {
	return metrics.NewGaugeVec(&metrics.GaugeOpts{Name: "gradstable_usage_" + name, Help: help, StabilityLevel: metrics.ALPHA},
		append([]string{"profile"}, labels...))
}

// measure follows the source of use until ctx ends. It does so off the scheduling
// cycle and whether or not this replica leads, so that a standby takes over warm.
func (pl *Plugin) measure(ctx context.Context, args *config.Usage) error {
	if args == nil {
		return nil
	}
	if usage.Supplied(ctx, pl.Profile.Name, pl.Profile.Use) {
		return nil
	}
	from, err := source.New(args, pl.handle.KubeConfig())
	if err != nil {
		return err
	}
	registerUsage()
	logger, core := klog.FromContext(ctx).WithValues("profile", pl.Profile.Name), pl.handle.SharedInformerFactory().Core().V1()
	nodes, pods := core.Nodes().Lister(), core.Pods().Lister()
	synced := []cache.InformerSynced{core.Nodes().Informer().HasSynced, core.Pods().Informer().HasSynced}
	follower := &source.Follower{
		Source: from, Feed: pl.Profile.Use,
		Cluster: func() (c usage.Cluster) {
			// A lister fails only to match a selector.
			c.Nodes, _ = nodes.List(labels.Everything())
			c.Pods, _ = pods.List(labels.Everything())
			return c
		},
		Published: func(err error) {
			pl.exportUse(err)
			pl.retryRejected(logger)
		},
	}
	go func() {
		if cache.WaitForCacheSync(ctx.Done(), synced...) {
			follower.Run(klog.NewContext(ctx, logger))
		}
	}()
	return nil
}

func (pl *Plugin) exportUse(err error) {
	// Both series exist from the first read on, so that a rate sees the first error.
	successes, errors := usageReads.WithLabelValues(pl.Profile.Name, "success"), usageReads.WithLabelValues(pl.Profile.Name, "error")
	if err == nil {
		successes.Inc()
	} else {
		errors.Inc()
	}
	status := pl.Profile.Use.Latest().Status()
	usageRefused.WithLabelValues(pl.Profile.Name).Add(float64(status.Refused))
	usageNodes.WithLabelValues(pl.Profile.Name, "measured").Set(float64(status.Measured))
	usageNodes.WithLabelValues(pl.Profile.Name, "unmeasured").Set(float64(status.Unmeasured))
	usageWorkloads.WithLabelValues(pl.Profile.Name).Set(float64(status.Workloads))
	usageStalled.WithLabelValues(pl.Profile.Name).Set(float64(status.Stalled))
	usageWeight.WithLabelValues(pl.Profile.Name).Set(pl.Profile.Use.Latest().Weight())
	for gauge, values := range map[*metrics.GaugeVec]usage.Amount{usageHot5: status.Hot5, usageMean: status.Mean} {
		for i, resource := range usage.Resources {
			if status.Measured == 0 {
				gauge.DeleteLabelValues(pl.Profile.Name, string(resource))
			} else {
				gauge.WithLabelValues(pl.Profile.Name, string(resource)).Set(values[i])
			}
		}
	}
}
