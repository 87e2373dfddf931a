package plugin

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

// onBothPaths runs a test with a target of 80 %, on the fast path and in a full search.
func onBothPaths(t *testing.T, test func(*testing.T, *testScheduler)) {
	for _, path := range []string{"shortlist", "full search"} {
		t.Run(path, func(t *testing.T) {
			test(t, newTestScheduler(t, func(p *schedulerconfig.KubeSchedulerProfile) {
				withArgs("consolidate: {target: 80%}")(p)
				if path == "full search" { // The fast path cannot foresee this scorer.
					p.Plugins.Score.Enabled = append(p.Plugins.Score.Enabled, schedulerconfig.Plugin{Name: "Indifferent", Weight: 1})
				}
			}, webService))
		})
	}
}

// addZones adds nodes of 10 cores, in turn to each zone.
func (s *testScheduler) addZones(nodes, zones int) {
	for i := range nodes {
		s.addNodes(makeNode(i, 10).Label(v1.LabelTopologyZone, fmt.Sprint(i%zones)).Obj())
	}
}

// placeMany returns how many of the pods each node got, in ascending order.
func (s *testScheduler) placeMany(pods int, pod func(name string) *st.PodWrapper) (byNode map[string]int, counts []int) {
	byNode = map[string]int{}
	for range pods {
		byNode[s.place(pod(fmt.Sprint("pod-", s.podCount())).Obj())]++
	}
	return byNode, slices.Sorted(maps.Values(byNode))
}

func (s *testScheduler) podCount() int {
	count, err := s.Cache.PodCount()
	must(s.tb, err)
	return count
}

func oneCore(name string) *st.PodWrapper { return makePod(name, 1000) }

func TestTargetTakesNodesBackOneByOneAndRefusesNoPod(t *testing.T) {
	onBothPaths(t, func(t *testing.T, s *testScheduler) {
		s.addZones(5, 1)
		total := map[string]int{}
		for _, step := range []struct {
			pods int
			want []int
		}{{8, []int{8}}, {16, []int{8, 8, 8}}, {16, []int{8, 8, 8, 8, 8}}, {5, []int{9, 9, 9, 9, 9}}, {5, []int{10, 10, 10, 10, 10}}} {
			byNode, _ := s.placeMany(step.pods, oneCore)
			for node, count := range byNode {
				total[node] += count
			}
			if got := slices.Sorted(maps.Values(total)); !slices.Equal(got, step.want) {
				t.Fatalf("pods by node: %v, want %v", got, step.want)
			}
		}
	})
}

func TestTargetBalancesTheKeptNodes(t *testing.T) {
	onBothPaths(t, func(t *testing.T, s *testScheduler) {
		s.addZones(5, 1)
		for i, cores := range []int{1, 4, 6} {
			s.bind(makePod(fmt.Sprint("load-", i), 1000*cores).Obj(), nodeName(i))
		}
		if got, _ := s.placeMany(4, oneCore); !maps.Equal(got, map[string]int{"node-1": 3, "node-2": 1}) {
			t.Errorf("pods went to %v, want the two fullest nodes to end level", got)
		}
	})
}

func TestTargetKeepsDefaultSpreadingOverZones(t *testing.T) {
	for _, tc := range []struct {
		zones, replicas int
		want            []int
	}{{3, 12, []int{4, 4, 4}}, {1, 6, []int{1, 2, 3}}, {1, 3, []int{1, 1, 1}}, {1, 2, []int{1, 1}}} {
		onBothPaths(t, func(t *testing.T, s *testScheduler) {
			s.addZones(12, tc.zones)
			byNode, counts := s.placeMany(tc.replicas, func(name string) *st.PodWrapper { return oneCore(name).Label("app", "web") })
			zones := map[int]bool{}
			for i := range 12 {
				if byNode[nodeName(i)] > 0 {
					zones[i%tc.zones] = true
				}
			}
			if !slices.Equal(counts, tc.want) || len(zones) != tc.zones {
				t.Errorf("%+v: replicas went to %v", tc, byNode)
			}
		})
	}
}

func TestTargetYieldsToStatedPreferences(t *testing.T) {
	selector := st.MakeLabelSelector().Label("app", "db").Obj()
	for name, tc := range map[string]struct {
		wish  func(*st.PodWrapper) *st.PodWrapper
		nodes int
	}{
		"none": {func(p *st.PodWrapper) *st.PodWrapper { return p }, 1},
		"anti-affinity": {func(p *st.PodWrapper) *st.PodWrapper {
			return p.PodAntiAffinityExists("app", v1.LabelHostname, st.PodAntiAffinityWithPreferredReq)
		}, 6},
		"spreading over zones": {func(p *st.PodWrapper) *st.PodWrapper {
			return p.SpreadConstraint(1, v1.LabelTopologyZone, v1.ScheduleAnyway, selector, nil, nil, nil, nil)
		}, 3},
	} {
		onBothPaths(t, func(t *testing.T, s *testScheduler) {
			s.addZones(12, 3)
			if got, _ := s.placeMany(6, func(name string) *st.PodWrapper { return tc.wish(oneCore(name).Label("app", "db")) }); len(got) != tc.nodes {
				t.Errorf("%s: pods went to %v, want %d nodes", name, got, tc.nodes)
			}
		})
	}
}

func TestTargetLeavesTheLastLargeNodesToLargePods(t *testing.T) {
	onBothPaths(t, func(t *testing.T, s *testScheduler) {
		s.addZones(6, 1)
		s.addNodes(makeNode(6, 64).Obj(), makeNode(7, 64).Obj())
		large := func(name string) *st.PodWrapper { return makePod(name, 48_000) }
		s.placeMany(1, large)
		s.placeMany(30, oneCore)
		s.placeMany(1, large)
		if got := s.podCount(); got != 32 {
			t.Errorf("%d pods were placed, want 32", got)
		}
	})
}

func TestPodsThatCannotMoveArePlacedTogether(t *testing.T) {
	onBothPaths(t, func(t *testing.T, s *testScheduler) {
		s.plugin.Profile.Rules.AllowAll = false
		s.addZones(4, 1)
		for i := range 4 { // These end by themselves, and are too many for any node to be spare.
			s.bind(makePod(fmt.Sprint("job-", i), 6500).OwnerReference("job", batchv1.SchemeGroupVersion.WithKind("Job")).Obj(), nodeName(i))
		}
		if got, _ := s.placeMany(6, func(name string) *st.PodWrapper { return makePod(name, 200) }); len(got) != 1 {
			t.Errorf("pods with no controller went to %v", got)
		}
	})
}

// indifferent is a Score plugin with no opinion.
type indifferent struct{}

func (indifferent) Name() string                         { return "Indifferent" }
func (indifferent) ScoreExtensions() fwk.ScoreExtensions { return nil }

func (indifferent) Score(context.Context, fwk.CycleState, *v1.Pod, fwk.NodeInfo) (int64, *fwk.Status) {
	return 0, nil
}
