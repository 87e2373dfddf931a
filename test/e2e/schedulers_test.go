package e2e

import (
	"cmp"
	"os"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/manifests"
)

// useShipped returns once GradStable runs with the shipped configuration and
// knows the test's nodes. Make the nodes first.
func (e *env) useShipped() {
	e.t.Helper()
	e.use(shippedProfile, manifests.SchedulerConfig)
}

// useStock is useShipped for the default scheduler.
func (e *env) useStock() {
	e.t.Helper()
	e.use(v1.DefaultSchedulerName, peers.Stock)
}

func (e *env) use(profile string, config []byte) {
	e.t.Helper()
	if e.embedded() {
		e.startScheduler(testcluster.SchedulerOptions{Config: config})
	} else if len(e.nodes) > 0 {
		e.awaitNodeKnown(profile, e.nodes[len(e.nodes)-1])
	}
}

// awaitNodeKnown waits until a running scheduler can bind a pod to the node.
// It has then seen every earlier change to any node.
func (e *env) awaitNodeKnown(profile, node string) {
	e.t.Helper()
	probe := e.create(1, e.pod("", scheduledBy(profile), func(pod *v1.Pod) {
		pod.Spec.NodeSelector = map[string]string{v1.LabelHostname: node}
		pod.Spec.Tolerations = []v1.Toleration{{Operator: v1.TolerationOpExists}}
	}))
	e.awaitBound(probe...)
	e.deletePods(probe...)
}

// startScheduler runs bin/scheduler, or E2E_SCHEDULER, in the embedded cluster until
// the test ends. If the test fails, the end of the scheduler's log is shown.
func (e *env) startScheduler(options testcluster.SchedulerOptions) *testcluster.Scheduler {
	e.t.Helper()
	const shownLines = 20
	options.Binary = cmp.Or(options.Binary, os.Getenv("E2E_SCHEDULER"))
	scheduler, err := e.cluster.StartScheduler(e.ctx, options)
	e.must(err)
	e.t.Cleanup(func() {
		scheduler.Stop()
		if _, race, found := strings.Cut(scheduler.Log(), "WARNING: DATA RACE"); found {
			e.t.Errorf("the scheduler has a data race:%.6000s", race)
		}
		if e.t.Failed() {
			lines := strings.Split(scheduler.Log(), "\n")
			e.t.Logf("the scheduler's last output:\n%s", strings.Join(lines[max(0, len(lines)-shownLines):], "\n"))
		}
	})
	return scheduler
}
