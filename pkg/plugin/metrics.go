package plugin

import (
	"context"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/component-base/metrics"
	"k8s.io/component-base/metrics/legacyregistry"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/pkg/balance"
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

	gauges       = &collector{plugins: map[string]*gradStable{}}
	registerOnce sync.Once
)

func newCounter(name, help string, labels ...string) *metrics.CounterVec {
	return metrics.NewCounterVec(&metrics.CounterOpts{Name: "gradstable_" + name, Help: help, StabilityLevel: metrics.ALPHA},
		append([]string{"profile"}, labels...))
}

func newGauge(name, help string, labels ...string) *metrics.Desc {
	return metrics.NewDesc("gradstable_"+name, help, append([]string{"profile"}, labels...), nil, metrics.ALPHA, "")
}

// collector computes the gauges at each scrape, from the informers. The snapshot
// would not do: it stands still while no pod arrives, and on a standby replica.
type collector struct {
	metrics.BaseStableCollector

	mu      sync.Mutex
	plugins map[string]*gradStable // by profile
}

// exportMetrics serves the profile's metrics until ctx ends.
func (pl *gradStable) exportMetrics(ctx context.Context) {
	registerOnce.Do(func() {
		legacyregistry.MustRegister(filterRejections, searches)
		legacyregistry.CustomMustRegister(gauges)
	})
	if pl.handle.SharedInformerFactory() == nil {
		return
	}
	gauges.mu.Lock()
	defer gauges.mu.Unlock()
	gauges.plugins[pl.profile] = pl
	context.AfterFunc(ctx, func() {
		gauges.mu.Lock()
		defer gauges.mu.Unlock()
		if gauges.plugins[pl.profile] == pl {
			delete(gauges.plugins, pl.profile)
		}
	})
}

// DescribeWithStability lists the gauges.
func (*collector) DescribeWithStability(ch chan<- *metrics.Desc) {
	for _, desc := range []*metrics.Desc{objective, objectiveBound, norm, normBound, epsilon, shapes, scarceShapes, pressure, spareNodes, wantedNodes} {
		ch <- desc
	}
}

// CollectWithStability sends every profile's gauges.
func (c *collector) CollectWithStability(ch chan<- metrics.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	var nodes []balance.Node // the profiles of one scheduler share their informers
	for profile, pl := range c.plugins {
		core := pl.handle.SharedInformerFactory().Core().V1()
		if !core.Nodes().Informer().HasSynced() || !core.Pods().Informer().HasSynced() {
			continue
		}
		if nodes == nil {
			var err error
			if nodes, err = listNodes(core.Nodes().Lister(), core.Pods().Lister()); err != nil {
				klog.Background().Error(err, "Cannot compute GradStable's metrics")
				return
			}
		}
		pl.mu.Lock()
		balancer := pl.mirror.Balancer.Fork()
		pl.mu.Unlock()
		balancer.Reset(nodes)

		send := func(desc *metrics.Desc, value float64, labels ...string) {
			ch <- metrics.NewLazyConstMetric(desc, metrics.GaugeValue, value, append([]string{profile}, labels...)...)
		}
		summary, headroom := balancer.Summary(), balancer.Headroom()
		send(objective, summary.Objective)
		send(objectiveBound, summary.LowerBound)
		send(epsilon, summary.Epsilon)
		for _, r := range summary.Resources {
			send(norm, r.Norm, r.Name)
			send(normBound, r.LowerBound, r.Name)
		}
		send(shapes, float64(headroom.Shapes))
		send(scarceShapes, float64(headroom.Scarce))
		send(pressure, headroom.Pressure)
		pl.countSpares(nodes, send)
	}
}

func listNodes(nodeLister corelisters.NodeLister, podLister corelisters.PodLister) ([]balance.Node, error) {
	nodes, err := nodeLister.List(labels.Everything())
	if err != nil {
		return nil, err
	}
	pods, err := podLister.List(labels.Everything())
	if err != nil {
		return nil, err
	}
	podsOn := make(map[string][]*v1.Pod, len(nodes))
	for _, pod := range pods {
		podsOn[pod.Spec.NodeName] = append(podsOn[pod.Spec.NodeName], pod)
	}
	converted := make([]balance.Node, len(nodes))
	for i, node := range nodes {
		info := framework.NewNodeInfo(podsOn[node.Name]...)
		usage := mirror.Usage(info.Requested, len(info.Pods), info.NonZeroRequested.MilliCPU, info.NonZeroRequested.Memory)
		converted[i] = mirror.Node(node, framework.NewResource(node.Status.Allocatable), usage)
	}
	return converted, nil
}
