package coexist

import (
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/profile"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

const ours, theirs = "gradstable", v1.DefaultSchedulerName

func makePod(name, scheduler, cores string) *st.PodWrapper {
	return st.MakePod().Name(name).UID(name).SchedulerName(scheduler).Req(map[v1.ResourceName]string{v1.ResourceCPU: cores})
}

func TestPreemptionFreesOnlyRoomThatThePodWillGet(t *testing.T) {
	waiting := func(cores string) *st.PodWrapper { return makePod("rival", theirs, cores) }
	for name, tc := range map[string]struct {
		victimOf string
		rival    *st.PodWrapper
		want     string
	}{
		"our own pod":                       {victimOf: ours},
		"another scheduler's pod":           {victimOf: theirs, want: reasonSpared},
		"a rival that would take the room":  {victimOf: ours, rival: waiting("3"), want: reasonRivals},
		"a rival that is too large":         {victimOf: ours, rival: waiting("5")},
		"a rival that fits already":         {victimOf: ours, rival: waiting("1")},
		"a rival for other nodes":           {victimOf: ours, rival: waiting("3").NodeSelector(map[string]string{"pool": "other"})},
		"a rival whose room is held for it": {victimOf: ours, rival: waiting("3").Priority(10).NominatedNodeName("node")},
	} {
		t.Run(name, func(t *testing.T) {
			victim := makePod("victim", tc.victimOf, "3").Node("node").Obj()
			node := framework.NewNodeInfo(victim)
			node.SetNode(st.MakeNode().Name("node").Capacity(map[v1.ResourceName]string{v1.ResourceCPU: "4", v1.ResourcePods: "10"}).Obj())
			p := &Preemption{Neighbours: &Neighbours{own: profile.Map{ours: nil}}, rivals: func() []rival {
				if tc.rival == nil {
					return nil
				}
				return newRivals([]*v1.Pod{tc.rival.Obj()})
			}}
			search := func() ([]*v1.Pod, int, *fwk.Status) {
				if p.Neighbours.Has(victim) {
					return nil, 0, fwk.NewStatus(fwk.Unschedulable)
				}
				return []*v1.Pod{victim}, 0, fwk.AsStatus(node.RemovePod(klog.Logger{}, victim))
			}
			victims, _, status := p.SelectVictims(makePod("preemptor", ours, "3").Priority(10).Obj(), node, search)
			if got := status.Message(); got != tc.want || (len(victims) == 1) != (tc.want == "") {
				t.Errorf("got %d victims and %q, want %q", len(victims), got, tc.want)
			}
		})
	}
}

func TestOnlyAPodThatLacksRoomIsARival(t *testing.T) {
	for message, want := range map[string]bool{
		"3 Insufficient cpu": true,
		"3 Too many pods":    true,
		"pod has unbound immediate PersistentVolumeClaims": false,
	} {
		pod := st.MakePod().Conditions([]v1.PodCondition{{Type: v1.PodScheduled, Message: "0/3 nodes are available: " + message}}).Obj()
		if got := waitsForRoom(pod); got != want {
			t.Errorf("%s: got %v, want %v", message, got, want)
		}
	}
}
