package cluster

import (
	"cmp"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Whether a pod may move can change while its node does not, as when its workload is
// scaled. So all nodes are judged again after rejudgeAfter. A scheduling cycle takes
// rejudgeAtOnce of them, which is a few milliseconds of work.
const (
	rejudgeAfter  = 30 * time.Second
	rejudgeAtOnce = 32
)

// UsesNode reports whether a pod keeps its node in use for longer than it takes to stop.
func UsesNode(pod *v1.Pod) bool { return pod.DeletionTimestamp == nil && !mirror.BelongsToNode(pod) }

// judged is what a node's pods mean for sparing it, at one generation. New estimates of
// use, or a new node, have every node read again, and must not have every pod judged again.
type judged struct {
	generation int64
	spares.Node
}

func (m *Model) resetSpares(infos []fwk.NodeInfo) {
	nodes, byName := make([]*v1.Node, len(infos)), make(map[string]*judged, len(infos))
	for i, info := range infos {
		nodes[i] = info.Node()
		byName[nodes[i].Name] = cmp.Or(m.judged[nodes[i].Name], &judged{generation: -1})
	}
	m.judged, m.prices = byName, m.profile.Prices.Load()
	m.Spares.Reset(nodes, m.prices)
}

func (m *Model) describe(index int, info fwk.NodeInfo, node balance.Node) spares.Node {
	last := m.judged[node.Name]
	if last.generation != info.GetGeneration() || m.IsKept != nil {
		*last = judged{info.GetGeneration(), m.judgePods(index, info)}
	}
	described := last.Node
	described.Node = node
	return described
}

func (m *Model) judgePods(index int, info fwk.NodeInfo) spares.Node {
	described := spares.Node{Kept: m.isKept(index)}
	var own framework.Resource
	ownPods := 0
	for _, p := range info.GetPods() {
		if !mirror.BelongsToNode(p.GetPod()) {
			described.InUse = described.InUse || p.GetPod().DeletionTimestamp == nil
			continue
		}
		size := p.CalculateResource()
		own.MilliCPU += size.Non0CPU
		own.Memory += size.Non0Mem
		own.EphemeralStorage += size.Resource.GetEphemeralStorage()
		ownPods++
	}
	described.Own = mirror.Amounts(&own, ownPods)
	return described
}

func (m *Model) isKept(index int) bool {
	if m.IsKept != nil {
		return m.IsKept(index)
	}
	node := m.Nodes[index].(*framework.NodeInfo) // The framework has no other kind.
	return pods.WhyNodeStays(node.Node()) != "" ||
		slices.ContainsFunc(node.Pods, func(p fwk.PodInfo) bool { return !m.judge.KeepsNode(p.GetPod(), node).MayMove() })
}

func (m *Model) renewJudge() {
	now := m.profile.Clock.Now()
	if m.judge != nil && now.Sub(m.judgedAt) < rejudgeAfter {
		return
	}
	// The first Sync reads every node anyway. A round that has not ended goes on.
	if m.judge == nil {
		m.rejudged = len(m.Nodes)
	} else if m.rejudged >= len(m.Nodes) {
		m.rejudged = 0
	}
	m.judge, m.judgedAt = m.profile.Rules.At(now), now
}

func (m *Model) rejudge() {
	for end := min(m.rejudged+rejudgeAtOnce, len(m.Nodes)); m.rejudged < end; m.rejudged++ {
		last := m.judged[m.Nodes[m.rejudged].Node().Name]
		last.Kept = m.isKept(m.rejudged)
		m.Spares.SetKept(m.rejudged, last.Kept)
	}
}
