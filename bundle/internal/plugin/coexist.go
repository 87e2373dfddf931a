package plugin

import (
	"context"

	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/defaultpreemption"

	"github.com/gradstable/gradstable/internal/scheduling/coexist"
)

// Coexist makes all of sched's profiles safe to run beside the default scheduler.
// Call it once, before sched runs.
func Coexist(ctx context.Context, sched *scheduler.Scheduler) error {
	others, err := coexist.Watch(ctx, sched)
	if others == nil {
		return err
	}
	for _, fw := range sched.Profiles {
		for _, plugin := range fw.EnqueueExtensions() {
			if stock, ok := plugin.(*defaultpreemption.DefaultPreemption); ok {
				stock.IsEligiblePod = func(_ fwk.NodeInfo, victim fwk.PodInfo, _ *v1.Pod) bool { return !others.Has(victim.GetPod()) }
				stock.Evaluator.Interface = &confined{coexist.Preemption{Interface: stock.Evaluator.Interface, Neighbours: others}}
			}
		}
	}
	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *v1.Pod) (scheduler.ScheduleResult, error) {
		others.StartCycle()
		result, err := schedulePod(ctx, fw, cycle, pod)
		if err == nil && len(pod.Spec.ResourceClaims) > 0 {
			others.WarnOfSharedDevices(fw, pod)
		}
		return result, err
	}
	return nil
}

type confined struct{ coexist.Preemption }

func (c *confined) SelectVictimsOnNode(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, node fwk.NodeInfo,
	budgets []*policyv1.PodDisruptionBudget) ([]*v1.Pod, int, *fwk.Status) {
	return c.SelectVictims(pod, node, func() ([]*v1.Pod, int, *fwk.Status) {
		return c.Interface.SelectVictimsOnNode(ctx, cycle, pod, node, budgets)
	})
}
