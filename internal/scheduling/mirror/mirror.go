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
	// IsNew, if set, says whether a pod that has come to a node is an arrival that
	// headroom should hear of, whatever its scheduler.
	IsNew func(*v1.Pod) bool
	// Relayout, if set, hears of a new layout. Watch, if set, then sees every node, and
	// afterwards each that has changed.
	Relayout func(nodes []N)
	Watch    func(index int, info N, node balance.Node)

	nodes       []seen[P]
	generations []int64
	index       map[string]int
	layout      int
	members     map[*balance.Reach][]bool
	arrivals    arrivals
	use         *usage.Estimates
}

// seen is a node as it was last read.
type seen[P PodInfo] struct {
	traits *v1.Node // the oldest state with today's labels and taints
	pods   []P
	use    nodeUse
	limits limitSum
}

// Index maps a node's name to its place in the list last given to Sync, by which
// the Balancer knows it. The map never changes; a new layout gets a new map.
func (m *Mirror[N, R, P]) Index() map[string]int { return m.index }

// Layout changes whenever the list of nodes does, or a node's labels, taints or capacity.
func (m *Mirror[N, R, P]) Layout() int { return m.layout }

// Members says of each node whether it is within a Reach. The caller must not change that.
func (m *Mirror[N, R, P]) Members(reach *balance.Reach) []bool {
	members, known := m.members[reach]
	if !known {
		if m.members == nil || len(m.members) == maxReaches {
			m.members = map[*balance.Reach][]bool{}
		}
		members = make([]bool, len(m.nodes))
		for i := range m.nodes {
			members[i] = reach.Allows(m.nodes[i].traits)
		}
		m.members[reach] = members
	}
	return members
}

// Sync brings the Balancer up to date with all of the snapshot's nodes.
func (m *Mirror[N, R, P]) Sync(nodes []N) {
	if len(nodes) != len(m.nodes) || !m.update(nodes) {
		m.reset(nodes)
	}
	m.arrivals.report(m.Balancer)
}

// update reads the nodes that have changed, unless the layout has.
func (m *Mirror[N, R, P]) update(nodes []N) bool {
	// No two states of any nodes share a generation, so a list in a new order shows too.
	for i := m.nextChanged(nodes, 0); i < len(nodes); i = m.nextChanged(nodes, i+1) {
		if !m.Update(i, nodes[i]) {
			return false
		}
	}
	return true
}

// Update is Sync for a caller that knows which node has changed. It reports false if
// more than that node's pods have, which takes a Sync.
func (m *Mirror[N, R, P]) Update(index int, info N) bool {
	last := &m.nodes[index]
	if !sameTraits(last.traits, info.Node()) {
		return false
	}
	node := m.convert(last, info)
	if !m.Balancer.Update(index, node) {
		return false
	}
	m.setPods(last, info.GetPods())
	m.generations[index] = info.GetGeneration()
	m.watch(index, info, node)
	return true
}

// Preview converts a copy of the node at some index that has other pods, and changes nothing.
func (m *Mirror[N, R, P]) Preview(index int, info N) balance.Node {
	return m.convert(&seen[P]{traits: m.nodes[index].traits}, info)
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

func (m *Mirror[N, R, P]) reset(infos []N) {
	m.Reaches.forgetTaints()
	for _, info := range infos {
		m.Reaches.noteTaints(info.Node())
	}
	if m.Relayout != nil {
		m.Relayout(infos)
	}
	nodes, converted := make([]seen[P], len(infos)), make([]balance.Node, len(infos))
	generations, index := make([]int64, len(infos)), make(map[string]int, len(infos))
	for i, info := range infos {
		last, node := &nodes[i], info.Node()
		if was, ok := m.index[node.Name]; ok {
			*last = m.nodes[was]
		}
		if last.traits == nil || !sameTraits(last.traits, node) {
			last.traits = node
		}
		m.setPods(last, info.GetPods())
		converted[i] = m.convert(last, info)
		generations[i] = info.GetGeneration()
		index[node.Name] = i
		m.watch(i, info, converted[i])
	}
	for i := range m.nodes {
		if _, stays := index[m.nodes[i].traits.Name]; !stays {
			m.setPods(&m.nodes[i], nil)
		}
	}
	m.nodes, m.generations, m.index = nodes, generations, index
	m.layout++
	m.members = nil
	m.Balancer.Reset(converted)
}

func (m *Mirror[N, R, P]) watch(index int, info N, node balance.Node) {
	if m.Watch != nil {
		m.Watch(index, info, node)
	}
}

// setPods finds the pods that have come and gone. The framework appends a new pod
// and fills a gap with its last one, so the two lists differ in few places.
func (m *Mirror[N, R, P]) setPods(last *seen[P], pods []P) {
	var gone []P
	for i, pod := range last.pods {
		if i >= len(pods) || pods[i] != pod {
			gone = append(gone, pod)
			m.count(last, pod, -1)
		}
	}
	for i, pod := range pods {
		if i < len(last.pods) && last.pods[i] == pod {
			continue
		}
		m.count(last, pod, +1)
		if !slices.ContainsFunc(gone, func(old P) bool { return old.GetPod().UID == pod.GetPod().UID }) {
			m.landed(last.traits.Name, pod)
		}
	}
	last.pods = append(last.pods[:0], pods...)
	clear(last.pods[len(pods):cap(last.pods)])
}

func (m *Mirror[N, R, P]) count(last *seen[P], pod P, delta int) {
	if m.Count != nil {
		m.Count(last.traits.Name, pod, delta)
	}
}

func (m *Mirror[N, R, P]) convert(last *seen[P], info N) balance.Node {
	node := Node(last.traits, info.GetAllocatable(), m.requested(info))
	m.addLimitsToNode(last, info, &node)
	m.addUse(last, info, &node)
	return node
}

func (*Mirror[N, R, P]) requested(info N) balance.Usage {
	nonZero := info.GetNonZeroRequested()
	return Usage(info.GetRequested(), len(info.GetPods()), nonZero.GetMilliCPU(), nonZero.GetMemory())
}
