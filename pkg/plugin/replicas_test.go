package plugin

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/internal/whatif/peers"
)

var webService = &v1.Service{
	ObjectMeta: metav1.ObjectMeta{Namespace: "default", Name: "web"},
	Spec:       v1.ServiceSpec{Selector: map[string]string{"app": "web"}},
}

func TestReplicasSpreadOverNodesAsWithStock(t *testing.T) {
	// The autoscaler's mark has the time as its value.
	marked := func(i int) func(*st.NodeWrapper) {
		return func(n *st.NodeWrapper) {
			n.Taints([]v1.Taint{{Key: "DeletionCandidateOfClusterAutoscaler", Value: fmt.Sprint(i), Effect: v1.TaintEffectPreferNoSchedule}})
		}
	}
	for _, tc := range []struct{ nodes, cool, marked, zones, replicas int }{
		{48, 18, 0, 1, 48}, {17, 2, 7, 1, 12}, {10, 1, 0, 3, 3}, {6, 1, 0, 2, 40}, {200, 5, 30, 3, 60}, {30, 10, 25, 3, 20},
	} {
		var used, most [2]int
		for j, s := range []*testScheduler{newSchedulerFrom(t, peers.Stock, nil, webService), newTestScheduler(t, nil, webService)} {
			for i := range tc.nodes {
				node := makeNode(i, 16).Label(v1.LabelTopologyZone, fmt.Sprint(i%tc.zones))
				if i >= tc.nodes-tc.marked {
					marked(i)(node)
				}
				if s.addNodes(node.Obj()); i >= tc.cool {
					s.bind(makePod(fmt.Sprint("load-", i), 3000).Obj(), nodeName(i))
				}
			}
			counts := map[string]int{}
			for i := range tc.replicas {
				counts[s.place(makePod(fmt.Sprint("web-", i), 100).Label("app", "web").Obj())]++
			}
			used[j], most[j] = len(counts), slices.Max(slices.Collect(maps.Values(counts)))
		}
		if 10*used[1] < 8*used[0] || most[1] > most[0]+1 {
			t.Errorf("%+v: on %d nodes and up to %d on one; with stock on %d and up to %d", tc, used[1], most[1], used[0], most[0])
		}
	}
}

func TestDeploymentPodsTakeTheFastPathAndSpreadOverZones(t *testing.T) {
	s := newTestScheduler(t, nil, webService)
	zoneOf := map[string]int{}
	for i := range 300 {
		zoneOf[nodeName(i)] = i % 3
		s.addNodes(makeNode(i, 8).Label(v1.LabelTopologyZone, fmt.Sprint(i%3)).Obj())
		if i%3 > 0 {
			s.bind(makePod(fmt.Sprint("load-", i), 3000).Obj(), nodeName(i))
		}
	}
	var replicas [3]int
	for i := range 30 {
		pod := makePod(fmt.Sprint("web-", i), 100).Label("app", "web").Obj()
		result := s.choose(pod)
		if result.EvaluatedNodes > shortlistSize {
			t.Fatalf("the framework saw %d nodes", result.EvaluatedNodes)
		}
		s.bind(pod, result.SuggestedHost)
		replicas[zoneOf[result.SuggestedHost]]++
	}
	if min(replicas[1], replicas[2]) < 6 {
		t.Errorf("replicas by zone = %v; the two fuller zones should get their part", replicas)
	}
}
