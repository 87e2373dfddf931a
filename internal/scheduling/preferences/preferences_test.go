package preferences

import (
	"fmt"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/informers"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

// testReader has the stock weights, and a Service for the pods that web makes.
type testReader struct {
	*Reader
	t         *testing.T
	cluster   Cluster
	overshoot map[int]float64
}

// newTestReader has a node for each letter, which is its zone.
func newTestReader(t *testing.T, zones string) *testReader {
	factory := informers.NewSharedInformerFactory(nil, 0)
	service := &v1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "web"}, Spec: v1.ServiceSpec{Selector: web().Obj().Labels}}
	if err := factory.Core().V1().Services().Informer().GetStore().Add(service); err != nil {
		t.Fatal(err)
	}
	args := []schedulerconfig.PluginConfig{{Args: &schedulerconfig.PodTopologySpreadArgs{DefaultingType: schedulerconfig.SystemDefaulting}}}
	weights := map[string]float64{names.TaintToleration: 3, names.NodeAffinity: 2, names.InterPodAffinity: 2, names.PodTopologySpread: 2}
	r := &testReader{Reader: NewReader(args, weights, factory), t: t, cluster: Cluster{Index: map[string]int{}}}
	for i, zone := range zones {
		name, info := fmt.Sprint(i), framework.NewNodeInfo()
		info.SetNode(st.MakeNode().Name(name).Label(v1.LabelHostname, name).Label(v1.LabelTopologyZone, string(zone)).Obj())
		r.cluster.Nodes, r.cluster.Index[name] = append(r.cluster.Nodes, info), i
	}
	return r
}

func web() *st.PodWrapper { return st.MakePod().Namespace("shop").Label("app", "web") }

func (r *testReader) count(pod *st.PodWrapper, delta int, nodes ...int) {
	info, err := framework.NewPodInfo(pod.Obj())
	if err != nil {
		r.t.Fatal(err)
	}
	for _, node := range nodes {
		r.Count(fmt.Sprint(node), info, delta)
	}
}

func (r *testReader) read(pod *st.PodWrapper) Preferences {
	return r.Read(pod.Obj(), r.cluster, func(node int) float64 { return r.overshoot[node] })
}

func TestStatedPreferencesPointToTheirNodes(t *testing.T) {
	ofWeb := &metav1.LabelSelector{MatchLabels: web().Obj().Labels}
	other := func() *st.PodWrapper { return st.MakePod().Namespace("shop") }
	for name, tc := range map[string]struct {
		pod, onFirstNode *st.PodWrapper
		lastIsTainted    bool
		want             []int
	}{
		"none":                        {pod: web(), want: []int{0, 1, 2, 3}},
		"a soft taint":                {pod: web(), lastIsTainted: true, want: []int{0, 1, 2}},
		"a tolerated soft taint":      {pod: web().Toleration("spot"), lastIsTainted: true, want: []int{0, 1, 2, 3}},
		"affinity":                    {pod: other().PodAffinityExists("app", v1.LabelTopologyZone, st.PodAffinityWithPreferredReq), onFirstNode: web(), want: []int{0, 1}},
		"affinity, across namespaces": {pod: other().PodAffinityExists("app", v1.LabelTopologyZone, st.PodAffinityWithPreferredReq), onFirstNode: web().Namespace("other"), want: []int{0, 1, 2, 3}},
		"another pod's anti-affinity": {pod: web(), onFirstNode: other().PodAntiAffinityExists("app", v1.LabelHostname, st.PodAntiAffinityWithPreferredReq), want: []int{1, 2, 3}},
		"spreading":                   {pod: web().SpreadConstraint(1, v1.LabelTopologyZone, v1.ScheduleAnyway, ofWeb, nil, nil, nil, nil), onFirstNode: web(), want: []int{2, 3}},
	} {
		r := newTestReader(t, "aabb")
		if tc.onFirstNode != nil {
			r.count(tc.onFirstNode, +1, 0)
		}
		if tc.lastIsTainted {
			r.cluster.Nodes[3].Node().Spec.Taints = []v1.Taint{{Key: "spot", Effect: v1.TaintEffectPreferNoSchedule}}
		}
		p := r.read(tc.pod)
		if got := slices.DeleteFunc([]int{0, 1, 2, 3}, func(node int) bool { return !p.Ideal(node) }); !slices.Equal(got, tc.want) {
			t.Errorf("%s: the ideal nodes are %v, want %v", name, got, tc.want)
		}
	}
}

func TestPodsThatLeaveAreForgotten(t *testing.T) {
	r := newTestReader(t, "ab")
	pod := web().PodAntiAffinityExists("app", v1.LabelHostname, st.PodAntiAffinityWithPreferredReq)
	r.count(pod, +1, 0, 1)
	if p := r.read(web()); p.Siblings == nil || len(p.Stated) == 0 {
		t.Fatalf("beside two replicas the preferences are %+v", p)
	}
	r.count(pod, -1, 0, 1)
	if len(r.census.families)+len(r.census.byLabel)+len(r.census.wishes) > 0 {
		t.Errorf("the census still has %+v", r.census)
	}
}
