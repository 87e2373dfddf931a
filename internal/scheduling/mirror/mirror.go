package mirror

import (
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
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
	comparable
	GetPod() *v1.Pod
}

// Mirror keeps a Balancer in step with the framework's snapshot. The snapshot
// holds assumed pods and other schedulers' pods, so there is no second ledger to
// go stale. A Mirror is not safe for concurrent use.
type Mirror[N NodeInfo[R, P], R Resource, P PodInfo] struct {
	Balancer *balance.Balancer
	Reaches  Reaches
	// Scheduler is the name by which pods ask for this profile.
	Scheduler string
	// PodUsage returns a running pod's usage.
	PodUsage func(P) balance.Usage
	// Unchanged, if set, is a faster way to count the leading nodes that have the
	// given generations. It may count too few.
	Unchanged func(nodes []N, generations []int64) int
	// Count, if set, hears of each pod that has come to a node, +1, or left it, -1.
	// A pod that has changed does both.
	Count func(node string, pod P, delta int)
	// Watch, if set, sees each node that is read. After a change of layout that is all of them.
	Watch func(N, balance.Node)

	hosts       []host[P]
	generations []int64
	index       map[string]int
	layout      int
	arrivals    arrivals
	use         *usage.Estimates
}

// host is a node as it was last read.
type host[P PodInfo] struct {
	traits *v1.Node // the oldest state with today's labels and taints
	pods   []P
	use    hostUse
}

// Index maps a node's name to its place in the list last given to Sync, by which
// the Balancer knows it. The map never changes; a new layout gets a new map.
func (m *Mirror[N, R, P]) Index() map[string]int { return m.index }

// Layout changes whenever the list of nodes does, or a node's labels, taints or capacity.
func (m *Mirror[N, R, P]) Layout() int { return m.layout }

// Sync brings the Balancer up to date with all of the snapshot's nodes.
func (m *Mirror[N, R, P]) Sync(nodes []N) {
	if len(nodes) != len(m.hosts) || !m.update(nodes) {
		m.reset(nodes)
	}
	m.arrivals.report(m.Balancer)
}

// update reads the nodes that have changed, unless the layout has.
func (m *Mirror[N, R, P]) update(nodes []N) bool {
	// No two states of any nodes share a generation, so a list in a new order shows too.
	for i := m.nextChanged(nodes, 0); i < len(nodes); i = m.nextChanged(nodes, i+1) {
		h := &m.hosts[i]
		if !sameTraits(h.traits, nodes[i].Node()) || !m.Balancer.Update(i, m.convert(h, nodes[i])) {
			return false
		}
		m.setPods(h, nodes[i].GetPods())
		m.generations[i] = nodes[i].GetGeneration()
	}
	return true
}

func (m *Mirror[N, R, P]) nextChanged(nodes []N, i int) int {
	if m.Unchanged != nil {
		return i + m.Unchanged(nodes[i:], m.generations[i:])
	}
	for i < len(nodes) && nodes[i].GetGeneration() == m.generations[i] {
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

func (m *Mirror[N, R, P]) reset(nodes []N) {
	hosts, converted := make([]host[P], len(nodes)), make([]balance.Node, len(nodes))
	generations, index := make([]int64, len(nodes)), make(map[string]int, len(nodes))
	for i, info := range nodes {
		h, node := &hosts[i], info.Node()
		if was, ok := m.index[node.Name]; ok {
			*h = m.hosts[was]
		}
		if h.traits == nil || !sameTraits(h.traits, node) {
			h.traits = node
		}
		m.setPods(h, info.GetPods())
		converted[i], generations[i], index[node.Name] = m.convert(h, info), info.GetGeneration(), i
	}
	for i := range m.hosts {
		if _, stays := index[m.hosts[i].traits.Name]; !stays {
			m.setPods(&m.hosts[i], nil)
		}
	}
	m.hosts, m.generations, m.index = hosts, generations, index
	m.layout++
	m.Balancer.Reset(converted)
}

// setPods finds the pods that have come and gone. The framework appends a new pod
// and fills a gap with its last one, so the two lists differ in few places.
func (m *Mirror[N, R, P]) setPods(h *host[P], pods []P) {
	var gone []P
	for i, pod := range h.pods {
		if i >= len(pods) || pods[i] != pod {
			gone = append(gone, pod)
			m.count(h, pod, -1)
		}
	}
	for i, pod := range pods {
		if i < len(h.pods) && h.pods[i] == pod {
			continue
		}
		m.count(h, pod, +1)
		if !slices.ContainsFunc(gone, func(old P) bool { return old.GetPod().UID == pod.GetPod().UID }) {
			m.landed(h.traits.Name, pod)
		}
	}
	h.pods = append(h.pods[:0], pods...)
	clear(h.pods[len(pods):cap(h.pods)])
}

func (m *Mirror[N, R, P]) count(h *host[P], pod P, delta int) {
	if m.Count != nil {
		m.Count(h.traits.Name, pod, delta)
	}
}

func (m *Mirror[N, R, P]) convert(h *host[P], info N) balance.Node {
	node := Node(h.traits, info.GetAllocatable(), m.requested(info))
	m.addUse(h, info, &node)
	if m.Watch != nil {
		m.Watch(info, node)
	}
	return node
}

func (*Mirror[N, R, P]) requested(info N) balance.Usage {
	nonZero := info.GetNonZeroRequested()
	return Usage(info.GetRequested(), len(info.GetPods()), nonZero.GetMilliCPU(), nonZero.GetMemory())
}
