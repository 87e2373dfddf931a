package simulator

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/go-logr/logr"
	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
	"github.com/gradstable/gradstable/manifests"
)

// The generated clusters have replicas, spreading, anti-affinity, soft taints and cached images.
func TestTheFastPathAFullSearchAndExplainChooseOneNode(t *testing.T) {
	const maxNodes, clusters, podsEach, explainEvery = 40, 24, 60, 20
	klog.SetLogger(logr.Discard())
	compared, searchedAll := 0, 0
	for seed, tried := uint64(0), 0; tried < clusters; seed++ {
		generated := generator.New(seed)
		sc := generated.Scenario
		if len(sc.Nodes) > maxNodes {
			continue
		}
		tried++
		args := []string{"args: {}", "args: {consolidate: {target: 80%}}"}[tried%2]
		config, err := schedconfig.Read(bytes.NewReader(bytes.Replace(manifests.SchedulerConfig, []byte("args: {}"), []byte(args), 1)), "test")
		if err != nil {
			t.Fatal(err)
		}
		s, state := Scheduler{Config: config, Profile: "gradstable"}, &snapshot.Snapshot{Nodes: sc.Nodes, Pods: slices.Clone(sc.Fixed), Related: generated.Related}
		var c *cluster
		for i, pod := range sc.Pods[:min(len(sc.Pods), podsEach)] {
			// Explain starts a scheduler, which knows the sizes of pods from those that run.
			if i%explainEvery == 0 {
				c = clusterOf(t, s, state)
			}
			// The condition marks it as no new arrival, so that one search does not change the next.
			pod = c.own(pod, "")
			pod.Status.Conditions = []v1.PodCondition{{Type: v1.PodScheduled, Status: v1.ConditionFalse}}
			fast, shortlisted, points := search(t, c, pod)
			if fast == "" {
				continue
			}
			if i%explainEvery == 0 {
				d, err := Explain(t.Context(), s, state, nil, pod)
				if err != nil {
					t.Fatal(err)
				}
				if d.Ranked[0].Node != fast && !ties(points, d.Ranked[0].Node, fast) {
					t.Fatalf("seed %d, %s: the fast path chooses %s, and explain %s", seed, pod.Name, fast, d.Ranked[0].Node)
				}
			}
			nominated := *pod // Such a pod gets a full search.
			nominated.Status.NominatedNodeName = "gone"
			full, scored, _ := search(t, c, &nominated)
			if full != fast && !ties(points, full, fast) {
				t.Fatalf("seed %d, %s: the fast path chooses %s, a full search %s", seed, pod.Name, fast, full)
			}
			compared++
			if scored > shortlisted {
				searchedAll++
			}
			pod.Spec.NodeName = fast
			state.Pods = append(state.Pods, pod)
			if err := c.sched.Cache.AddPod(c.logger, pod); err != nil {
				t.Fatal(err)
			}
		}
	}
	if searchedAll < 10*clusters {
		t.Errorf("of %d pods, only %d had a full search score more nodes than the fast path", compared, searchedAll)
	}
}

func clusterOf(t *testing.T, s Scheduler, state *snapshot.Snapshot) *cluster {
	t.Helper()
	c, err := newCluster(t.Context(), s)
	if err == nil {
		err = c.restore(state)
	}
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// search returns the node of a cycle, or "", with how many nodes it scored and their points.
func search(t *testing.T, c *cluster, pod *v1.Pod) (node string, scored int, points []fwk.NodePluginScores) {
	t.Helper()
	node, err := c.choose(t.Context(), framework.NewCycleState(), pod)
	if _, unschedulable := errors.AsType[*framework.FitError](err); err != nil && !unschedulable {
		t.Fatal(err)
	}
	return node, len(c.profile.scores), c.profile.scores
}

func ties(points []fwk.NodePluginScores, a, b string) bool {
	totals := map[string]int64{a: -1, b: -2}
	for _, node := range points {
		totals[node.Name] = node.TotalScore
	}
	return totals[a] == totals[b]
}
