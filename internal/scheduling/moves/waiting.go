package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"

	v1 "k8s.io/api/core/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
)

// mostWaiting bounds the kinds of waiting pod that moves give way to. Each is asked about each new node.
const mostWaiting = 64

// waitingPods are the pods, of any scheduler, that fit nowhere.
type waitingPods struct {
	pods   []*pod // the most urgent first, and one of each kind
	cycles map[*pod]cycle
	bare   map[*node]*framework.NodeInfo // a node with only its own pods
}

func (p *Planner) findWaiting() {
	p.waiting = waitingPods{cycles: map[*pod]cycle{}, bare: map[*node]*framework.NodeInfo{}}
	pending := slices.DeleteFunc(slices.Collect(maps.Values(p.pending)), func(pod *pod) bool {
		return pod.node != nil || pod.object.DeletionTimestamp != nil || len(pod.object.Spec.SchedulingGates) > 0
	})
	slices.SortFunc(pending, func(a, b *pod) int {
		return cmp.Or(
			cmp.Compare(corev1helpers.PodPriority(b.object), corev1helpers.PodPriority(a.object)),
			a.object.CreationTimestamp.Compare(b.object.CreationTimestamp.Time),
			cmp.Compare(a.name(), b.name()),
		)
	})
	seen := map[podKind]bool{}
	for _, pod := range pending {
		if len(p.waiting.pods) == mostWaiting {
			return
		}
		if kind := p.kindOf(pod); !seen[kind] {
			seen[kind] = true
			if isUnschedulable(pod.object) || !slices.ContainsFunc(p.nodes, func(n *node) bool { return p.hasRoom(n, pod) }) {
				p.waiting.pods = append(p.waiting.pods, pod)
			}
		}
	}
}

func isUnschedulable(pod *v1.Pod) bool {
	_, scheduled := podutil.GetPodCondition(&pod.Status, v1.PodScheduled)
	return scheduled != nil && scheduled.Reason == v1.PodReasonUnschedulable
}

func (p *Planner) hasRoom(n *node, waiting *pod) bool {
	size := p.sizeOf(waiting)
	return p.Members(size.Reach)[n.index] && fitsIn(free(n.NodeInfo), size) && !p.exceedsLimits(n, size)
}

// whoWants returns a waiting pod that a node's room is of use to, or nil.
func (p *Planner) whoWants(ctx context.Context, n *node) *pod {
	for _, waiting := range p.waiting.pods {
		if waiting.node == nil && p.lacksOnlyRoom(ctx, n, waiting) {
			return waiting
		}
	}
	return nil
}

// lacksOnlyRoom reports whether a waiting pod has no room on a node, and could run there if that were empty.
func (p *Planner) lacksOnlyRoom(ctx context.Context, n *node, waiting *pod) bool {
	if !p.Members(p.sizeOf(waiting).Reach)[n.index] || p.hasRoom(n, waiting) {
		return false
	}
	if _, known := p.waiting.cycles[waiting]; !known {
		p.waiting.cycles[waiting] = p.preFilter(ctx, waiting.object)
	}
	if p.waiting.bare[n] == nil {
		bare := framework.NewNodeInfo()
		bare.SetNode(n.Node())
		for _, pod := range n.pods {
			if mirror.BelongsToNode(pod.object) {
				bare.AddPodInfo(pod.info)
			}
		}
		p.waiting.bare[n] = bare
	}
	return p.filter(ctx, p.waiting.cycles[waiting], p.waiting.bare[n]) == ""
}

// BlockedBy returns a waiting pod for whose sake the last search left a move unmade, or nil.
func (p *Planner) BlockedBy() *v1.Pod { return p.round.blockedBy }
