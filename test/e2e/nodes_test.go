package e2e

import (
	"context"
	"fmt"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// ownerKey is the label, and on a shared cluster the taint, of a test's nodes.
// Its value is the test's namespace.
const ownerKey = "gradstable-e2e"

// resources reads a list such as "cpu=8 memory=32Gi".
func resources(list string) v1.ResourceList {
	parsed := v1.ResourceList{}
	for field := range strings.FieldsSeq(list) {
		name, amount, _ := strings.Cut(field, "=")
		parsed[v1.ResourceName(name)] = resource.MustParse(amount)
	}
	return parsed
}

func inZone(zone string) func(*v1.Node) {
	return func(node *v1.Node) { node.Labels[v1.LabelTopologyZone] = zone }
}

// addNodes makes n ready nodes that have no kubelet, and returns their names.
func (e *env) addNodes(n int, allocatable string, changes ...func(*v1.Node)) []string {
	e.t.Helper()
	room := resources("pods=110 " + allocatable)
	var names []string
	for range n {
		name := fmt.Sprintf("%s-%03d", e.namespace, len(e.nodes))
		node := &v1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{v1.LabelHostname: name, ownerKey: e.namespace}},
			Status: v1.NodeStatus{
				Capacity:    room,
				Allocatable: room,
				Conditions:  []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue, LastHeartbeatTime: metav1.Now()}},
			},
		}
		if !e.embedded() {
			node.Spec.Taints = []v1.Taint{{Key: ownerKey, Value: e.namespace, Effect: v1.TaintEffectNoSchedule}}
		}
		for _, change := range changes {
			change(node)
		}
		_, err := e.client.CoreV1().Nodes().Create(e.ctx, node, metav1.CreateOptions{})
		e.must(err)
		e.atEnd(func(ctx context.Context) error {
			return e.client.CoreV1().Nodes().Delete(ctx, name, metav1.DeleteOptions{})
		})
		names = append(names, name)
		e.nodes = append(e.nodes, name)
	}
	return names
}
