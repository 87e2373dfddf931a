package rebalance

import (
	"fmt"
	"slices"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	schedulercache "k8s.io/kubernetes/pkg/scheduler/backend/cache"
)

// Holds keep room on nodes for the pods that moves will send there.
//
// Room is kept by a double of the pod that exists in the scheduler's cache alone, so
// every plugin counts it as it will the real one. No API can steer a pod, so it is
// nominated to its node within its own scheduling cycle. It still passes every filter,
// and is placed like any pod if the node has been lost.
type Holds struct {
	logger klog.Logger
	cache  schedulercache.Cache
	// wake has the pods that wait for room tried again, now that one has left its node.
	wake func(gone *v1.Pod)

	mu    sync.Mutex
	rooms map[types.UID]*heldRoom // by the pod that moves, or that waits
}

type heldRoom struct {
	double  *v1.Pod
	inCache bool
	isFor   func(*v1.Pod) bool
	taker   types.UID // the pod for which the room is, once it has come
}

// hold keeps room for a pod like the given one, unless it is kept already.
func (h *Holds) hold(key types.UID, node string, like func() *v1.Pod, isFor func(*v1.Pod) bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.rooms[key] == nil {
		pod := like()
		double := &v1.Pod{ObjectMeta: pod.ObjectMeta, Spec: pod.Spec}
		// No real pod can have such a name. With no scheduler's name, headroom takes it for no arrival.
		double.Name, double.UID, double.DeletionTimestamp = fmt.Sprintf("%s (room held)", pod.Name), "held-"+key, nil
		double.Spec.NodeName, double.Spec.SchedulerName = node, ""
		h.rooms[key] = &heldRoom{double: double}
		h.occupy(h.rooms[key], true)
	}
	h.rooms[key].isFor = isFor
}

// keepOnly gives up all other room, to any pod that is waiting for it.
func (h *Holds) keepOnly(keys sets.Set[types.UID]) {
	var freed []*v1.Pod
	h.mu.Lock()
	for key, room := range h.rooms {
		if keys.Has(key) {
			continue
		}
		if room.inCache {
			freed = append(freed, room.double)
		}
		h.occupy(room, false)
		delete(h.rooms, key)
	}
	h.mu.Unlock()
	for _, double := range freed {
		h.wake(double)
	}
}

// occupy puts a double into the cache, or takes it out. The caller holds mu.
func (h *Holds) occupy(room *heldRoom, wanted bool) {
	if wanted == room.inCache {
		return
	}
	change := h.cache.RemovePod
	if wanted {
		change = h.cache.AddPod
	}
	if err := change(h.logger, room.double); err != nil {
		h.logger.Error(err, "Cannot change the room held for a move", "node", room.double.Spec.NodeName)
	}
	room.inCache = wanted
}

// double returns the pod that holds some room, or nil.
func (h *Holds) double(key types.UID) *v1.Pod {
	h.mu.Lock()
	defer h.mu.Unlock()
	if room := h.rooms[key]; room != nil {
		return room.double
	}
	return nil
}

// isOvertaken reports whether a node has gone, or has taken a pod that the plan did not see there.
func (h *Holds) isOvertaken(name string, seen sets.Set[types.UID]) bool {
	expected := sets.New[types.UID]()
	h.mu.Lock()
	for _, room := range h.rooms {
		expected.Insert(room.double.UID, room.taker)
	}
	h.mu.Unlock()
	node, err := h.cache.GetNode(name)
	return err != nil || node.Node() == nil ||
		slices.ContainsFunc(node.Pods, func(info fwk.PodInfo) bool { return !seen.Has(info.GetPod().UID) && !expected.Has(info.GetPod().UID) })
}

// MakeWay hands a room to the first pod that comes for it. Call it before the pod's cycle takes its snapshot.
func (h *Holds) MakeWay(pod *v1.Pod) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, room := range h.rooms {
		if room.taker == pod.UID || room.taker == "" && room.isFor(pod) {
			room.taker = pod.UID
			h.occupy(room, false)
			return
		}
	}
}

// NodeFor returns the node on which room was handed to a pod, or "".
func (h *Holds) NodeFor(pod *v1.Pod) string {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, room := range h.rooms {
		if room.taker == pod.UID {
			return room.double.Spec.NodeName
		}
	}
	return ""
}

// Yield hears of a pod that fits nowhere, and reports whether room was given up for it.
// That is done for a pod that could preempt the one for which the room is.
func (h *Holds) Yield(pod *v1.Pod) (yielded bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, room := range h.rooms {
		if room.taker == pod.UID { // Its room is not free yet, or it waits for the old pod's volume.
			h.occupy(room, true)
			return false
		}
	}
	for _, room := range h.rooms {
		if room.inCache && corev1helpers.PodPriority(pod) > corev1helpers.PodPriority(room.double) {
			h.occupy(room, false)
			yielded = true
		}
	}
	return yielded
}
