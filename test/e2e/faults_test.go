package e2e

import (
	"math"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// newInstallation returns a mixed fleet with two replicas of the scheduler,
// configured and authorised as shipped, and the replica that leads.
func newInstallation(t *testing.T) (*env, *testcluster.Scheduler) {
	t.Helper()
	e := newEmbeddedEnv(t)
	e.addBurstNodes(20)
	options := testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Kubeconfig: e.shippedAccount(), LeaderElect: true}
	leader := e.startScheduler(options)
	e.awaitNodeKnown(shippedProfile, e.nodes[0])
	e.startScheduler(options)
	return e, leader
}

func TestAnOutageDuringABurstLeavesTheFleetAsCool(t *testing.T) {
	// How far hot5 may end from that of an undisturbed run.
	const tolerance = 0.03
	e, _ := newInstallation(t)
	e.burst(e.burstPods(), func() {})
	undisturbed := e.checkedHot5()

	for name, fault := range map[string]func(*env, *testcluster.Scheduler){
		"leader killed":        func(_ *env, leader *testcluster.Scheduler) { leader.Stop() },
		"API server restarted": func(e *env, _ *testcluster.Scheduler) { e.must(e.cluster.RestartAPIServer(e.ctx)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel() // Each spends most of its time waiting.
			e, leader := newInstallation(t)
			e.burst(e.burstPods(), func() { fault(e, leader) })
			if hot5 := e.checkedHot5(); math.Abs(hot5-undisturbed) > tolerance {
				t.Errorf("hot5 is %.3f, and %.3f undisturbed", hot5, undisturbed)
			}
		})
	}
}

func TestNodesComeAndGoDuringABurst(t *testing.T) {
	e, _ := newInstallation(t)
	nodes := e.client.CoreV1().Nodes()
	var added, gone []string
	e.burst(e.burstPods(), func() {
		for i := 0; i < len(e.nodes); i += 10 {
			_, err := nodes.Patch(e.ctx, e.nodes[i], types.MergePatchType, []byte(`{"spec": {"unschedulable": true}}`), metav1.PatchOptions{})
			e.must(err)
			e.must(nodes.Delete(e.ctx, e.nodes[i+1], metav1.DeleteOptions{}))
			gone = append(gone, e.nodes[i], e.nodes[i+1])
		}
		added = e.addBurstNodes(4)
		e.awaitNodeKnown(shippedProfile, added[len(added)-1])
	})
	e.checkedHot5()

	pods, counts := e.pods(), map[string]int{}
	for _, sent := range e.burstPods()[faultOverAt:] {
		counts[pods[sent.Name].Spec.NodeName]++
	}
	e.wantEach(counts, gone, 0, 0)
	e.wantEach(counts, added, 1, burstSize)
}

// Two schedulers can both take a node's last room, which its kubelet then
// refuses to one of them. So this test does not ask that none is overcommitted.
func TestTheDefaultSchedulerPlacesPodsDuringABurst(t *testing.T) {
	e, _ := newInstallation(t)
	e.useStock()
	pods := e.burstPods()
	for pair := range slices.Chunk(pods, 2) {
		pair[0].Spec.SchedulerName = v1.DefaultSchedulerName
	}
	e.burst(pods, func() {})
}
