package e2e

import (
	"fmt"
	"testing"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/peers"
)

// fillFromBoth takes nodes from 75 % of their CPU to 97.5 % with two Deployments
// at once, one for the default scheduler and one for the other profile. It waits
// until all are Ready, and returns how many replicas that is and how many pods
// the kubelets refused on the way.
func (e *env) fillFromBoth(nodes int, other string, startSchedulers func()) (replicas, refused int) {
	e.t.Helper()
	e.awaitRunning(e.load("cpu=7500m", e.addNodes(nodes, "cpu=10 memory=64Gi")...)...)
	startSchedulers()
	pods := e.recordPods()
	each := nodes * 9 / 2
	e.deploy("first", int32(each), e.pod("cpu=250m", scheduledBy(v1.DefaultSchedulerName)))
	e.deploy("second", int32(each), e.pod("cpu=250m", scheduledBy(other)))
	e.wantEach(e.awaitReady("first", "second"), e.nodes, 0, 10)
	return 2 * each, len(pods.refused())
}

func (e *env) useBoth() {
	e.t.Helper()
	e.useStock()
	e.useChart("")
	e.leader(shippedNamespace, installName)
}

func TestEveryReplicaRunsAfterARaceForTheLastRoom(t *testing.T) {
	e := newRunningEnv(t)
	replicas, refused := e.fillFromBoth(4, shippedProfile, e.useBoth)
	t.Logf("kubelets refused %d pods on the way to %d replicas", refused, replicas)
}

// BenchmarkLastRoom gives the figures in docs/install.md.
func BenchmarkLastRoom(b *testing.B) {
	for name, start := range map[string]func(*env){
		"beside the default scheduler": (*env).useBoth,
		"two stock schedulers": func(e *env) {
			e.useStock()
			e.startScheduler(testcluster.SchedulerOptions{Config: fmt.Appendf(nil, "%s\nprofiles: [{schedulerName: %s}]", peers.Stock, shippedProfile)})
		},
	} {
		b.Run(name, func(b *testing.B) {
			if b.N > 1 {
				b.Skip("needs -benchtime=1x")
			}
			e := newRunningEnv(b)
			replicas, refused := e.fillFromBoth(10, shippedProfile, func() { start(e) })
			b.ReportMetric(float64(replicas), "replicas")
			b.ReportMetric(float64(refused), "refused")
		})
	}
}
