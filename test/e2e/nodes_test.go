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

func labelled(key, value string) func(*v1.Node) {
	return func(node *v1.Node) { node.Labels[key] = value }
}

func inZone(zone string) func(*v1.Node) { return labelled(v1.LabelTopologyZone, zone) }

// addNodes makes n ready nodes, and returns their names. They have kubelets
// only in a newRunningEnv.
func (e *env) addNodes(n int, allocatable string, changes ...func(*v1.Node)) []string {
	e.t.Helper()
	room := resources("pods=110 " + allocatable)
	var names []string
	var nodes []*v1.Node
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
		nodes, names, e.nodes = append(nodes, node), append(names, name), append(e.nodes, name)
	}
	if e.kubelets {
		e.must(e.cluster.AddNodes(e.ctx, nodes...))
		e.t.Cleanup(func() {
			// A crash would otherwise show only as a wait that times out.
			for _, name := range names {
				if _, crash, found := strings.Cut(e.cluster.KubeletLog(name), "\npanic: "); found {
					e.t.Errorf("the kubelet of %s crashed: %.2000s", name, crash)
				}
			}
		})
		return names
	}
	for _, node := range nodes {
		_, err := e.client.CoreV1().Nodes().Create(e.ctx, node, metav1.CreateOptions{})
		e.must(err)
		e.atEnd(func(ctx context.Context) error {
			return e.client.CoreV1().Nodes().Delete(ctx, node.Name, metav1.DeleteOptions{})
		})
	}
	return names
}

// drain cordons a node, evicts its pods within their budgets, and waits until they are gone.
func (e *env) drain(node string) {
	e.t.Helper()
	e.tool("kubectl", "drain", node, "--ignore-daemonsets", "--force", "--timeout="+patience.String())
}

// removeNode takes a node of the embedded cluster away, with its kubelet and its pods.
func (e *env) removeNode(node string) {
	e.t.Helper()
	e.must(e.cluster.RemoveNode(e.ctx, node))
	// The controller for this would wait about a minute.
	e.must(e.client.CoreV1().Pods(e.namespace).
		DeleteCollection(e.ctx, *metav1.NewDeleteOptions(0), metav1.ListOptions{FieldSelector: "spec.nodeName=" + node}))
}
