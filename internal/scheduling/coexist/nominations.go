package coexist

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulercache "k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/backend/queue"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// nominations adds other schedulers' nominated pods to the queue's own. Without them,
// when the default scheduler preempts one of our pods, we put its replacement
// straight into the freed room, and it preempts again.
type nominations struct {
	queue.SchedulingQueue
	cache schedulercache.Cache

	mu      sync.Mutex
	foreign map[types.UID]fwk.PodInfo
	// byNode is read without a lock, since every filter run asks.
	byNode atomic.Pointer[map[string][]fwk.PodInfo]
}

func newNominations(sched *scheduler.Scheduler) *nominations {
	return &nominations{SchedulingQueue: sched.SchedulingQueue, cache: sched.Cache, foreign: map[types.UID]fwk.PodInfo{}}
}

// NominatedPodsForNode returns the pods of any scheduler that wait for room on a node.
func (n *nominations) NominatedPodsForNode(node string) []fwk.PodInfo {
	own := n.SchedulingQueue.NominatedPodsForNode(node)
	if byNode := n.byNode.Load(); byNode != nil {
		return slices.Concat(own, (*byNode)[node])
	}
	return own
}

// record notes a pod's state, which is nil if it is gone. If that frees room, it
// returns the pod as it held the room.
func (n *nominations) record(uid types.UID, pod *v1.Pod) (withdrawn *v1.Pod) {
	var node string
	if pod != nil && pod.DeletionTimestamp == nil {
		node = cmp.Or(pod.Spec.NodeName, pod.Status.NominatedNodeName)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if held, ok := n.foreign[uid]; ok && held.GetPod().Status.NominatedNodeName != node {
		withdrawn = held.GetPod()
		delete(n.foreign, uid)
	}
	if node != "" && pod.Spec.NodeName == "" {
		info, _ := framework.NewPodInfo(pod) // It leaves out affinity terms that do not parse.
		info.CalculateResource()             // It stores its result, which parallel filters must not race to do.
		n.foreign[uid] = info
	}
	return withdrawn
}

// publish makes the nominations visible. One that was bound holds its room until
// the scheduler's cache counts it, which hears of the binding in its own time.
func (n *nominations) publish() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.foreign) == 0 {
		n.byNode.Store(nil)
		return
	}
	byNode := map[string][]fwk.PodInfo{}
	for uid, info := range n.foreign {
		if _, err := n.cache.GetPod(info.GetPod()); err == nil {
			delete(n.foreign, uid)
			continue
		}
		node := info.GetPod().Status.NominatedNodeName
		byNode[node] = append(byNode[node], info)
	}
	n.byNode.Store(&byNode)
}
