package e2e

import (
	"fmt"
	"testing"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// A large pod fits only on a node that holds at most eight small ones.
const (
	headroomNode = "cpu=32 memory=128Gi"
	largePod     = "cpu=24 memory=96Gi"
	smallPod     = "cpu=1 memory=4Gi"
)

// stranded waits until every pod is bound or refused, and counts the refused.
func (e *env) stranded() (refused int) {
	e.t.Helper()
	e.eventually(func() error {
		refused = 0
		for name, pod := range e.pods() {
			if pod.Spec.NodeName == "" {
				if refusal(pod) == "" {
					return fmt.Errorf("pod %s has not been tried", name)
				}
				refused++
			}
		}
		return nil
	})
	return refused
}

// wantHeadroomToMatter checks that a stream of pods strands none with the
// shipped configuration, and some without headroom.
func wantHeadroomToMatter(t *testing.T, stream func(*env, testcluster.SchedulerOptions)) {
	needEmbedded(t)
	t.Run("shipped", func(t *testing.T) {
		e := newEmbeddedEnv(t)
		e.addNodes(20, headroomNode)
		stream(e, testcluster.SchedulerOptions{Config: manifests.SchedulerConfig})
		if n := e.stranded(); n > 0 {
			t.Errorf("%d pods found no room", n)
		}
	})
	t.Run("off", func(t *testing.T) {
		e := newEmbeddedEnv(t)
		e.addNodes(20, headroomNode)
		stream(e, testcluster.SchedulerOptions{Config: e.configWith(map[string]string{shippedProfile: "{headroom: 0}"})})
		if e.stranded() == 0 {
			t.Error("every pod found room without headroom, so this stream tests nothing")
		}
	})
}

func TestRoomIsKeptForLargePods(t *testing.T) {
	wantHeadroomToMatter(t, func(e *env, options testcluster.SchedulerOptions) {
		e.startScheduler(options)
		e.create(1, e.pod(largePod))
		for range 7 {
			e.create(35, e.pod(smallPod))
			e.create(1, e.pod(largePod))
		}
	})
}

func TestHeadroomSurvivesARestart(t *testing.T) {
	wantHeadroomToMatter(t, func(e *env, options testcluster.SchedulerOptions) {
		first := e.startScheduler(options)
		e.place(4, e.pod(largePod))
		first.Stop()
		// The second scheduler knows of large pods only from those that run.
		e.startScheduler(options)
		e.create(220, e.pod(smallPod))
		e.create(1, e.pod(largePod))
	})
}
