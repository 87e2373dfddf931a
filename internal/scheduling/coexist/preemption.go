package coexist

import (
	"slices"
	"sync"

	v1 "k8s.io/api/core/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/preemption"
)

// The reasons end up in the pod's FailedScheduling event, each after a count of nodes.
const (
	reasonSpared = "node(s) had lower-priority pods of another scheduler, which are not preempted because it would refill the room"
	reasonRivals = "node(s) would lose the freed room to pods that wait for another scheduler"
)

// Preemption is stock preemption that frees room only where the preemptor will get it.
// An adapter embeds it, and has its SelectVictimsOnNode call SelectVictims.
type Preemption struct {
	preemption.Interface
	Neighbours *Neighbours
	// rivals are read at most once in an attempt. A scheduler makes one at a time.
	rivals func() []rival
}

// A Search is the stock search for victims on a node, which it leaves without them.
// It must spare other schedulers' pods, whose replacements would go straight back.
type Search func() (victims []*v1.Pod, budgetsBroken int, status *fwk.Status)

// GetOffsetAndNumCandidates is the first call of an attempt.
func (p *Preemption) GetOffsetAndNumCandidates(nodes int32) (int32, int32) {
	p.rivals = sync.OnceValue(func() []rival { return newRivals(p.Neighbours.that(needsRoom)) })
	return p.Interface.GetOffsetAndNumCandidates(nodes)
}

// SelectVictims returns a pod's victims on a node, or says why it may have none.
func (p *Preemption) SelectVictims(pod *v1.Pod, node fwk.NodeInfo, search Search) ([]*v1.Pod, int, *fwk.Status) {
	var own, spared bool
	for _, info := range node.GetPods() {
		if other := info.GetPod(); corev1helpers.PodPriority(other) < corev1helpers.PodPriority(pod) {
			foreign := p.Neighbours.Has(other)
			own, spared = own || !foreign, spared || foreign
		}
	}
	var before fwk.NodeInfo
	if own && len(p.rivals()) > 0 {
		before = node.Snapshot()
	}
	victims, broken, status := search()
	switch {
	case status.IsRejected() && spared:
		return nil, 0, fwk.NewStatus(fwk.UnschedulableAndUnresolvable, reasonSpared)
	// Freeing room for both would not do: victims end one by one, and both schedulers would bind to the first gap.
	case status.IsSuccess() && before != nil && slices.ContainsFunc(p.rivals(), func(r rival) bool { return r.wouldTake(before, node, pod) }):
		p.Neighbours.heldBack.Store(true)
		return nil, 0, fwk.NewStatus(fwk.UnschedulableAndUnresolvable, reasonRivals)
	}
	return victims, broken, status
}
