package moves

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// autoscalerDelay is how long a pod waits before room is made for it. Cluster Autoscaler
	// and Karpenter both take up to ten seconds to say that they are adding a node.
	autoscalerDelay = 15 * time.Second
	// roomTrials is on how many nodes making room is tried, those that need the fewest moves first.
	roomTrials = 16
)

// makeRoom makes the fewest moves after which one of the profile's waiting pods fits a node.
func (p *Planner) makeRoom(ctx context.Context) []Move {
	for _, waiting := range p.waiting.pods {
		object := waiting.object
		// One with a nominated node is preempting.
		if waiting.node != nil || object.Spec.SchedulerName != p.profile.Name || object.Status.NominatedNodeName != "" ||
			p.now.Sub(object.CreationTimestamp.Time) < autoscalerDelay || p.progress.Busy.Has(waiting.workload.key) || p.round.stuck.Has(object.UID) {
			continue
		}
		best := p.bestNodeFor(ctx, waiting)
		if best == nil || p.NodeIsComing != nil && p.NodeIsComing(object) {
			p.round.stuck.Insert(object.UID)
			continue
		}
		step := p.clearFor(ctx, waiting, best)
		if step != nil {
			p.apply(change{pod: waiting, to: best, before: waiting.info, after: waiting.info})
			p.findWaiting()
		}
		return step
	}
	return nil
}

// bestNodeFor returns the node on which the fewest moves make room for a pod, or nil.
func (p *Planner) bestNodeFor(ctx context.Context, waiting *pod) (best *node) {
	cycle, least := p.preFilter(ctx, waiting.object), map[*node]int{}
	var nodes []*node
	for _, n := range p.nodes {
		if p.hasRoom(n, waiting) && p.filter(ctx, cycle, n.NodeInfo) == "" {
			return nil // It is about to be placed.
		}
		if !n.closed && p.lacksOnlyRoom(ctx, n, waiting) {
			if least[n] = p.leastMovesFor(waiting, n); least[n] <= p.chainLimit() {
				nodes = append(nodes, n)
			}
		}
	}
	slices.SortStableFunc(nodes, func(a, b *node) int { return least[a] - least[b] })
	fewest := longestChain + 1
	for _, n := range nodes[:min(len(nodes), roomTrials)] {
		if least[n] >= fewest {
			break
		}
		start := len(p.log)
		if step := p.clearFor(ctx, waiting, n); step != nil && len(step) < fewest {
			best, fewest = n, len(step)
		}
		p.rollBack(start)
	}
	return best
}

// leastMovesFor returns how many of a node's pods must go for a waiting one to fit, if each
// has somewhere to go. That is more than longestChain if they cannot make the room.
func (p *Planner) leastMovesFor(waiting *pod, n *node) int {
	size, left := p.sizeOf(waiting), free(n.NodeInfo)
	movable := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool { return !p.mayMove(pod) })
	for moves := 0; moves <= longestChain; moves++ {
		if fitsIn(left, size) {
			return moves
		}
		if len(movable) == 0 {
			break
		}
		p.sortByHelp(movable, size, left)
		for i := range left {
			left[i].Value += p.sizeOf(movable[0]).Requests.Of(left[i].Resource)
		}
		movable = movable[1:]
	}
	return longestChain + 1
}

// sortByHelp puts first the pod that frees most of what some room lacks, and of equals the smallest.
func (p *Planner) sortByHelp(pods []*pod, wanted *size, left balance.Amounts) {
	help := func(pod *pod) (sum float64) {
		for _, want := range wanted.Requests {
			if lacking := want.Value - left.Of(want.Resource); lacking > 0 {
				sum += min(float64(p.sizeOf(pod).Requests.Of(want.Resource))/float64(lacking), 1)
			}
		}
		return sum
	}
	slices.SortFunc(pods, func(a, b *pod) int {
		return cmp.Or(cmp.Compare(help(b), help(a)), cmp.Compare(p.shareOf(a), p.shareOf(b)), cheaperFirst(a, b))
	})
}

// clearFor moves pods off a node until a waiting one may run there, or moves none.
func (p *Planner) clearFor(ctx context.Context, waiting *pod, n *node) (step []Move) {
	start := len(p.log)
	movable := slices.DeleteFunc(slices.Clone(n.pods), func(pod *pod) bool { return !p.mayMove(pod) })
	for ; !p.hasRoom(n, waiting) && len(movable) > 0 && len(step) < p.chainLimit(); movable = movable[1:] {
		p.sortByHelp(movable, p.sizeOf(waiting), free(n.NodeInfo))
		if to, _ := p.try(ctx, movable[0], aim{method: MakeRoom, ceilings: p.noCeilings()}); to != nil {
			move := p.move(MakeRoom, movable[0], to)
			move.For, move.Follows = waiting.object, len(step) > 0
			step = append(step, move)
		}
	}
	if !p.hasRoom(n, waiting) || p.filter(ctx, p.preFilter(ctx, waiting.object), n.NodeInfo) != "" {
		p.rollBack(start)
		return nil
	}
	return step
}
