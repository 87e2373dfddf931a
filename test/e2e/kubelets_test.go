package e2e

import (
	"fmt"
	"os"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// On a given cluster, this is the one test whose pods can run, on the nodes that
// E2E_NODES selects. They must be alike and nearly idle, as kind's workers are.
// Otherwise it checks the placements alone.
func TestPodsAvoidTheBusyNodeAndRun(t *testing.T) {
	e := newEnv(t)
	given := os.Getenv("E2E_NODES")
	if e.embedded() {
		e.addNodes(3, "cpu=2 memory=8Gi")
		given = ownerKey + "=" + e.namespace
	} else if given == "" {
		t.Skip("E2E_NODES gives no real nodes")
	}
	selector, err := labels.ConvertSelectorToLabelsMap(given)
	e.must(err)
	nodes, err := e.client.CoreV1().Nodes().List(e.ctx, metav1.ListOptions{LabelSelector: given})
	e.must(err)
	if len(nodes.Items) < 2 {
		t.Fatalf("E2E_NODES=%s selects %d nodes, want at least 2", given, len(nodes.Items))
	}
	e.useShipped()

	percent := func(n int64) string {
		return fmt.Sprintf("%dm", nodes.Items[0].Status.Allocatable.Cpu().MilliValue()*n/100)
	}
	template := e.pod("cpu="+percent(10), func(pod *v1.Pod) { pod.Spec.NodeSelector, pod.Spec.Tolerations = selector, nil })
	grown := e.create(1, template)[0]
	e.awaitRunning(grown)
	e.resize(grown, percent(60))

	pods := e.create(3*(len(nodes.Items)-1), template)
	counts := e.awaitBound(pods...)
	busy := e.getPod(grown).Spec.NodeName
	for _, node := range nodes.Items {
		if node.Name == busy {
			e.wantEach(counts, []string{busy}, 0, 0)
		} else {
			e.wantEach(counts, []string{node.Name}, 2, 4)
		}
	}
	e.awaitRunning(pods...)
}

// awaitRunning waits until the pods are bound and, where there are kubelets,
// running.
func (e *env) awaitRunning(names ...string) {
	e.t.Helper()
	e.awaitBound(names...)
	if e.embedded() && !e.kubelets {
		return
	}
	e.eventually(func() error {
		for _, name := range names {
			if status := e.getPod(name).Status; status.Phase != v1.PodRunning {
				return fmt.Errorf("pod %s is %s: %s", name, status.Phase, status.Message)
			}
		}
		return nil
	})
}
