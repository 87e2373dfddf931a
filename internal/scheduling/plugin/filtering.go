package plugin

import (
	"context"
	"maps"
	"slices"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"

	"github.com/gradstable/gradstable/pkg/balance"
)

// PreFilter does the pod's share of the work once. It skips Filter unless a limit is set.
func (pl *Plugin) PreFilter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, _ []fwk.NodeInfo) (*fwk.PreFilterResult, *fwk.Status) {
	pl.mu.Lock()
	defer pl.mu.Unlock()
	s, err := pl.prepare(cycle, pod)
	if err != nil {
		return nil, fwk.AsStatus(err)
	}
	if s.limits == nil && !pl.model.LimitsUse() {
		return nil, fwk.NewStatus(fwk.Skip)
	}
	return nil, nil
}

// Filter rejects a node on which the pod would break maxUtilization, maxNorm or the ceiling on use.
func (pl *Plugin) Filter(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) *fwk.Status {
	s, err := pl.stateFor(cycle, pod)
	if err != nil {
		return fwk.AsStatus(err)
	}
	node, known := s.index[info.Node().Name]
	if !known {
		return nil
	}
	if status := pl.checkCeiling(s, pod, node, info); status != nil || s.limits == nil {
		return status
	}
	limits := s.limits
	// Check takes this node's load from info. Only a what-if run that has touched
	// other nodes too needs the norms taken again.
	if _, own := s.altered[node]; len(s.altered) > 1 || len(s.altered) == 1 && !own {
		limits = limits.With(s.altered)
	}
	violation := limits.Check(s.pod, node, pl.model.Requested(node, info))
	if violation == nil {
		return nil
	}
	filterRejections.WithLabelValues(pl.Profile.Name, violation.Resource, violation.Limit).Inc()
	if violation.Hopeless {
		return fwk.NewStatus(fwk.UnschedulableAndUnresolvable, violation.Reason)
	}
	return fwk.NewStatus(fwk.Unschedulable, violation.Reason)
}

// PreFilterExtensions lets Filter follow preemption's what-if runs.
func (pl *Plugin) PreFilterExtensions() fwk.PreFilterExtensions { return pl }

// AddPod notes that a what-if run has added a pod to info.
func (pl *Plugin) AddPod(_ context.Context, cycle fwk.CycleState, _ *v1.Pod, _ fwk.PodInfo, info fwk.NodeInfo) *fwk.Status {
	pl.alter(cycle, info)
	return nil
}

// RemovePod notes that a what-if run has removed a pod from info.
func (pl *Plugin) RemovePod(_ context.Context, cycle fwk.CycleState, _ *v1.Pod, _ fwk.PodInfo, info fwk.NodeInfo) *fwk.Status {
	pl.alter(cycle, info)
	return nil
}

func (pl *Plugin) alter(cycle fwk.CycleState, info fwk.NodeInfo) {
	s, ok := readState(cycle)
	if !ok {
		return
	}
	if node, known := s.index[info.Node().Name]; known {
		altered := make(map[int]balance.Amounts, len(s.altered)+1)
		maps.Copy(altered, s.altered)
		altered[node] = pl.model.Requested(node, info)
		s.altered = altered
	}
}

// EventsToRegister names what can make room for a pod that Filter rejected.
func (pl *Plugin) EventsToRegister(context.Context) ([]fwk.ClusterEventWithHint, error) {
	pods, nodes := fwk.Delete|fwk.UpdatePodScaleDown, fwk.Add|fwk.UpdateNodeAllocatable
	if slices.ContainsFunc(pl.Profile.Args.Policy().Resources, func(r balance.Resource) bool { return r.MaxNorm > 0 }) {
		// A norm falls when a hot node leaves. And once other pods have raised
		// it, this one may no longer do so.
		pods, nodes = pods|fwk.Add|fwk.UpdatePodScaleUp, nodes|fwk.Delete
	}
	return []fwk.ClusterEventWithHint{
		{Event: fwk.ClusterEvent{Resource: fwk.AssignedPod, ActionType: pods}},
		{Event: fwk.ClusterEvent{Resource: fwk.TargetPod, ActionType: fwk.UpdatePodScaleDown}},
		{Event: fwk.ClusterEvent{Resource: fwk.Node, ActionType: nodes}},
	}, nil
}
