package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// removeEmptyNodes is one round of a mock autoscaler: it deletes the nodes that hold only DaemonSets' pods.
func (e *env) removeEmptyNodes() {
	e.t.Helper()
	inUse := map[string]bool{}
	for _, pod := range e.pods() {
		if owner := metav1.GetControllerOf(pod); owner == nil || owner.Kind != "DaemonSet" {
			inUse[pod.Spec.NodeName] = true
		}
	}
	for _, node := range e.listNodes() {
		if !inUse[node.Name] {
			e.removeNode(node.Name)
		}
	}
}

func TestAClusterShrinksAndSettlesBesideAnAutoscaler(t *testing.T) {
	r := rebalancing(newRunningEnv(t))
	a, b := r.addNodes(3, "cpu=10 memory=64Gi", inZone("a")), r.addNodes(3, "cpu=10 memory=64Gi", inZone("b"))
	selector, template := templateOf("logs", r.pod("cpu=100m"))
	_, err := r.client.AppsV1().DaemonSets(r.namespace).Create(r.ctx, &appsv1.DaemonSet{
		ObjectMeta: metav1.ObjectMeta{Name: "logs"}, Spec: appsv1.DaemonSetSpec{Selector: selector, Template: template},
	}, metav1.CreateOptions{})
	r.must(err)

	// Without a target, twelve cores spread over all six nodes.
	r.start("mode: DryRun, minPodAge: 0s")
	r.deploy("web", 6, r.pod("cpu=1"))
	r.deploy("api", 6, r.pod("cpu=1"))
	r.addBudget("web", 1)
	r.wantEach(r.awaitReady("web", "api"), slices.Concat(a, b), 1, 3)
	r.awaitRunning(r.load("cpu=100m", a[0])...) // No controller would replace this one.
	if out, err := r.gradstable(r.kubeconfig, "plan", "--target", "80%", "--config", r.writeConfig()); err != nil || !strings.Contains(out, "4 of 6 nodes can go") {
		t.Errorf("plan (%v):\n%s", err, out)
	}

	const rebalance, target = "mode: Evict, maxMovesPerHour: 100, minPodAge: 0s", "consolidate: {target: 80%}"
	r.start(rebalance, target)
	r.awaitMetric("spare_nodes", "", 4)
	r.eventually(func() error {
		for _, name := range []string{"web", "api"} {
			if ready := slices.DeleteFunc(r.replicas(name), func(pod *v1.Pod) bool { return !isReady(pod) }); len(ready) < 5 {
				t.Fatalf("only %d of %s's 6 replicas are ready", len(ready), name)
			}
		}
		if r.removeEmptyNodes(); len(r.listNodes()) > 2 {
			return fmt.Errorf("%d nodes are left, want 2", len(r.listNodes()))
		}
		return nil
	})
	// The pinned node is one of the two, and the zones are as even as they were.
	if counts := r.awaitReady("web", "api"); len(counts) != 2 || counts[a[0]] != 6 || counts[b[0]]+counts[b[1]]+counts[b[2]] != 6 {
		t.Errorf("the replicas are on %v", counts)
	}
	r.awaitEvent("web", "Moving", "to empty that spare node")
	moved := len(r.history.evicted())
	t.Logf("%d moves emptied 4 nodes", moved)
	r.start(rebalance, target)
	r.awaitMetric("rebalance_budget", "", 100)
	r.wantEvictions(moved)

	// The target holds no pod back. It asks for a node, and the excess moves there.
	r.scale("api", 12)
	r.awaitReady("web", "api")
	r.awaitMetric("wanted_nodes", "", 1)
	added := slices.Concat(r.addNodes(1, "cpu=10 memory=64Gi", inZone("a")), r.addNodes(1, "cpu=10 memory=64Gi", inZone("b")))
	r.wantEvictions(moved + 4)
	r.wantEach(r.awaitReady("web", "api"), added, 2, 2)
}
