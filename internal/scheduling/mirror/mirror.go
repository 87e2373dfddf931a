package mirror

import (
	"iter"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/pkg/balance"
)

// NodeInfo is the framework's NodeInfo, with its Resource and PodInfo types.
type NodeInfo[R Resource, P PodInfo] interface {
	Node() *v1.Node
	GetGeneration() int64
	GetPods() []P
	GetAllocatable() R
	GetRequested() R
	GetNonZeroRequested() R
}

// PodInfo is the framework's PodInfo.
type PodInfo interface {
	GetPod() *v1.Pod
}

// Mirror keeps a Balancer in step with the framework's snapshot. The snapshot
// holds assumed pods and other schedulers' pods, so there is no second ledger to
// go stale. A Mirror is not safe for concurrent use.
type Mirror[N NodeInfo[R, P], R Resource, P PodInfo] struct {
	Balancer *balance.Balancer
	// PodUsage returns a running pod's usage.
	PodUsage func(P) balance.Usage
	// Unchanged, if set, is a faster way to count the leading nodes that have the
	// given generations. It may count too few.
	Unchanged func(nodes []N, generations []int64) int

	nodes       []N
	generations []int64
	index       map[string]int
	seeded      bool
}

// Index maps a node's name to its place in the list last given to Sync, by which
// the Balancer knows it. The map never changes; a new list gets a new map.
func (m *Mirror[N, R, P]) Index() map[string]int { return m.index }

// Sync brings the Balancer up to date with all of the snapshot's nodes.
func (m *Mirror[N, R, P]) Sync(nodes []N) {
	m.nodes = nodes
	if len(nodes) != len(m.generations) {
		m.reset(nodes)
		return
	}
	// No two states of any nodes share a generation, so a list in a new order shows too.
	for i := m.nextChanged(0); i < len(nodes); i = m.nextChanged(i + 1) {
		if !m.Balancer.Update(i, convert[N, R, P](nodes[i])) {
			m.reset(nodes)
			return
		}
		m.generations[i] = nodes[i].GetGeneration()
	}
}

func (m *Mirror[N, R, P]) nextChanged(i int) int {
	if m.Unchanged != nil {
		return i + m.Unchanged(m.nodes[i:], m.generations[i:])
	}
	for i < len(m.nodes) && m.nodes[i].GetGeneration() == m.generations[i] {
		i++
	}
	return i
}

// Distrust makes the next Sync read every node, whatever its generation.
func (m *Mirror[N, R, P]) Distrust() {
	for i := range m.generations {
		m.generations[i] = -1
	}
}

// Arrive tells headroom of a pod that is to be scheduled, unless it has heard of it before.
func (m *Mirror[N, R, P]) Arrive(pod *v1.Pod, converted balance.Pod) {
	if !m.seeded { // After a restart, the running pods tell which sizes come.
		m.seeded = true
		m.Balancer.Recall(m.running(pod.Spec.SchedulerName))
	}
	if !retried(pod) && !Pinned(pod) {
		m.Balancer.Observe(converted)
	}
}

func (m *Mirror[N, R, P]) reset(nodes []N) {
	converted := make([]balance.Node, len(nodes))
	m.generations, m.index = make([]int64, len(nodes)), make(map[string]int, len(nodes))
	for i, info := range nodes {
		converted[i] = convert[N, R, P](info)
		m.generations[i], m.index[converted[i].Name] = info.GetGeneration(), i
	}
	m.Balancer.Reset(converted)
}

// running yields the sizes of the running pods that name a scheduler.
func (m *Mirror[N, R, P]) running(scheduler string) iter.Seq[balance.Pod] {
	return func(yield func(balance.Pod) bool) {
		for _, info := range m.nodes {
			node := convert[N, R, P](info)
			for _, running := range info.GetPods() {
				pod := running.GetPod()
				if pod.Spec.SchedulerName != scheduler || Pinned(pod) {
					continue
				}
				// A pod where none like it could go now says little of the pods to come.
				size := Pod(pod, m.PodUsage(running))
				if !node.Cordoned && (size.Tolerant || !node.Tainted) && !yield(size) {
					return
				}
			}
		}
	}
}

func convert[N NodeInfo[R, P], R Resource, P PodInfo](info N) balance.Node {
	nonZero := info.GetNonZeroRequested()
	return Node(info.Node(), info.GetAllocatable(),
		Usage(info.GetRequested(), len(info.GetPods()), nonZero.GetMilliCPU(), nonZero.GetMemory()))
}
