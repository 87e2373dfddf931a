package moves

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// WaitingForRoom returns the oldest pod, of any scheduler, that has been found to
// fit nowhere, or nil. It passes over those that no room would help, such as one
// whose selector matches no node or whose volume claim is missing.
func (p *Planner) WaitingForRoom(ctx context.Context) *v1.Pod {
	var waiting []*resident
	for _, r := range p.pods {
		if pod := r.GetPod(); pod.Spec.NodeName == "" && pod.DeletionTimestamp == nil && slices.ContainsFunc(pod.Status.Conditions, isUnschedulable) {
			waiting = append(waiting, r)
		}
	}
	slices.SortFunc(waiting, func(a, b *resident) int {
		return a.GetPod().CreationTimestamp.Compare(b.GetPod().CreationTimestamp.Time)
	})
	for _, r := range waiting {
		if slices.ContainsFunc(p.hosts, func(h *host) bool { return r.Reach.Allows(h.Node()) }) {
			if _, status, _ := p.filters.RunPreFilterPlugins(ctx, framework.NewCycleState(), r.GetPod()); status.IsSuccess() {
				return r.GetPod()
			}
		}
	}
	return nil
}

func isUnschedulable(c v1.PodCondition) bool {
	return c.Type == v1.PodScheduled && c.Status == v1.ConditionFalse && c.Reason == v1.PodReasonUnschedulable
}
