package moves

import (
	"cmp"
	"context"
	"iter"
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Why a pod that may move has nowhere to go.
const (
	noCoolerNode   = "no cooler node has room"
	noRoomInTarget = "no node that suits it has room under the target"
	nodeUnsuitable = "its node is cordoned or no longer suits it"
	worseSpread    = "a move would crowd its replicas, or spread them less evenly over zones"
	lessPreferred  = "it prefers its node"
	overLimit      = "a limit rejects the other nodes"
	scarceRoom     = "a move would take room that is kept for larger pods"
	returning      = "its workload was moved off the other nodes within a day"
	wantedBy       = "a move would take room from the waiting pod "
)

const (
	// expectedTargets is how many nodes are ranked at first. Most pods take the first.
	expectedTargets = 4
	// sampleSize is how many of a large cluster's needed nodes are ranked for a pod that
	// only needs room under the target. kube-scheduler takes as few.
	sampleSize = 100
)

// aim is what a method asks of a pod's new node. Whether that is safe is the trial's matter.
type aim struct {
	method Method
	// ceilings is the most heat, by resource, that the move may leave the node with.
	ceilings []float64
	// among, if set, narrows the nodes.
	among func(*node) bool
}

// vacates reports whether the pod's node is to hold fewer pods for good. Its replicas
// are then spread among the other nodes, and so more thickly.
func (a *aim) vacates() bool { return a.method == Empty || a.method == MakeRoom }

// trial is a pod lifted off its node, to see where else it could go. The model must
// not change until putBack.
type trial struct {
	*Planner
	pod      *pod
	from     *node
	size     *size // of the replacement
	ranking  *cluster.Ranking
	replicas distribution // the others
	cycles   []cycle      // nil until a node is worth asking the filters about
	// obstacle says why the best node so far was turned down.
	obstacle string
}

// lift returns nil if the search has to end, and then sets p.err.
func (p *Planner) lift(ctx context.Context, pod *pod, a *aim) *trial {
	if p.err = cmp.Or(p.err, ctx.Err()); p.err != nil {
		return nil
	}
	p.trials++
	t := &trial{Planner: p, pod: pod, from: pod.node, size: p.replacementOf(pod)}
	choice := p.choiceFor(t.size.Reach)
	p.relocate(pod, nil, pod.info, pod.moved)
	t.replicas = distributionOf(pod.workload)
	if t.ranking, p.err = p.Rank(preferring(t.size.info.Pod, a.vacates()), t.size.Pod, choice); p.err != nil {
		t.putBack()
		return nil
	}
	return t
}

func (t *trial) putBack() { t.relocate(t.pod, t.from, t.pod.info, t.pod.moved) }

// choiceFor returns the spares of a reach, as they were when the step began. Emptying
// a spare changes none, so they last through such steps.
func (p *Planner) choiceFor(reach *balance.Reach) *spares.Choice {
	if p.Spares == nil {
		return nil
	}
	if p.choices[reach] == nil {
		p.choices[reach] = p.Spares.Choose(p.Members(reach))
	}
	return p.choices[reach]
}

// preferring returns the pod with all its spreading constraints as preferences: a skew
// within a strict one's bound passes the filter, and may still be worse. A node that is
// vacated is no measure of spreading over nodes, which keepsSpread judges then.
func preferring(pod *v1.Pod, vacates bool) *v1.Pod {
	lenient := *pod
	lenient.Spec.TopologySpreadConstraints = nil
	for _, constraint := range pod.Spec.TopologySpreadConstraints {
		constraint.WhenUnsatisfiable = v1.ScheduleAnyway
		if vacates && constraint.TopologyKey == v1.LabelHostname {
			constraint.WhenUnsatisfiable = v1.DoNotSchedule // which states no preference
		}
		lenient.Spec.TopologySpreadConstraints = append(lenient.Spec.TopologySpreadConstraints, constraint)
	}
	return &lenient
}

// try returns the first safe node for a pod that serves an aim, or else what stands in the way.
func (p *Planner) try(ctx context.Context, pod *pod, a aim) (to *node, obstacle string) {
	t := p.lift(ctx, pod, &a)
	if t == nil {
		return nil, ""
	}
	defer t.putBack()
	for to := range t.safeNodes(ctx, &a) {
		return to, ""
	}
	return nil, t.obstacle
}

// safeNodes yields in order the nodes that serve an aim, and to which the pod may safely go.
func (t *trial) safeNodes(ctx context.Context, a *aim) iter.Seq[*node] {
	return func(yield func(*node) bool) {
		if !t.Members(t.size.Reach)[t.from.index] { // It could not come back.
			t.obstacle = nodeUnsuitable
			return
		}
		mostOnNode, crowded := t.mostOnNode(a), false
		for index := range t.candidates(a, func(index int) bool {
			n := t.nodes[index]
			if n == t.from || n.closed || !n.staysUnder(t.size, a.ceilings) || a.among != nil && !a.among(n) {
				return false
			}
			keepsSpread := t.replicas.keepsSpread(t.from, n, mostOnNode)
			crowded = crowded || !keepsSpread
			return keepsSpread
		}) {
			n := t.nodes[index]
			if t.overflows(n, a.ceilings) {
				continue
			}
			if objection := t.objection(ctx, n, a); objection != "" {
				t.obstacle = cmp.Or(t.obstacle, objection)
			} else if !yield(n) {
				return
			}
		}
		if crowded {
			t.obstacle = cmp.Or(t.obstacle, worseSpread)
		}
	}
}

// candidates yields the eligible nodes that have room, in the scheduler's order.
func (t *trial) candidates(a *aim, eligible func(index int) bool) iter.Seq[int] {
	return func(yield func(int) bool) {
		sample := t.sample(a, eligible)
		t.ranking.Sort(sample)
		for _, index := range sample {
			if !yield(index) {
				return
			}
		}
		for index := range t.ranking.Nodes(expectedTargets, eligible) {
			if !slices.Contains(sample, index) && !yield(index) {
				return
			}
		}
	}
}

// sample returns the eligible needed nodes among those that follow the pod's own. It keeps
// the cost of a plan for a target in proportion to the size of the cluster.
func (t *trial) sample(a *aim, eligible func(index int) bool) (sample []int) {
	if a.method != Empty && a.method != Relieve || len(t.nodes) <= 2*sampleSize {
		return nil
	}
	for i := 1; i < len(t.nodes) && len(sample) < sampleSize; i++ {
		index := (t.from.index + i) % len(t.nodes)
		if !t.ranking.Target.Spare(index) && eligible(index) && t.costs().Fits(index) {
			sample = append(sample, index)
		}
	}
	return sample
}

func (t *trial) costs() *balance.Ranking { return t.ranking.Ranking }

// overflows is the exact test, of which staysUnder is an estimate.
func (t *trial) overflows(n *node, ceilings []float64) bool {
	for i, heat := range t.heatWith(n, t.size) {
		if heat > max(n.heat[i], ceilings[i]) {
			return true
		}
	}
	return false
}

// objection says why the pod's replacement may not go to a node, or is empty.
func (t *trial) objection(ctx context.Context, n *node, a *aim) string {
	if _, left := t.departures[departure{t.pod.workload.key, n.name}]; left && a.method != MakeRoom {
		return returning
	}
	if t.exceedsLimits(n, t.size) {
		return overLimit
	}
	if t.ranking.Preferences.Prefers(t.from.index, n.index) {
		return lessPreferred
	}
	if t.costs().Strands(n.index) {
		return scarceRoom
	}
	if t.cycles == nil {
		t.startCycles(ctx)
	}
	for _, c := range t.cycles {
		if rejection := t.filter(ctx, c, n.NodeInfo); rejection != "" {
			return rejection
		}
	}
	// Room is made for one pod at a time, whichever others wait.
	if waiting := t.whoWants(ctx, n); waiting != nil && a.method != MakeRoom {
		t.round.blockedBy = waiting.object
		return wantedBy + waiting.name()
	}
	return ""
}

// exceedsLimits reports whether the plugin's own filter would reject a node.
func (p *Planner) exceedsLimits(n *node, s *size) bool {
	if limits := p.Balancer.Limits(); limits != nil && limits.Check(s.Pod, n.index, p.Requested(n.index, n.NodeInfo)) != nil {
		return true
	}
	return p.ExceedsUse(n.index, n.NodeInfo, s.info.Pod, s.Usage) != nil
}

// startCycles runs the PreFilter plugins for each state that the replacement may meet.
func (t *trial) startCycles(ctx context.Context) {
	replacement, old := t.size.info, *t.pod.object
	t.cycles = []cycle{t.preFilter(ctx, replacement.Pod)}
	counted := len(replacement.RequiredAffinityTerms)+len(replacement.RequiredAntiAffinityTerms) > 0
	switch {
	case t.judge.Surges(&old): // The old pod still runs, and spreading counts it too.
		counted = counted || len(old.Spec.TopologySpreadConstraints) > 0
	case t.pod.workload.key.Kind == pods.StatefulSet: // Only a StatefulSet waits for the old pod to go.
		counted = false
	default:
		old.DeletionTimestamp = &metav1.Time{}
	}
	if counted {
		info, _ := framework.NewPodInfo(&old) // As in Add.
		t.from.AddPodInfo(info)
		t.cycles = append(t.cycles, t.preFilter(ctx, replacement.Pod))
		_ = t.from.RemovePod(klog.FromContext(ctx), &old) // It was just added.
	}
}

// move makes a move in the model.
func (p *Planner) move(method Method, pod *pod, to *node) Move {
	from, replacement := pod.node, p.replacementOf(pod)
	_, lowered := from.lowered(p.sizeOf(pod))
	_, raised := to.raised(replacement)
	m := Move{
		Method: method, Pod: pod.object, Replacement: replacement.info.Pod, Surge: p.judge.Surges(pod.object),
		From: End{Node: from.name, Resource: p.resources[lowered].Name},
		To:   End{Node: to.name, Resource: p.resources[raised].Name},
	}
	m.From.Before, _ = p.utilization(from, lowered)
	m.To.Before, _ = p.utilization(to, raised)
	p.apply(change{pod, from, to, pod.info, replacement.info, pod.moved})
	m.From.After, m.From.StandIns = p.utilization(from, lowered)
	m.To.After, m.To.StandIns = p.utilization(to, raised)
	return m
}
