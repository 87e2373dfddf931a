// Package balance decides which node a pod should go to, so that the hottest
// nodes stay cool. It knows nothing of Kubernetes.
//
// A node's utilisation of a resource is what its pods request over what it can
// allocate. The objective is the largest, over the resources, of a norm of those
// utilisations. Ψ is a smooth approximation of it (see package gradstable), and
// a pod should go where Ψ rises least. Spreading that evenly would leave no node
// with room for a large pod, so a second cost, headroom, charges a placement for
// the scarce room that it uses up.
//
// A Balancer is told of the nodes with Reset and Update, and of the sizes of
// pods with Observe. Rank then prices every node for one pod.
package balance

import (
	"fmt"
	"iter"
)

// Balancer follows one cluster under one policy. It is not safe for concurrent
// use. Its methods name a node by its index in the slice last given to Reset.
type Balancer struct {
	policy    Policy
	fleet     *fleet
	potential *potential
	headroom  headroom
	earmarks  earmarks
	ranking   Ranking
	limits    *Limits // nil when a node has changed since they were taken
}

// New returns a Balancer that has no nodes yet.
func New(policy Policy) (*Balancer, error) {
	if err := policy.validate(); err != nil {
		return nil, err
	}
	b := &Balancer{policy: policy, headroom: headroom{strength: policy.Headroom}}
	b.Reset(nil)
	return b, nil
}

// Reset replaces all nodes. The sizes of pods seen so far are kept.
func (b *Balancer) Reset(nodes []Node) {
	b.fleet = newFleet(b.policy.Resources, nodes)
	b.potential = newPotential(b.policy, b.fleet, nodes)
	b.headroom.attach(b.fleet)
	b.limits = nil
}

// Update records a node's new usage. If its name, group or capacity has changed
// too, Update does nothing and returns false, and the caller must call Reset.
func (b *Balancer) Update(index int, node Node) bool {
	row := int(b.fleet.rows[index])
	if !b.fleet.holds(row, node) {
		return false
	}
	b.headroom.count(row, -1)
	b.fleet.store(row, node)
	b.headroom.count(row, +1)
	b.potential.update(row, node.Usage)
	b.earmarks.nodeChanged(row)
	b.limits = nil
	return true
}

// Observe notes that pods of this size come, so that room is kept for more.
// Sizes that stop coming are forgotten, and a pod that fits no node even when
// empty is ignored.
func (b *Balancer) Observe(pod Pod) {
	if b.policy.Headroom > 0 {
		b.headroom.arrive(pod)
	}
}

// Recall is Observe for the pods that ran before the Balancer existed.
func (b *Balancer) Recall(pods iter.Seq[Pod]) {
	if b.policy.Headroom > 0 {
		b.headroom.recall(pods)
	}
}

// Rank prices the nodes for a pod. The Ranking is valid until the next call of
// Rank, Observe, Recall, Update or Reset. Rank fails only for a norm that has no smoothing.
func (b *Balancer) Rank(pod Pod) (*Ranking, error) {
	if err := b.potential.refresh(); err != nil {
		return nil, fmt.Errorf("balance: %w", err)
	}
	b.headroom.refresh()
	b.earmarks.refresh(&b.headroom.shapes, b.potential)
	b.ranking.start(b, pod)
	return &b.ranking, nil
}

// Fork returns a Balancer with the same policy and the same sizes of pods seen,
// but no nodes. It may run beside anything except Observe and Recall.
func (b *Balancer) Fork() *Balancer {
	fork := &Balancer{policy: b.policy, headroom: headroom{shapes: b.headroom.fork(), strength: b.policy.Headroom}}
	fork.Reset(nil)
	return fork
}
