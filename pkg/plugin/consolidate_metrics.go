package plugin

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/component-base/metrics"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

var (
	spareNodes  = newGauge("spare_nodes", "Nodes that are empty, or that are being left to empty, because the others can stay under the target.")
	wantedNodes = newGauge("wanted_nodes", "The least number of further nodes, of the mean size, that would bring the mean utilisation under the target.")
)

// countSpares sends the gauges of the consolidate argument, for nodes that came from listNodes.
func (pl *gradStable) countSpares(nodes []balance.Node, send func(*metrics.Desc, float64, ...string)) {
	if pl.consolidation == nil {
		return
	}
	pods, _ := pl.handle.SharedInformerFactory().Core().V1().Pods().Lister().List(labels.Everything()) // A lister's List never fails.
	podsOn, cache := map[string][]*v1.Pod{}, mirror.Reaches{Tolerates: preferences.Tolerates}
	reaches, seen := []*balance.Reach{}, map[*balance.Reach]bool{}
	for _, pod := range pods {
		if podsOn[pod.Spec.NodeName] = append(podsOn[pod.Spec.NodeName], pod); pod.Spec.NodeName == "" || mirror.Pinned(pod) {
			continue
		}
		if reach := cache.Of(pod); !seen[reach] {
			reaches, seen[reach] = append(reaches, reach), true
		}
	}
	fleet, use := spares.NewFleet(pl.consolidation.args), pl.use.Latest()
	fleet.Reset(len(nodes))
	for i, node := range nodes {
		object := node.Traits.(*v1.Node)
		info := framework.NewNodeInfo(podsOn[node.Name]...)
		if info.SetNode(object); use.Status().Measured > 0 {
			node.Allocatable, node.StandIns = slices.Clip(node.Allocatable), slices.Clip(node.StandIns)
			usage.OfNode(use, node.Name, node.Usage, info.Pods, podUsage).AddTo(&node)
		}
		fleet.Set(i, pl.consolidation.describe(info, node))
	}
	spare, wanted := fleet.Count(reaches)
	send(spareNodes, float64(spare))
	send(wantedNodes, float64(wanted))
}
