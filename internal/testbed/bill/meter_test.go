package bill

import (
	"math"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestMeterAddsUpADay(t *testing.T) {
	amounts := func(cpu string) v1.ResourceList {
		return v1.ResourceList{v1.ResourceCPU: resource.MustParse(cpu), v1.ResourceMemory: resource.MustParse(cpu + "Gi")}
	}
	node := func(name, price string) *v1.Node {
		return &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{priceLabel: price}}, Status: v1.NodeStatus{Allocatable: amounts("10")}}
	}
	pod := func(app, node string, ready v1.ConditionStatus) *v1.Pod {
		template := workload{name: app, requests: amounts("5")}.deployment("").Spec.Template
		template.Spec.NodeName = node
		return &v1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec, Status: v1.PodStatus{Conditions: []v1.PodCondition{{Type: v1.PodReady, Status: ready}}}}
	}
	one, two := []*v1.Node{node("x", "1")}, []*v1.Node{node("x", "1"), node("y", "2")}
	full := []*v1.Pod{pod("a", "x", "True"), pod("b", "x", "True")}
	m := meter{day: 10 * time.Second, target: 0.9, workloads: 2}
	m.sample(one, full, 2*time.Second)
	m.sample(one, full, 3*time.Second)
	m.sample(two, []*v1.Pod{pod("a", "x", "True"), pod("b", "", "False")}, time.Second)
	m.sample(two, []*v1.Pod{pod("a", "x", "True"), pod("b", "y", "False")}, 2*time.Second)
	m.sample(two, full, 2*time.Second)

	got := m.Result
	got.Cost, got.Nodes, got.Hot5 = math.Round(got.Cost), math.Round(100*got.Nodes)/100, math.Round(100*got.Hot5)/100
	want := Result{Cost: 24 + 12*2, Nodes: 1.5, Hot5: 0.85, AboveTarget: 5 * time.Second, Down: 3 * time.Second, Waiting: time.Second, Gap: 3 * time.Second, Added: 1}
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
