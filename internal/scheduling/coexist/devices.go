package coexist

import (
	v1 "k8s.io/api/core/v1"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// WarnOfSharedDevices gives an event to a pod that is about to be allocated
// devices, if another scheduler has pods with devices too.
func (n *Neighbours) WarnOfSharedDevices(fw framework.Framework, pod *v1.Pod) {
	if others := n.that(needsDevices); len(others) > 0 {
		// The other pod is not named: it may be another tenant's.
		fw.EventRecorder().Eventf(pod, nil, v1.EventTypeWarning, "DevicesShared", "Scheduling",
			"Pods with device claims go to both %s and %s, which can allocate one device twice. Give all pods that share a pool of devices the same schedulerName.",
			fw.ProfileName(), others[0].Spec.SchedulerName)
	}
}
