package e2e

import (
	"testing"

	v1 "k8s.io/api/core/v1"
)

// wantEach checks that each of the nodes has between low and high pods.
func (e *env) wantEach(counts map[string]int, nodes []string, low, high int) {
	e.t.Helper()
	for _, node := range nodes {
		if counts[node] < low || counts[node] > high {
			e.t.Fatalf("node %s got %d pods, want %d to %d; all nodes: %v", node, counts[node], low, high, counts)
		}
	}
}

func TestPodsWithoutRequestsSpreadEvenly(t *testing.T) {
	e := newEnv(t)
	nodes := e.addNodes(10, "cpu=8 memory=32Gi")
	e.useShipped()
	e.wantEach(e.place(200, e.pod("")), nodes, 19, 21)
}

func TestTheHottestResourceDecides(t *testing.T) {
	e := newEnv(t)
	nodes := e.addNodes(4, "cpu=8 memory=32Gi ephemeral-storage=100Gi")
	e.load("cpu=4", nodes[0])
	e.useShipped()
	// A third pod would take a node's disk to 60 %, above the busy node's CPU.
	e.wantEach(e.place(8, e.pod("cpu=100m ephemeral-storage=20Gi")), nodes, 2, 2)
}

func TestOtherSchedulersPodsCountAsLoad(t *testing.T) {
	e := newEnv(t)
	busy := e.addNodes(3, "cpu=16 memory=64Gi", inZone("a"))
	idle := e.addNodes(3, "cpu=16 memory=64Gi", inZone("b"))
	e.useShipped()
	e.useStock()
	const size = "cpu=1 memory=4Gi"
	e.wantEach(e.place(18, e.pod(size, scheduledBy(v1.DefaultSchedulerName), onlyIn("a"))), busy, 5, 7)
	e.wantEach(e.place(18, e.pod(size)), idle, 5, 7)
}

func TestUnusableNodesLeaveTheRestEven(t *testing.T) {
	cordon := func(node *v1.Node) { node.Spec.Unschedulable = true }
	taint := func(node *v1.Node) {
		node.Spec.Taints = append(node.Spec.Taints, v1.Taint{Key: "dedicated", Effect: v1.TaintEffectNoSchedule})
	}
	const shape = "cpu=16 memory=64Gi"
	e := newEnv(t)
	// More empty ones than any shortlist holds, each of which looks best.
	e.addNodes(20, shape, cordon)
	e.addNodes(20, shape, taint)
	e.load(shape, e.addNodes(2, shape, cordon)...)
	e.load(shape, e.addNodes(2, shape, taint)...)
	usable := e.addNodes(5, shape)
	e.useShipped()
	e.wantEach(e.place(50, e.pod("cpu=1 memory=2Gi")), usable, 10, 10)
}
