package plugin

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

// place binds a pod where the scheduler chooses, and returns that node, or "".
func (s *testScheduler) place(pod *v1.Pod) string {
	result, _, err := s.try(s.fast, pod)
	if err != nil {
		return ""
	}
	return s.bind(pod, result.SuggestedHost).Spec.NodeName
}

func TestNodesThatAPodCannotUseDoNotChangeItsRanking(t *testing.T) {
	confined := func(p *schedulerconfig.KubeSchedulerProfile) {
		for _, c := range p.PluginConfig {
			if args, ok := c.Args.(*schedulerconfig.NodeAffinityArgs); ok {
				args.AddedAffinity = st.MakePod().NodeAffinityNotIn("owner", []string{"them"}).Spec.Affinity.NodeAffinity
			}
		}
	}
	barriers := []func(*st.NodeWrapper){
		func(n *st.NodeWrapper) { n.Label(v1.LabelOSStable, "windows") },
		func(n *st.NodeWrapper) { n.Label("pool", "batch") },
		func(n *st.NodeWrapper) { n.Label("owner", "them") },
		func(n *st.NodeWrapper) { n.Unschedulable(true) },
		func(n *st.NodeWrapper) { n.Taints([]v1.Taint{{Key: "virtual", Effect: v1.TaintEffectNoSchedule}}) },
		func(n *st.NodeWrapper) { n.Taints([]v1.Taint{{Key: "down", Effect: v1.TaintEffectNoExecute}}) },
	}
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 2))
		alone, joined := newTestScheduler(t, confined), newTestScheduler(t, confined)
		usable := 3 + rng.IntN(40)
		for i := range usable {
			node := makeNode(i, 8<<rng.IntN(3)).Label(v1.LabelOSStable, "linux")
			if i%3 == 0 {
				node.Taints([]v1.Taint{{Key: "tolerated", Effect: v1.TaintEffectNoSchedule}})
			}
			alone.addNodes(node.Obj())
			joined.addNodes(node.Obj())
		}
		for step := range 60 {
			barred := edited(makeNode(usable+step, 1<<rng.IntN(11)).Label(v1.LabelOSStable, "linux"), barriers[rng.IntN(len(barriers))])
			joined.addNodes(barred.Obj())
			joined.bind(makePod(fmt.Sprint("stranger-", step), 100<<rng.IntN(9)).Obj(), nodeName(usable+step))

			pod := makePod(fmt.Sprint("pod-", step), 100<<rng.IntN(7)).Toleration("tolerated").
				NodeSelector(map[string]string{v1.LabelOSStable: "linux"}).NodeAffinityNotIn("pool", []string{"batch"}).Obj()
			want, wantCycle, wantErr := alone.try(alone.fast, pod)
			got, gotCycle, gotErr := joined.try(joined.fast, pod)
			if got.SuggestedHost != want.SuggestedHost {
				t.Fatalf("seed %d, step %d: got %q (%v), and without the other nodes %q (%v)", seed, step, got.SuggestedHost, gotErr, want.SuggestedHost, wantErr)
			}
			for i := range usable {
				a, _ := Explain(wantCycle, nodeName(i))
				if b, _ := Explain(gotCycle, nodeName(i)); !(math.Abs(a.Cost-b.Cost) < 1e-9*a.Cost) {
					t.Fatalf("seed %d, step %d: got %+v, and without the other nodes %+v", seed, step, b, a)
				}
			}
			if wantErr == nil {
				alone.bind(pod, want.SuggestedHost)
				joined.bind(pod, want.SuggestedHost)
			}
		}
	}
}

const gpu = "example.com/gpu"

func TestFreeDevicesKeepWhatTheyNeed(t *testing.T) {
	for _, tc := range []struct{ plain, withGPUs, cores, gpus int }{{6, 2, 32, 4}, {3, 1, 64, 8}, {40, 5, 16, 1}} {
		s := newTestScheduler(t, nil)
		for i := range tc.plain + tc.withGPUs {
			node := makeNode(i, 16)
			if i >= tc.plain {
				node = makeNode(i, tc.cores)
				node.Status.Allocatable[gpu] = *resource.NewQuantity(int64(tc.gpus), resource.DecimalSI)
			}
			s.addNodes(node.Obj())
		}
		training := func(i int) *v1.Pod {
			pod := makePod(fmt.Sprint("training-", i), 900*tc.cores/tc.gpus).Obj()
			pod.Spec.Containers[0].Resources.Requests[gpu] = resource.MustParse("1")
			return pod
		}
		s.place(training(0))
		for i := range tc.plain * 13 {
			s.place(makePod(fmt.Sprint("web-", i), 1000).Obj())
		}
		for i := 1; i < tc.withGPUs*tc.gpus; i++ {
			if s.place(training(i)) == "" {
				t.Fatalf("%+v: GPU pod %d finds no room", tc, i)
			}
		}
	}
}

func TestFreeDevicesGiveWayWhenNothingElseHasRoom(t *testing.T) {
	s := newTestScheduler(t, nil)
	node := makeNode(1, 8)
	node.Status.Allocatable[gpu] = resource.MustParse("2")
	s.addNodes(makeNode(0, 2).Obj(), node.Obj())
	training := makePod("training", 4000).Obj()
	training.Spec.Containers[0].Resources.Requests[gpu] = resource.MustParse("1")
	s.place(training)
	for i, want := range []int{0, 1} {
		if got := s.place(makePod(fmt.Sprint("web-", i), 1500).Obj()); got != nodeName(want) {
			t.Errorf("pod %d went to %q, want %s", i, got, nodeName(want))
		}
	}
}

func TestPodSlotsRunOutLast(t *testing.T) {
	for _, tc := range []struct{ old, fresh, slots int }{{8, 2, 110}, {20, 1, 30}, {5, 3, 58}} {
		s := newTestScheduler(t, nil)
		for i := range tc.old + tc.fresh {
			node := makeNode(i, 16).Obj()
			node.Status.Allocatable[v1.ResourcePods] = *resource.NewQuantity(int64(tc.slots), resource.DecimalSI)
			if s.addNodes(node); i < tc.old {
				s.bind(makePod(fmt.Sprint("load-", i), 9000).Obj(), node.Name)
			}
		}
		for i := range (tc.fresh + 1) * tc.slots {
			s.place(makePod(fmt.Sprint("tiny-", i), 10).Obj())
		}
		for i := tc.old; i < tc.old+tc.fresh; i++ {
			agent := makePod(fmt.Sprint("agent-", i), 10).NodeSelector(map[string]string{v1.LabelHostname: nodeName(i)}).Obj()
			if s.place(agent) == "" {
				t.Errorf("%+v: %s has no slot left", tc, nodeName(i))
			}
		}
	}
}

func TestACachedImageBreaksOnlyNearTies(t *testing.T) {
	for _, nodes := range []int{3, longestShortlist} {
		s := newTestScheduler(t, nil)
		warm := nodeName(nodes - 1)
		for i := range nodes {
			node := makeNode(i, 16)
			if nodeName(i) == warm {
				node.Images(map[string]int64{"app:v1": 40 << 30})
			}
			s.addNodes(node.Obj())
		}
		counts := map[string]int{}
		for i := range 16 * nodes {
			pod := makePod(fmt.Sprint("app-", i), 500).Obj()
			pod.Spec.Containers[0].Image = "app:v1"
			node := s.place(pod)
			if counts[node]++; i == 0 && node != warm {
				t.Errorf("among %d equal nodes the pod went to %s, which lacks its image", nodes, node)
			}
		}
		if counts[warm] > 17 {
			t.Errorf("the node with the image has %d pods, where 16 is even", counts[warm])
		}
	}
}
