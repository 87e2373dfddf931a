package coexist

import (
	"errors"
	"testing"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulercache "k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/backend/queue"
)

type emptyQueue struct{ queue.SchedulingQueue }

func (emptyQueue) NominatedPodsForNode(string) []fwk.PodInfo { return nil }

// lateCache hears of a binding when the test says so.
type lateCache struct {
	schedulercache.Cache
	heard bool
}

func (c *lateCache) GetPod(pod *v1.Pod) (*v1.Pod, error) {
	if !c.heard {
		return nil, errors.New("no such pod")
	}
	return pod, nil
}

func TestANominationHoldsRoomUntilTheCacheCountsThePod(t *testing.T) {
	cache := &lateCache{}
	n := newNominations(&scheduler.Scheduler{SchedulingQueue: emptyQueue{}, Cache: cache})
	nominated := func(node string) *v1.Pod { return makePod("pod", theirs, "1").NominatedNodeName(node).Obj() }
	for _, step := range []struct {
		what      string
		pod       *v1.Pod
		heard     bool
		heldOn    string
		freesRoom bool
	}{
		{what: "nominated", pod: nominated("a"), heldOn: "a"},
		{what: "deleted", freesRoom: true},
		{what: "nominated again", pod: nominated("a"), heldOn: "a"},
		{what: "nominated elsewhere", pod: nominated("b"), heldOn: "b", freesRoom: true},
		{what: "bound", pod: makePod("pod", theirs, "1").Node("b").Obj(), heldOn: "b"},
		{what: "counted", pod: makePod("pod", theirs, "1").Node("b").Obj(), heard: true},
	} {
		if withdrawn := n.record("pod", step.pod); (withdrawn != nil) != step.freesRoom {
			t.Errorf("%s: frees room = %v, want %v", step.what, withdrawn != nil, step.freesRoom)
		}
		cache.heard = step.heard
		n.publish()
		for _, node := range []string{"a", "b"} {
			if held := len(n.NominatedPodsForNode(node)) > 0; held != (node == step.heldOn) {
				t.Errorf("%s: room on %s is held = %v", step.what, node, held)
			}
		}
	}
}
