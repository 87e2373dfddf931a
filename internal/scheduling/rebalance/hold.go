package rebalance

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// hold keeps room on a move's target, and sends the replacement there.
//
// The room is kept by a stand-in for the replacement that exists in the scheduler's
// cache alone, so every plugin counts it as it will the real pod. No API can steer a
// replacement, so it is nominated to the target within its own scheduling cycle. It
// still passes every filter, and is placed like any pod if the target has been lost.
type hold struct {
	logger klog.Logger
	sched  *scheduler.Scheduler

	mu      sync.Mutex
	flight  *flight // nil between moves
	standIn *v1.Pod
	inCache bool
	heir    types.UID // the replacement, once it has come
}

func newHold(logger klog.Logger, sched *scheduler.Scheduler) *hold {
	h := &hold{logger: logger, sched: sched}
	next, schedulePod := sched.NextEntity, sched.SchedulePod
	// The stand-in must be gone before the cycle takes its snapshot.
	sched.NextEntity = func(logger klog.Logger) (framework.QueuedEntityInfo, error) {
		entity, err := next(logger)
		if info, ok := entity.(*framework.QueuedPodInfo); ok && info != nil && info.Pod != nil {
			h.makeWay(info.Pod)
		}
		return entity, err
	}
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, info *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		if target := h.targetOf(info.Pod); target != "" {
			info = info.DeepCopy()
			info.Pod.Status.NominatedNodeName = target
		}
		result, err := schedulePod(ctx, fw, cycle, info)
		if _, unschedulable := errors.AsType[*framework.FitError](err); unschedulable && h.yields(info.Pod) {
			// Any other error has the pod tried again, with nothing preempted.
			err = errors.New("trying again with the room that was held for a move")
		}
		return result, err
	}
	return h
}

// begin holds room for a pod like this one.
func (h *hold) begin(f *flight, like *v1.Pod) {
	h.end()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.flight, h.standIn = f, &v1.Pod{ObjectMeta: like.ObjectMeta, Spec: like.Spec}
	// No real pod can have such a name. With no scheduler's name, headroom takes it for no arrival.
	h.standIn.Name, h.standIn.UID, h.standIn.DeletionTimestamp = fmt.Sprintf("%s (room held)", f.Pod), "held-"+f.UID, nil
	h.standIn.Spec.NodeName, h.standIn.Spec.SchedulerName = f.To, ""
	h.occupy(true)
}

// end gives up the room, to any pod that is waiting for it.
func (h *hold) end() {
	h.mu.Lock()
	standIn, freed := h.standIn, h.inCache
	h.occupy(false)
	h.flight, h.standIn, h.heir = nil, nil, ""
	h.mu.Unlock()
	if freed {
		h.sched.SchedulingQueue.MoveAllToActiveOrBackoffQueue(h.logger, framework.EventAssignedPodDelete, standIn, nil, nil)
	}
}

// occupy puts the stand-in into the cache, or takes it out. The caller holds mu.
func (h *hold) occupy(wanted bool) {
	if wanted == h.inCache {
		return
	}
	change := h.sched.Cache.RemovePod
	if wanted {
		change = h.sched.Cache.AddPod
	}
	if err := change(h.logger, h.standIn); err != nil {
		h.logger.Error(err, "Cannot change the room held for a move", "node", h.flight.To)
	}
	h.inCache = wanted
}

func (h *hold) isFor(f *flight) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.flight != nil && h.flight.UID == f.UID
}

// isOvertaken reports whether the target has gone, or has taken a pod that the plan did not see there.
func (h *hold) isOvertaken(seen []*v1.Pod) bool {
	h.mu.Lock()
	target, known := h.flight.To, sets.New(h.standIn.UID)
	h.mu.Unlock()
	for _, pod := range seen {
		if pod.Spec.NodeName == target {
			known.Insert(pod.UID)
		}
	}
	node, err := h.sched.Cache.GetNode(target)
	return err != nil || node.Node() == nil || slices.ContainsFunc(node.Pods, func(info fwk.PodInfo) bool { return !known.Has(info.GetPod().UID) })
}

// makeWay hands the room to the first replacement that comes.
func (h *hold) makeWay(pod *v1.Pod) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.flight != nil && (h.heir == pod.UID || h.heir == "" && h.flight.isReplacement(pod)) {
		h.heir = pod.UID
		h.occupy(false)
	}
}

func (h *hold) targetOf(pod *v1.Pod) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.flight != nil && h.heir == pod.UID {
		return h.flight.To
	}
	return ""
}

// yields hears of a pod that fits nowhere, and reports whether the room was given up
// for it. That is done for a pod that could preempt the replacement.
func (h *hold) yields(pod *v1.Pod) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case h.flight == nil:
	case h.heir == pod.UID: // It may be waiting for the old pod's volume.
		h.occupy(true)
	case h.inCache && corev1helpers.PodPriority(pod) > corev1helpers.PodPriority(h.standIn):
		h.occupy(false)
		return true
	}
	return false
}
