package e2e

import (
	"testing"

	v1 "k8s.io/api/core/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The scheduler retries a refused pod unprompted after five minutes, which is
// longer than a test waits. So a pod that is bound here was requeued.

// wantOneVictim sends a pod of high priority, and checks that it is bound at
// the cost of exactly one other.
func (e *env) wantOneVictim(requests string) {
	e.t.Helper()
	_, err := e.client.SchedulingV1().PriorityClasses().Create(e.ctx,
		&schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: "urgent"}, Value: 1000}, metav1.CreateOptions{})
	e.must(err)
	before := len(e.pods())
	e.place(1, e.pod(requests, func(pod *v1.Pod) { pod.Spec.PriorityClassName = "urgent" }))
	if victims := before + 1 - len(e.pods()); victims != 1 {
		e.t.Errorf("%d pods were preempted, want 1", victims)
	}
}

func TestMaxUtilizationHoldsPodsBackAndYieldsToPreemption(t *testing.T) {
	e := newEmbeddedEnv(t)
	nodes := e.addNodes(3, "cpu=10 memory=64Gi")
	e.useArgs(`{resources: [{name: cpu, maxUtilization: 80%}, {name: memory}]}`)
	running := e.create(12, e.pod("cpu=2"))
	e.wantEach(e.awaitBound(running...), nodes, 4, 4)

	waiting := e.create(1, e.pod("cpu=2"))[0]
	e.wantMention(e.awaitRefusal(waiting), "cpu", "maxUtilization", "80%")
	e.deletePods(running[0])
	e.awaitBound(waiting)

	// Resizing a pod frees room too.
	waiting = e.create(1, e.pod("cpu=1"))[0]
	e.awaitRefusal(waiting)
	e.resize(running[1], "1")
	e.awaitBound(waiting)

	e.wantOneVictim("cpu=2")
}

func TestMaxNormHoldsPodsBackUntilTheNormFalls(t *testing.T) {
	const shape = "cpu=10 memory=64Gi"
	e := newEmbeddedEnv(t)
	e.addNodes(2, shape, inZone("a"))
	e.addNodes(2, shape, inZone("b"))
	// Five cores on each node make 50 %, and one more makes 53 %.
	e.useArgs(`{resources: [{name: cpu, norm: {type: Lp, p: 2}, maxNorm: 51%}]}`)
	inA, inB := e.pod("cpu=1", onlyIn("a")), e.pod("cpu=1", onlyIn("b"))
	others := e.create(10, inB)
	e.awaitBound(others...)
	e.place(10, inA)
	e.wantOneVictim("cpu=1")

	// Both changes happen on nodes that the waiting pod cannot use.
	waiting := e.create(1, inA)[0]
	e.wantMention(e.awaitRefusal(waiting), "cpu", "maxNorm", "51%")
	e.addNodes(1, shape, inZone("b"))
	e.awaitBound(waiting)

	waiting = e.create(1, e.pod("cpu=4", onlyIn("a")))[0]
	e.wantMention(e.awaitRefusal(waiting), "maxNorm")
	remaining := e.pods()
	for _, name := range others {
		if remaining[name] != nil {
			e.deletePods(name)
		}
	}
	e.awaitBound(waiting)
}

func TestMaxNormAdmitsWhatDoesNotRaiseTheNorm(t *testing.T) {
	e := newEmbeddedEnv(t)
	nodes := e.addNodes(2, "cpu=10 memory=64Gi")
	e.load("cpu=8", nodes[0])
	e.useArgs(`{resources: [{name: cpu, norm: {type: LInf}, maxNorm: 50%}]}`)
	e.wantEach(e.place(8, e.pod("cpu=1")), nodes[1:], 8, 8)
	e.wantMention(e.awaitRefusal(e.create(1, e.pod("cpu=1"))[0]), "maxNorm")
}
