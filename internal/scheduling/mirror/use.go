package mirror

import (
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// SetUse makes the next Sync, and each Arrive after it, count expected use too. The
// Balancer needs a usage.Policy for that. While no node is measured, requests alone count.
func (m *Mirror[N, R, P]) SetUse(e *usage.Estimates) {
	if e.Status().Measured == 0 {
		e = nil
	}
	if e == m.use {
		return
	}
	m.use = e
	m.Distrust()
	if e != nil {
		e.Reweigh(m.Balancer)
	}
}

// Use returns the estimates that count, or nil if none do.
func (m *Mirror[N, R, P]) Use() *usage.Estimates { return m.use }

// UseOf returns the use to expect of the node at some index, while Use is not nil.
// Info may be a copy with other pods. Calls may run beside each other.
func (m *Mirror[N, R, P]) UseOf(index int, info N) usage.NodeLoad {
	if info.GetGeneration() == m.generations[index] {
		return m.nodes[index].use.NodeLoad
	}
	return usage.OfNode(m.use, info.Node().Name, m.requested(info), info.GetPods(), m.PodUsage)
}

// nodeUse is a node's load, with the generation and the number of pods that it was taken
// of. The trial of a pod group changes only the latter.
type nodeUse struct {
	usage.NodeLoad
	generation int64
	pods       int
}

func (m *Mirror[N, R, P]) addUse(last *seen[P], info N, node *balance.Node) {
	if m.use == nil {
		return
	}
	now, ok := nodeUse{generation: info.GetGeneration(), pods: len(info.GetPods())}, false
	if now.generation == last.use.generation && now.pods == last.use.pods {
		now.NodeLoad, ok = m.use.Renew(node.Name, node.Usage, last.use.NodeLoad)
	}
	if !ok {
		now.NodeLoad = usage.OfNode(m.use, node.Name, node.Usage, info.GetPods(), m.PodUsage)
	}
	last.use = now
	last.use.AddTo(node)
}
