package e2e

import (
	"os"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// crowd is an env whose two nodes of 5 cores hold the replicas of "low", of 1 core
// each, which take a while to stop.
type crowd struct {
	*env
	history *history
}

// useProfiles runs GradStable under the shipped RBAC, with these arguments by profile.
func (c crowd) useProfiles(args map[string]string) {
	c.t.Helper()
	c.wantNoDenial(c.startScheduler(testcluster.SchedulerOptions{Config: c.configWith(args), Kubeconfig: c.shippedAccount()}))
}

func (c crowd) fill(replicas int32, scheduler string) {
	c.t.Helper()
	c.deploy("low", replicas, c.pod("cpu=1", scheduledBy(scheduler), takesToStop(2)))
	c.awaitReady("low")
}

func (c crowd) sendUrgent(requests string, changes ...func(*v1.Pod)) string {
	c.t.Helper()
	return c.create(1, c.pod(requests, append(changes, c.withPriority(1000))...))[0]
}

// wantVictims checks how many pods were evicted so far, and that no node was overcommitted.
func (c crowd) wantVictims(n int) {
	c.t.Helper()
	if evicted, refused := c.history.evicted(), c.history.refused(); len(evicted) != n || len(refused) > 0 {
		c.t.Errorf("%v were evicted and kubelets refused %v; want %d and none", evicted, refused, n)
	}
}

// wantWaiting checks that a pod waits with no node set aside, and that an event says why.
func (c crowd) wantWaiting(pod, why string) {
	c.t.Helper()
	c.awaitEvent(pod, "FailedScheduling", why)
	if status := c.getPod(pod).Status; status.NominatedNodeName != "" || status.Phase != v1.PodPending {
		c.t.Errorf("pod %s is %s, and nominated for %q", pod, status.Phase, status.NominatedNodeName)
	}
}

func TestPreemption(t *testing.T) {
	e := newRunningEnv(t)
	e.addNodes(2, "cpu=5 memory=64Gi")
	run := func(e *env, name string, test func(crowd)) {
		e.run(name, func(e *env) { test(crowd{e, e.recordPods()}) })
	}
	e.run("beside the default scheduler", func(e *env) {
		e.useStock()
		crowd{env: e}.useProfiles(map[string]string{
			shippedProfile: "{}", "batch": "{}", "limited": "{resources: [{name: cpu, maxUtilization: 60%}]}",
		})
		run(e, "its pods are spared on full nodes", func(c crowd) { c.testSpared(shippedProfile, 10) })
		run(e, "its pods are spared at a limit", func(c crowd) { c.testSpared("limited", 6) })
		run(e, "our own are preempted", crowd.testOwnVictims)
		run(e, "its waiting pods are reckoned with", crowd.testRivals)
		run(e, "the room that it frees is left to it", crowd.testForeignNomination)
	})
	run(e, "as the only scheduler", crowd.testOnlyScheduler)
}

func (c crowd) testSpared(profile string, replicas int32) {
	c.fill(replicas, v1.DefaultSchedulerName)
	urgent := c.sendUrgent("cpu=2", scheduledBy(profile))
	c.wantWaiting(urgent, "pods of another scheduler")

	c.scale("low", 2)
	c.awaitRunning(urgent)
	c.wantVictims(0)
}

func (c crowd) testOwnVictims() {
	// These would be the cheapest victims.
	c.deploy("theirs", 2, c.pod("cpu=1", scheduledBy(v1.DefaultSchedulerName), c.withPriority(-10)))
	c.awaitReady("theirs")
	// A profile of the same process is as good as the same profile.
	c.fill(8, "batch")

	c.awaitRunning(c.sendUrgent("cpu=2"))
	c.wantVictims(2)
	for _, pod := range c.history.evicted() {
		if !strings.HasPrefix(pod, "low-") {
			c.t.Errorf("%s was evicted", pod)
		}
	}
}

func (c crowd) testRivals() {
	c.fill(10, shippedProfile)
	rivals := c.create(2, c.pod("cpu=1", scheduledBy(v1.DefaultSchedulerName)))
	// These could not use the room.
	idle := append(c.create(3, c.pod("cpu=1", scheduledBy(v1.DefaultSchedulerName), onlyIn("nowhere"))),
		c.create(1, c.pod("cpu=6", scheduledBy(v1.DefaultSchedulerName)))...)
	for _, pod := range append(idle, rivals...) {
		c.awaitRefusal(pod)
	}

	urgent := c.sendUrgent("cpu=1")
	c.wantWaiting(urgent, "pods that wait for another scheduler")
	c.wantVictims(0)

	c.deletePods(rivals...)
	c.awaitRunning(urgent)
	c.wantVictims(1)
}

func (c crowd) testForeignNomination() {
	c.fill(10, shippedProfile)
	urgent := c.sendUrgent("cpu=3", scheduledBy(v1.DefaultSchedulerName))
	c.awaitRunning(urgent)
	c.wantVictims(3)

	c.deletePods(urgent)
	c.awaitReady("low")
}

func (c crowd) testOnlyScheduler() {
	only, err := os.ReadFile("../../manifests/only-scheduler-config.yaml")
	c.must(err)
	identity, err := c.cluster.UserKubeconfig("system:kube-scheduler")
	c.must(err)
	c.wantNoDenial(c.startScheduler(testcluster.SchedulerOptions{Config: only, Kubeconfig: identity, LeaderElect: true, RateLimited: true}))
	c.leader(metav1.NamespaceSystem, "kube-scheduler")
	for _, node := range c.nodes {
		c.awaitRunning(c.create(1, c.pod("cpu=1", scheduledBy("retired"), func(pod *v1.Pod) { pod.Spec.NodeName = node }))...)
	}
	c.fill(8, v1.DefaultSchedulerName)

	c.awaitRunning(c.sendUrgent("cpu=5"))
	c.wantVictims(5)
}
