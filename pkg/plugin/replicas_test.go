package plugin

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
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
		if result.EvaluatedNodes > longestShortlist {
			t.Fatalf("the framework saw %d nodes", result.EvaluatedNodes)
		}
		s.bind(pod, result.SuggestedHost)
		replicas[zoneOf[result.SuggestedHost]]++
	}
	if min(replicas[1], replicas[2]) < 6 {
		t.Errorf("replicas by zone = %v; the two fuller zones should get their part", replicas)
	}
}

func TestABurstOfReplicasIsOneSighting(t *testing.T) {
	// price returns what headroom asks for an empty node, after six large pods with some small ones between them.
	price := func(owner func(i int) string, between int) float64 {
		s := newTestScheduler(t, nil)
		for i := range 12 {
			s.addNodes(makeNode(i, 16).Obj())
		}
		s.place(makePod("first", 1).Obj())
		for i := range 6 {
			pod := makePod(fmt.Sprint("large-", i), 14000).Obj()
			pod.OwnerReferences = []metav1.OwnerReference{{Kind: "Job", Name: owner(i), UID: types.UID(owner(i)), Controller: new(true)}}
			s.bind(pod, nodeName(i))
			for j := range between {
				s.choose(makePod("probe", 1).Obj())
				s.bind(makePod(fmt.Sprint("small-", i, "-", j), 1).Obj(), nodeName(i))
			}
		}
		_, cycle, err := s.try(s.fast, makePod("new", 4000).Obj())
		must(t, err)
		e, _ := Explain(cycle, nodeName(11))
		return e.Headroom
	}
	one, each := func(int) string { return "job" }, func(i int) string { return fmt.Sprint("job-", i) }
	burst, stream, jobs := price(one, 2), price(one, 20), price(each, 2)
	if burst == 0 || stream < 10*burst || jobs < 10*burst {
		t.Errorf("the price is %g after a burst, %g after a stream and %g after six Jobs", burst, stream, jobs)
	}
}
