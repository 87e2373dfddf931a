package e2e

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/manifests"
)

// addNearlyFullNodes adds nodes that have 75 % of their CPU requested.
func (e *env) addNearlyFullNodes(n int) {
	e.t.Helper()
	e.awaitRunning(e.load("cpu=7500m", e.addNodes(n, "cpu=10 memory=64Gi")...)...)
}

// fillFromBoth takes those nodes to 97.5 % with two Deployments
// at once, one for the default scheduler and one for the other profile. It waits
// until all are Ready, and returns how many replicas that is and how many pods
// the kubelets refused on the way.
func (e *env) fillFromBoth(other string) (replicas, refused int) {
	e.t.Helper()
	pods := e.recordPods()
	// The replicas wait, as they would for an autoscaler's nodes, and both schedulers get the room at once.
	e.setUnschedulable(true)
	each := len(e.nodes) * 9 / 2
	e.deploy("first", int32(each), e.pod("cpu=250m", scheduledBy(v1.DefaultSchedulerName)))
	e.deploy("second", int32(each), e.pod("cpu=250m", scheduledBy(other)))
	e.eventually(func() error {
		tried := slices.DeleteFunc(slices.Collect(maps.Values(e.pods())), func(pod *v1.Pod) bool { return pod.Spec.NodeName == "" && refusal(pod) == "" })
		if len(tried) < 2*each {
			return fmt.Errorf("only %d replicas were tried", len(tried))
		}
		return nil
	})
	e.setUnschedulable(false)
	e.wantEach(e.awaitReady("first", "second"), e.nodes, 0, 10)
	return 2 * each, len(pods.refused())
}

func (e *env) setUnschedulable(value bool) {
	e.t.Helper()
	patch := fmt.Appendf(nil, `{"spec": {"unschedulable": %t}}`, value)
	for _, node := range e.nodes {
		_, err := e.client.CoreV1().Nodes().Patch(e.ctx, node, types.MergePatchType, patch, metav1.PatchOptions{})
		e.must(err)
	}
}

func (e *env) useBoth() {
	e.t.Helper()
	e.useStock()
	e.wantNoDenial(e.startScheduler(testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Kubeconfig: e.shippedAccount()}))
}

func TestEveryReplicaRunsAfterARaceForTheLastRoom(t *testing.T) {
	e := newRunningEnv(t)
	e.addNearlyFullNodes(4)
	e.useBoth()
	replicas, refused := e.fillFromBoth(shippedProfile)
	t.Logf("kubelets refused %d pods on the way to %d replicas", refused, replicas)
}

// BenchmarkLastRoom gives the figures in docs/install.md.
func BenchmarkLastRoom(b *testing.B) {
	const secondStock = "second-stock"
	e := newRunningEnv(b)
	e.addNearlyFullNodes(6)
	e.useBoth()
	e.startScheduler(testcluster.SchedulerOptions{Config: fmt.Appendf(nil, "%s\nprofiles: [{schedulerName: %s}]", peers.Stock, secondStock)})
	refused := map[string]int{}
	for b.Loop() {
		for _, other := range []string{shippedProfile, secondStock} {
			burst := *e
			burst.namespace = e.addNamespace(nil)
			replicas, n := burst.fillFromBoth(other)
			b.Logf("beside %s, kubelets refused %d pods on the way to %d replicas", other, n, replicas)
			refused[other] += n
			burst.clear()
		}
	}
	for other, n := range refused {
		b.ReportMetric(float64(n)/float64(b.N), "refused/"+other)
	}
}
