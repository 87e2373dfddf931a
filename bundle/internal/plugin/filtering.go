package plugin

import (
	"context"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// PreFilter ranks the nodes, and skips Filter unless a limit is set.
func (pl *gradStable) PreFilter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, _ []fwk.NodeInfo) (*framework.PreFilterResult, *fwk.Status) {
	s, err := pl.stateFor(cycle, pod)
	if err == nil && s.limits == nil {
		return nil, fwk.NewStatus(fwk.Skip)
	}
	return nil, fwk.AsStatus(err)
}

// PreFilterExtensions returns nil: see state.Clone.
func (*gradStable) PreFilterExtensions() framework.PreFilterExtensions { return nil }

// Filter rejects a node on which the pod would break maxUtilization or maxNorm.
func (pl *gradStable) Filter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) *fwk.Status {
	s, err := pl.stateFor(cycle, pod)
	if err != nil || s.limits == nil {
		return fwk.AsStatus(err)
	}
	node, known := s.index[info.Node().Name]
	if !known {
		return nil
	}
	switch violation := s.limits.Check(s.pod, node, pl.mirror.Requested(node, info)); {
	case violation == nil:
		return nil
	case violation.Hopeless:
		return fwk.NewStatus(fwk.UnschedulableAndUnresolvable, violation.Reason)
	default:
		return fwk.NewStatus(fwk.Unschedulable, violation.Reason)
	}
}

// EventsToRegister names what can make room for a pod that Filter rejected. A
// new pod or a lost node can too: under maxNorm, either moves the norm.
func (*gradStable) EventsToRegister(context.Context) ([]fwk.ClusterEventWithHint, error) {
	return []fwk.ClusterEventWithHint{
		{Event: fwk.ClusterEvent{Resource: fwk.Pod, ActionType: fwk.Add | fwk.Delete | fwk.UpdatePodScaleDown}},
		{Event: fwk.ClusterEvent{Resource: fwk.Node, ActionType: fwk.Add | fwk.Delete | fwk.UpdateNodeAllocatable}},
	}, nil
}
