package moves_test

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/manifests"
)

func TestMain(m *testing.M) {
	klog.SetLogger(logr.Discard())
	os.Exit(m.Run())
}

var now = time.Date(2026, time.June, 1, 0, 0, 0, 0, time.UTC)

// shipped returns the shipped configuration with some arguments.
func shipped(t testing.TB, args string) simulator.Scheduler {
	t.Helper()
	config, err := schedconfig.Read(strings.NewReader(strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {"+args+"}", 1)), "test")
	if err != nil {
		t.Fatal(err)
	}
	return simulator.Scheduler{Config: config, Profile: "gradstable"}
}

func plan(t testing.TB, s simulator.Scheduler, state *scenario.Scenario, related []runtime.Object, most int) ([]moves.Move, []moves.Stuck) {
	t.Helper()
	made, err := simulator.Plan(t.Context(), s, simulator.Planning{State: state, Related: related, MaxMoves: most, Now: now, Notes: &note.List{}})
	if err != nil {
		t.Fatal(err)
	}
	return made.Moves, made.Stuck
}

func cpu(amount string) v1.ResourceList {
	return v1.ResourceList{v1.ResourceCPU: resource.MustParse(amount)}
}

func newNode(name, zone string) *v1.Node {
	has := cpu("10")
	has[v1.ResourceMemory], has[v1.ResourcePods] = resource.MustParse("64Gi"), resource.MustParse("110")
	return &v1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{v1.LabelHostname: name, v1.LabelTopologyZone: zone}},
		Status:     v1.NodeStatus{Allocatable: has},
	}
}

// newPod returns an old and ready pod that nothing owns.
func newPod(name, node, cores string) *v1.Pod {
	return &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, CreationTimestamp: metav1.NewTime(now.Add(-24 * time.Hour))},
		Spec: v1.PodSpec{
			NodeName: node, SchedulerName: "gradstable",
			Containers: []v1.Container{{Name: "main", Resources: v1.ResourceRequirements{Requests: cpu(cores)}}},
		},
		Status: v1.PodStatus{Conditions: []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue}}},
	}
}

func controlledBy(kind, name string) []metav1.OwnerReference {
	return []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: name, UID: types.UID(name), Controller: new(true)}}
}

// cluster has one obvious move: web-0, from the hot node to the cold one.
type cluster struct {
	scenario.Scenario
	hot, warm, cold *v1.Node
	pod, sibling    *v1.Pod
	set             *appsv1.ReplicaSet
	namespace       *v1.Namespace
	related         []runtime.Object
}

func newCluster() *cluster {
	c := &cluster{
		hot: newNode("hot", "a"), warm: newNode("warm", "b"), cold: newNode("cold", "a"),
		namespace: &v1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: "shop", Labels: map[string]string{}}},
	}
	labels := func() map[string]string { return map[string]string{"app": "web", "pod-template-hash": "abc"} }
	c.set = &appsv1.ReplicaSet{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "web-abc", UID: "web-abc", OwnerReferences: controlledBy("Deployment", "web")},
		Spec: appsv1.ReplicaSetSpec{
			Replicas: new(int32(2)), Selector: &metav1.LabelSelector{MatchLabels: labels()},
			Template: v1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: labels()}, Spec: newPod("", "", "3").Spec},
		},
	}
	for i, node := range []string{"hot", "warm"} {
		pod := newPod(fmt.Sprint("web-", i), node, "3")
		pod.Labels, pod.OwnerReferences = labels(), controlledBy("ReplicaSet", "web-abc")
		c.Fixed = append(c.Fixed, pod)
	}
	c.pod, c.sibling = c.Fixed[0], c.Fixed[1]
	c.Fixed = append(c.Fixed, newPod("ballast", "hot", "6"))
	c.Real, c.Nodes, c.related = true, []*v1.Node{c.hot, c.warm, c.cold}, []runtime.Object{c.set, c.namespace}
	return c
}
