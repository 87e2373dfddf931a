package install

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	utilfeature "k8s.io/apiserver/pkg/util/feature"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/features"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/defaultpreemption"
	"k8s.io/kubernetes/pkg/scheduler/framework/preemption"

	"github.com/gradstable/gradstable/internal/scheduling/coexist"
)

// Coexist makes sched safe to run beside the default scheduler; package coexist says how.
func Coexist(ctx context.Context, sched *scheduler.Scheduler) error {
	others, err := coexist.Watch(ctx, sched)
	if others == nil {
		return err
	}
	for _, fw := range sched.Profiles {
		stock, err := find[*defaultpreemption.DefaultPreemption](fw, defaultpreemption.Name)
		if err != nil {
			return err
		}
		if stock != nil {
			confine(stock, others)
		}
	}
	if utilfeature.DefaultFeatureGate.Enabled(features.GenericWorkload) {
		// A PodGroup has an evaluator of its own, which is out of a plugin's reach.
		klog.FromContext(ctx).Error(nil, "With the GenericWorkload feature gate, a PodGroup can preempt another scheduler's pods again and again; "+
			"give PodGroups a priority class with preemptionPolicy: Never")
	}

	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		others.StartCycle()
		result, err := schedulePod(ctx, fw, cycle, pod)
		if err == nil && claimsDevices(fw, pod.Pod) {
			others.WarnOfSharedDevices(fw, pod.Pod)
		}
		return result, err
	}
	return nil
}

func confine(stock *defaultpreemption.DefaultPreemption, others *coexist.Neighbours) {
	eligible := stock.IsEligiblePod
	stock.IsEligiblePod = func(node fwk.NodeInfo, victim preemption.Victim, pod *v1.Pod) bool {
		return !slices.ContainsFunc(victim.Pods(), func(p fwk.PodInfo) bool { return others.Has(p.GetPod()) }) && eligible(node, victim, pod)
	}
	stock.Evaluator.Interface = &confined{coexist.Preemption{Interface: stock.Evaluator.Interface, Neighbours: others}}
}

type confined struct{ coexist.Preemption }

func (c *confined) SelectVictimsOnNode(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, node fwk.NodeInfo,
	all []*preemption.DomainVictim, budgets []*policyv1.PodDisruptionBudget) ([]*v1.Pod, int, *fwk.Status) {
	return c.SelectVictims(pod, node, func() ([]*v1.Pod, int, *fwk.Status) {
		return c.Interface.SelectVictimsOnNode(ctx, cycle, pod, node, all, budgets)
	})
}

// claimsDevices reports whether a pod has claims, or will be given one for an extended resource.
func claimsDevices(fw framework.Framework, pod *v1.Pod) bool {
	manager := fw.SharedDRAManager()
	if manager == nil {
		return false
	}
	backedByClass := func(container v1.Container) bool {
		// An extended resource always has a limit.
		for name := range container.Resources.Limits {
			if manager.DeviceClassResolver().GetDeviceClass(name) != nil {
				return true
			}
		}
		return false
	}
	return len(pod.Spec.ResourceClaims) > 0 ||
		slices.ContainsFunc(pod.Spec.Containers, backedByClass) || slices.ContainsFunc(pod.Spec.InitContainers, backedByClass)
}
