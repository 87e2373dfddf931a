package moves

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Why a pod that may move has nowhere to go.
const (
	noRoom         = "no cooler node has room"
	nodeUnsuitable = "its node is cordoned or no longer suits it"
	worseSpread    = "a move would crowd its replicas"
	lessPreferred  = "it prefers its node"
	overLimit      = "a limit rejects the cooler nodes"
	rejectedBy     = "the cooler nodes fail the filter "
)

// expectedTargets is how many nodes are ranked at first. Most pods take the first.
const expectedTargets = 4

// trial is a pod lifted off its node, to see where else it could go. The model must
// not change until end. What a move is for is the caller's matter; whether it is
// safe is the trial's.
type trial struct {
	*Planner
	pod     *resident
	from    *host
	ranking *balance.Ranking
	// obstacle says why the best node so far was turned down.
	obstacle string

	onHost map[*host]int // the pod's siblings
	inZone map[string]int

	// These are costly, and wait until a node is worth asking about.
	replacement *v1.Pod
	wishes      preferences.Preferences
	cycles      []prefiltered
}

// prefiltered is the start of a scheduling cycle.
type prefiltered struct {
	state  fwk.CycleState
	result *fwk.PreFilterResult
	status *fwk.Status
}

func (p *Planner) lift(r *resident) (*trial, error) {
	t := &trial{Planner: p, pod: r, from: r.host, onHost: map[*host]int{}, inZone: map[string]int{}}
	p.trials++
	p.unseat(r)
	p.flush()
	if r.workload != nil {
		for sibling := range r.workload.pods {
			if h := sibling.host; h != nil && sibling.GetPod().DeletionTimestamp == nil {
				t.onHost[h]++
				t.inZone[h.zone]++
			}
		}
	}
	var err error
	if t.ranking, err = p.balancer.Rank(r.Pod); err != nil {
		t.end()
	}
	return t, err
}

// Trials counts the pods that have been lifted so far, which is most of a Planner's work.
func (p *Planner) Trials() int { return p.trials }

// end puts the pod back.
func (t *trial) end() {
	t.seat(t.pod, t.from)
	t.flush()
}

// cheapest returns the cheapest safe node among some on which no utilisation would
// rise above ceiling, or nil. It gives up at the first that costs as much as limit.
func (t *trial) cheapest(ctx context.Context, among func(*host) bool, ceiling, limit float64) (*host, balance.Explanation) {
	crowded := false
	search := balance.Search{Among: func(node int) bool {
		h := t.hosts[node]
		if heat, _ := h.raised(t.pod); heat > ceiling || h == t.from || !among(h) || t.isUnmeasured(h) {
			return false
		}
		crowds := t.crowds(h)
		crowded = crowded || crowds
		return !crowds
	}}
	for node := range t.ranking.Cheapest(expectedTargets, search) {
		h, price := t.hosts[node], t.ranking.Explain(node)
		if price.Cost >= limit {
			break
		}
		if highestAbove(t.heatWith(h, t.pod), h.heat) > ceiling {
			continue
		}
		objection := t.objection(ctx, h)
		if objection == "" {
			return h, price
		}
		if t.obstacle == "" {
			t.obstacle = objection
		}
	}
	if t.obstacle == "" && crowded {
		t.obstacle = worseSpread
	}
	return nil, balance.Explanation{}
}

// crowds reports whether the pod would have more siblings on a node, or in its zone, than it has now.
func (t *trial) crowds(h *host) bool {
	return len(t.onHost) > 0 && (t.onHost[h] > t.onHost[t.from] || t.inZone[h.zone] > t.inZone[t.from.zone])
}

// objection says why the pod's replacement may not go to a node, or is empty.
func (t *trial) objection(ctx context.Context, h *host) string {
	if t.replacement == nil {
		t.prepare(ctx)
	}
	if t.departures.has(t.pod, h) {
		return returning
	}
	if t.exceedsUse(t.pod, h) {
		return overLimit
	}
	if t.wishes.Prefers(t.from.index, h.index) {
		return lessPreferred
	}
	if limits := t.balancer.Limits(); limits != nil && limits.Check(t.pod.Pod, h.index, mirror.Amounts(h.Requested, len(h.Pods))) != nil {
		return overLimit
	}
	for _, c := range t.cycles {
		status := c.status
		if status.IsSuccess() {
			if !c.result.AllNodes() && !c.result.NodeNames.Has(h.Node().Name) {
				return nodeBound
			}
			status = t.filters.RunFilterPlugins(ctx, c.state, t.replacement, h.NodeInfo)
		}
		if !status.IsSuccess() { // An error, too: one odd pod must not stop the others' moves.
			return rejectedBy + status.Plugin()
		}
	}
	return ""
}

func (t *trial) prepare(ctx context.Context) {
	pod := t.pod.GetPod()
	t.replacement = new(*pod)
	t.replacement.Spec.NodeName, t.replacement.Status = "", v1.PodStatus{}

	// A skew within a strict constraint's bound passes the filter, and may still be worse.
	lenient := *t.replacement
	lenient.Spec.TopologySpreadConstraints = slices.Clone(pod.Spec.TopologySpreadConstraints)
	for i := range lenient.Spec.TopologySpreadConstraints {
		lenient.Spec.TopologySpreadConstraints[i].WhenUnsatisfiable = v1.ScheduleAnyway
	}
	t.wishes = t.preferences.Read(&lenient, preferences.Cluster{Nodes: t.infos, Index: t.index, Layout: t.layout}, t.ranking.Fits)

	t.prefilter(ctx)
	// Only a StatefulSet waits for the old pod to go, and pod affinity counts it until then.
	if len(t.pod.info.RequiredAffinityTerms)+len(t.pod.info.RequiredAntiAffinityTerms) > 0 && (t.pod.workload == nil || t.pod.workload.kind != statefulSet) {
		terminating := *pod
		terminating.DeletionTimestamp = &metav1.Time{}
		t.from.AddPod(&terminating)
		t.prefilter(ctx)
		_ = t.from.RemovePod(klog.FromContext(ctx), &terminating) // It was just added.
	}
}

func (t *trial) prefilter(ctx context.Context) {
	c := prefiltered{state: framework.NewCycleState()}
	c.result, c.status, _ = t.filters.RunPreFilterPlugins(ctx, c.state, t.replacement)
	t.cycles = append(t.cycles, c)
}

// carryOut makes a move in the model.
func (p *Planner) carryOut(r *resident, to *host) Move {
	from := r.host
	_, lowered := from.lowered(r)
	_, raised := to.raised(r)
	utilization := func(h *host, resource int) float64 { return h.heat[resource] / p.resources[resource].Weight }
	m := Move{
		Pod:  r.GetPod(),
		From: End{Node: from.Node().Name, Resource: p.resources[lowered].Name, Before: utilization(from, lowered)},
		To:   End{Node: to.Node().Name, Resource: p.resources[raised].Name, Before: utilization(to, raised)},
	}
	p.unseat(r)
	p.seat(r, to)
	p.flush()
	m.From.After, m.To.After = utilization(from, lowered), utilization(to, raised)
	return m
}
