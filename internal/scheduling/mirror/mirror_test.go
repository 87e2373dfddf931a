package mirror

import (
	"maps"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

type testMirror = Mirror[fwk.NodeInfo, fwk.Resource, fwk.PodInfo]

func newTestMirror(t *testing.T) *testMirror {
	args, err := config.Decode(nil)
	if err != nil {
		t.Fatal(err)
	}
	m := &testMirror{Scheduler: "ours", PodUsage: func(info fwk.PodInfo) balance.Usage {
		size := info.CalculateResource()
		return Usage(size.Resource, 1, size.Non0CPU, size.Non0Mem)
	}}
	m.Reaches.Tolerates = func(tolerations []v1.Toleration, _ *v1.Taint) bool { return len(tolerations) > 0 }
	if m.Balancer, err = balance.New(args.Policy()); err != nil {
		t.Fatal(err)
	}
	return m
}

func makeNode(name string) *st.NodeWrapper {
	return st.MakeNode().Name(name).Capacity(map[v1.ResourceName]string{v1.ResourceCPU: "10", v1.ResourcePods: "10"})
}

func makePod(name, scheduler, cores string) *st.PodWrapper {
	return st.MakePod().Name(name).UID(name).SchedulerName(scheduler).Req(map[v1.ResourceName]string{v1.ResourceCPU: cores})
}

func infoOf(node *st.NodeWrapper) *framework.NodeInfo {
	info := framework.NewNodeInfo()
	info.SetNode(node.Obj())
	return info
}

func TestSyncFollowsPodsAndNodes(t *testing.T) {
	m, counted := newTestMirror(t), map[string]string{}
	m.Count = func(node string, info fwk.PodInfo, delta int) {
		if counted[info.GetPod().Name] = node; delta < 0 {
			delete(counted, info.GetPod().Name)
		}
	}
	a, b := infoOf(makeNode("a")), infoOf(makeNode("b"))
	expect := func(when string, hottest float64, pods map[string]string, shapes, layout int, nodes ...fwk.NodeInfo) {
		t.Helper()
		m.Sync(nodes)
		heat, seen := m.Balancer.Summary().Objective, m.Balancer.Headroom().Shapes
		if heat != hottest || !maps.Equal(counted, pods) || seen != shapes || m.Layout() != layout {
			t.Errorf("%s: the hottest node is at %v, the pods are %v, %d sizes are seen, and the layout is %d", when, heat, counted, seen, m.Layout())
		}
	}
	expect("at first", 0, nil, 0, 1, a, b)
	own := makePod("own", "ours", "5").Obj()
	a.AddPod(own)
	b.AddPod(makePod("foreign", "theirs", "2").Obj())
	expect("with two pods", 0.5, map[string]string{"own": "a", "foreign": "b"}, 1, 1, a, b)
	if err := a.RemovePod(klog.Logger{}, own); err != nil {
		t.Fatal(err)
	}
	expect("without one", 0.2, map[string]string{"foreign": "b"}, 1, 1, a, b)
	a.SetNode(makeNode("a").Label("new", "label").Obj())
	expect("with a new label", 0.2, map[string]string{"foreign": "b"}, 1, 2, a, b)
	expect("without a node", 0, nil, 1, 3, a)
}

func TestAReachIsTheNodesThatAPodMayUse(t *testing.T) {
	m := newTestMirror(t)
	m.Sync([]fwk.NodeInfo{
		infoOf(makeNode("plain")),
		infoOf(makeNode("labelled").Label("pool", "batch")),
		infoOf(makeNode("tainted").Taints([]v1.Taint{{Key: "db", Effect: v1.TaintEffectNoSchedule}})),
		infoOf(makeNode("cordoned").Unschedulable(true)),
	})
	for name, tc := range map[string]struct {
		pod  *st.PodWrapper
		want []bool
	}{
		"plain":    {st.MakePod(), []bool{true, true, false, false}},
		"selector": {st.MakePod().NodeSelector(map[string]string{"pool": "batch"}), []bool{false, true, false, false}},
		"tolerant": {st.MakePod().Toleration(""), []bool{true, true, true, true}},
	} {
		reach := m.Reaches.Of(tc.pod.Obj())
		if got := m.Members(reach); !slices.Equal(got, tc.want) || reach != m.Reaches.Of(tc.pod.DeepCopy()) {
			t.Errorf("%s: got %v, want %v, and one Reach for equal pods", name, got, tc.want)
		}
	}
}
