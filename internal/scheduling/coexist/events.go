package coexist

import (
	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler/backend/queue"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// handler follows other schedulers' unbound pods, which the scheduler itself
// ignores, and retries the pods that they kept waiting.
func (n *Neighbours) handler(logger klog.Logger, waiting queue.SchedulingQueue) cache.ResourceEventHandler {
	// after is nil for a pod that is gone.
	changed := func(before, after *v1.Pod) {
		if !n.Has(before) {
			return
		}
		if withdrawn := n.nominations.record(before.UID, after); withdrawn != nil {
			waiting.MoveAllToActiveOrBackoffQueue(logger, framework.EventAssignedPodDelete, withdrawn, nil, nil)
		}
		if waitsForRoom(before) && (after == nil || !waitsForRoom(after)) && n.heldBack.Swap(false) {
			// No plugin's hint knows of rivals. This event passes them all, and keeps the backoff.
			waiting.MoveAllToActiveOrBackoffQueue(logger, framework.EventUnschedulableTimeout, nil, nil, nil)
		}
	}
	return cache.ResourceEventHandlerFuncs{
		AddFunc: func(object any) { changed(object.(*v1.Pod), object.(*v1.Pod)) },
		UpdateFunc: func(oldObject, newObject any) {
			before, after := oldObject.(*v1.Pod), newObject.(*v1.Pod)
			if before.UID != after.UID { // After a broken watch, a new pod of the same name comes as an update.
				changed(before, nil)
				before = after
			}
			changed(before, after)
		},
		DeleteFunc: func(object any) {
			if tombstone, ok := object.(cache.DeletedFinalStateUnknown); ok {
				object = tombstone.Obj
			}
			if pod, ok := object.(*v1.Pod); ok {
				changed(pod, nil)
			}
		},
	}
}
