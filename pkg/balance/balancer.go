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
// A pod is priced within its reach, the nodes that it may use, as if there were no
// others: Ψ, its scale and headroom are all taken over those nodes alone.
//
// A Balancer is told of the nodes with Reset and Update, of the pods that have come with
// Observe, and of those to come with Expect and SetPossible. Rank then prices every node for one pod.
package balance

import (
	"fmt"
	"iter"
	"slices"
)

// maxViews bounds the memory, and the work for each change of a node. A reach that
// has dropped out costs a few passes over its nodes when it is next asked for.
const maxViews = 32

// Balancer follows one cluster under one policy. It is not safe for concurrent
// use. Its methods name a node by its index in the slice last given to Reset.
type Balancer struct {
	policy            Policy
	fleet             *fleet
	whole             *potential // of all nodes, for limits and summaries; it prices nothing
	reaches           reaches
	history, possible history // the pods that have come, and those that may
	bookings          bookings
	views             []*view // the one last used comes last
	ranking           Ranking
	limits            *Limits // nil when a node has changed since they were taken
}

// New returns a Balancer that has no nodes yet.
func New(policy Policy) (*Balancer, error) {
	if err := policy.validate(); err != nil {
		return nil, err
	}
	b := &Balancer{policy: policy}
	b.Reset(nil)
	return b, nil
}

// Reset replaces all nodes. The sizes of pods seen so far are kept.
func (b *Balancer) Reset(nodes []Node) {
	b.fleet = newFleet(b.policy.Resources, nodes)
	b.whole = newPotential(b.policy, b.fleet)
	b.reaches.reset(nodes)
	b.views, b.limits = nil, nil
	b.resetBookings()
}

// Update records a node's new usage. If its name, group, traits or capacity has
// changed too, Update does nothing and returns false, and the caller must call Reset.
func (b *Balancer) Update(index int, node Node) bool {
	row := int(b.fleet.rows[index])
	if !b.fleet.holds(row, node) || b.reaches.nodes[index].traits != node.Traits {
		return false
	}
	b.fleet.store(row, node)
	if b.reaches.update(index, node) {
		b.views = nil
	}
	b.rowChanged(row)
	b.rebookIfTaken(row)
	b.limits = nil
	return true
}

func (b *Balancer) rowChanged(row int) {
	b.whole.update(row)
	for _, v := range b.views {
		v.nodeChanged(int(b.fleet.nodes[row].index))
	}
}

// Observe notes that pods of this size come, so that room is kept for more.
// Sizes that stop coming are forgotten, and a pod that fits no node even when
// empty is ignored.
func (b *Balancer) Observe(pod Pod) {
	if b.remember(pod) && b.history.age() {
		b.views = nil
	}
}

// Recall is Observe for the pods that ran before the Balancer existed.
func (b *Balancer) Recall(pods iter.Seq[Pod]) {
	for pod := range pods {
		b.remember(pod)
	}
}

// SetPossible names the pods that may come, in place of those last named. Room is kept
// for each as if one like it had just been observed.
func (b *Balancer) SetPossible(pods []Pod) {
	b.possible, b.views = history{}, nil
	for _, pod := range pods {
		if b.policy.Headroom > 0 { // It may fit a node that is yet to come.
			b.possible.add(reachOf(pod), sighting{requests: positive(pod.Requests), count: 1})
		}
	}
}

func (b *Balancer) remember(pod Pod) bool {
	if b.policy.Headroom == 0 {
		return false
	}
	seen := sighting{node: pod.Node, requests: positive(pod.Requests), count: 1}
	demands, complete := b.fleet.demands(nil, seen.requests)
	if !complete || len(demands) == 0 || pod.Node == "" && !b.fleet.couldHold(demands, b.reaches.of(reachOf(pod))) {
		return false
	}
	s, dropped := b.history.add(reachOf(pod), seen)
	for _, v := range b.views {
		v.headroom.forget(dropped)
		v.see(s, seen, &b.reaches)
	}
	return true
}

// Rank prices the nodes for a pod. The Ranking is valid until the next call of Rank, or
// of a method that tells of nodes or pods. Rank fails only for a norm that has no smoothing.
func (b *Balancer) Rank(pod Pod) (*Ranking, error) {
	err := b.bookBefore(pod)
	if err == nil {
		err = b.ranking.start(b, b.reaches.of(reachOf(pod)), pod)
	}
	if err != nil {
		return nil, fmt.Errorf("balance: %w", err)
	}
	return &b.ranking, nil
}

// viewOf returns the view of some nodes, with their present loads.
func (b *Balancer) viewOf(members nodeSet) *view {
	var v *view
	if i := slices.IndexFunc(b.views, func(v *view) bool { return v.members == members }); i >= 0 {
		v = b.views[i]
		b.views = slices.Delete(b.views, i, i+1)
	} else if v = newView(b, members); len(b.views) == maxViews {
		b.views = slices.Delete(b.views, 0, 1)
	}
	b.views = append(b.views, v)
	v.catchUp(b.fleet)
	return v
}

// Fork returns a Balancer with the same policy and the same sizes of pods seen and possible,
// but no nodes and no bookings. It may run beside anything except Observe, Recall and SetPossible.
func (b *Balancer) Fork() *Balancer {
	fork := &Balancer{policy: b.policy, history: b.history.clone(), possible: b.possible.clone()}
	fork.Reset(nil)
	return fork
}
