package mirror

import (
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/pkg/balance"
)

// burstGap is how many other pods it takes to end a controller's burst.
const burstGap = 8

// arrivals collects the pods that headroom should hear of. A pod counts where it
// lands, so that it bears only on the pods that may use that node. One that finds
// no node counts wherever it might have gone.
type arrivals struct {
	landed   []balance.Pod
	tried    *balance.Pod // the last pod that was tried, until it is seen on a node
	triedUID types.UID
	started  bool

	recalled map[types.UID]bool                     // the controllers of the pods that ran before the start
	recent   map[*balance.Reach][burstGap]types.UID // those of the last pods that landed
}

// Convert describes a pod for the Balancer.
func (m *Mirror[N, R, P]) Convert(pod *v1.Pod, usage balance.Usage) balance.Pod {
	converted := balance.Pod{Usage: usage, Reach: m.Reaches.Of(pod)}
	m.addLimitsToPod(pod, &converted)
	if m.use != nil {
		m.use.OfPod(pod, usage).AddTo(&converted)
	}
	return converted
}

// Arrive converts a pod that is to be scheduled, and notes that it has come.
func (m *Mirror[N, R, P]) Arrive(pod *v1.Pod, usage balance.Usage) balance.Pod {
	converted := m.Convert(pod, usage)
	if !Retried(pod) && !BelongsToNode(pod) {
		m.arrivals.tried, m.arrivals.triedUID = &converted, pod.UID
	}
	return converted
}

// landed notes a pod that is new on a node. Room is kept for the profile's own pods,
// and for pods with devices, whoever schedules them.
func (m *Mirror[N, R, P]) landed(node string, info P) {
	pod := info.GetPod()
	if pod.UID == m.arrivals.triedUID {
		m.arrivals.tried = nil
	}
	if BelongsToNode(pod) || m.IsNew != nil && !m.IsNew(pod) {
		return
	}
	usage := m.PodUsage(info)
	isDevice := func(a balance.Amount) bool { return a.Value > 0 && strings.Contains(a.Resource, "/") }
	if m.IsNew == nil && pod.Spec.SchedulerName != m.Scheduler && !slices.ContainsFunc(usage.Requests, isDevice) {
		return
	}
	if reach := m.Reaches.Of(pod); !m.arrivals.inBurst(pod, reach) {
		m.arrivals.landed = append(m.arrivals.landed, balance.Pod{Usage: usage, Reach: reach, Node: node})
	}
}

// inBurst reports whether a pod comes on the heels of another from its controller.
// Twenty replicas that start together are one event, and no sign that more will come.
func (a *arrivals) inBurst(pod *v1.Pod, reach *balance.Reach) bool {
	var owner types.UID
	if ref := metav1.GetControllerOfNoCopy(pod); ref != nil {
		owner = ref.UID
	}
	if !a.started { // The running pods come in no order.
		if a.recalled == nil {
			a.recalled = map[types.UID]bool{}
		}
		known := a.recalled[owner]
		a.recalled[owner] = true
		return known && owner != ""
	}
	if a.recent == nil || len(a.recent) == maxReaches {
		a.recent = map[*balance.Reach][burstGap]types.UID{}
	}
	recent := a.recent[reach]
	known := slices.Contains(recent[:], owner)
	copy(recent[1:], recent[:])
	recent[0] = owner
	a.recent[reach] = recent
	return known && owner != ""
}

func (a *arrivals) report(b *balance.Balancer) {
	if !a.started { // After a restart, the running pods tell which sizes come.
		b.Recall(slices.Values(a.landed))
		a.landed, a.recalled, a.started = nil, nil, true
	}
	if a.tried != nil {
		a.landed = append(a.landed, *a.tried)
	}
	for _, pod := range a.landed {
		b.Observe(pod)
	}
	a.landed, a.tried = nil, nil
}
