package simulator

import (
	"cmp"
	"context"
	"errors"
	"slices"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// Explain runs one scheduling cycle for a pod that is not in the cluster. Use may be nil.
func Explain(ctx context.Context, s Scheduler, snap *snapshot.Snapshot, use *usage.Estimates, pod *v1.Pod) (*figures.Decision, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := newCluster(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := c.restore(snap); err != nil {
		return nil, err
	}
	c.meters.know(use)
	pod, state := c.own(pod, ""), framework.NewCycleState()
	chosen, err := c.choose(ctx, state, pod)
	d := &figures.Decision{Plugin: plugin.Name}
	filter := func(info fwk.NodeInfo) *fwk.Status { return c.profile.RunFilterPlugins(ctx, state, pod, info) }
	if fitErr, ok := errors.AsType[*framework.FitError](err); ok {
		// If a PreFilter plugin refused the pod, the filters cannot be run.
		d.Failure = fitErr.Error()
		filter = func(info fwk.NodeInfo) *fwk.Status { return fitErr.Diagnosis.NodeToStatus.Get(info.Node().Name) }
	} else if err != nil {
		return nil, err
	}

	infos, err := c.snapshot.NodeInfos().List()
	if err != nil {
		return nil, err
	}
	size := (&framework.PodInfo{Pod: pod}).CalculateResource()
	var feasible []fwk.NodeInfo
	names, explained, place := make([]string, len(infos)), map[string]plugin.Explanation{}, map[string]int{}
	for i, info := range infos {
		names[i] = info.Node().Name
	}
	// Those that pass the filters are put in order apart, as the others may lie outside the pod's reach.
	passes := func(name string) bool {
		info, err := c.snapshot.Get(name)
		return err == nil && filter(info).IsSuccess()
	}
	for _, some := range [][]string{names, slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !passes(name) })} {
		for i, e := range plugin.Explain(state, some...) {
			explained[e.Node], place[e.Node] = e, i
		}
	}
	for _, info := range infos {
		name := info.Node().Name
		e := explained[name]
		candidate := figures.Candidate{Explanation: e.Explanation, StandIns: standIns(info, size), Spare: e.Spare, Key: e.Key}
		candidate.Node, candidate.Use, candidate.Measured = name, expectedUse(use, info, pod), use.Measured(name)
		if status := filter(info); status.IsSuccess() {
			d.Ranked, feasible = append(d.Ranked, candidate), append(feasible, info)
		} else {
			candidate.RejectedBy, candidate.Reason = status.Plugin(), status.Message()
			d.Filtered = append(d.Filtered, candidate)
		}
	}
	scored, err := c.allScores(ctx, state, pod, feasible, chosen)
	if err != nil {
		return nil, err
	}
	scores, totals := map[string]map[string]int64{}, map[string]int64{}
	for _, node := range scored {
		scores[node.Name], totals[node.Name] = map[string]int64{}, node.TotalScore
		for _, score := range node.Scores {
			scores[node.Name][score.Name] = score.Score
		}
	}
	for i := range d.Ranked {
		d.Ranked[i].Scores = scores[d.Ranked[i].Node]
	}
	points := func(c figures.Candidate) int64 {
		switch {
		case c.Node == chosen:
			return fwk.MaxTotalScore
		case c.Scores == nil:
			return -1
		}
		return totals[c.Node]
	}
	slices.SortFunc(d.Ranked, func(a, b figures.Candidate) int {
		return cmp.Or(cmp.Compare(points(b), points(a)), cmp.Compare(place[a.Node], place[b.Node]), cmp.Compare(a.Node, b.Node))
	})
	return d, nil
}

// restore fills the cluster from a snapshot. As in a plan, all has opted in if nothing has.
func (c *cluster) restore(snap *snapshot.Snapshot) error {
	if rules := c.rules(); rules != nil && !asksFor(c.profile.ProfileName(), snap.Related, snap.Pods) {
		rules.SetOptedIn(func(*v1.Pod) bool { return true })
	}
	return c.populate(snap.Nodes, snap.Pods, snap.Related)
}

// allScores returns every feasible node's scores in a full search, which the fast path does
// not need but a reader does. If a sample of the nodes led to another winner, it returns the cycle's own.
func (c *cluster) allScores(ctx context.Context, state fwk.CycleState, pod *v1.Pod, feasible []fwk.NodeInfo, chosen string) ([]fwk.NodePluginScores, error) {
	own := c.profile.scores
	if len(feasible) < 2 {
		return own, nil
	}
	var search framework.Framework = c.profile
	if c.plugin != nil {
		search = c.plugin.Search(c.profile)
	}
	if status := search.RunPreScorePlugins(ctx, state, pod, feasible); !status.IsSuccess() {
		return nil, status.AsError()
	}
	all, status := search.RunScorePlugins(ctx, state, pod, feasible)
	if !status.IsSuccess() {
		return nil, status.AsError()
	}
	best := slices.MaxFunc(all, func(a, b fwk.NodePluginScores) int { return cmp.Compare(a.TotalScore, b.TotalScore) })
	if slices.ContainsFunc(all, func(n fwk.NodePluginScores) bool { return n.Name == chosen && n.TotalScore == best.TotalScore }) {
		return all, nil
	}
	return own, nil
}

func standIns(node fwk.NodeInfo, pod fwk.PodResource) map[string]figures.BeforeAndAfter {
	parts := map[string]figures.BeforeAndAfter{}
	add := func(name v1.ResourceName, allocatable, running, own int64) {
		if allocatable > 0 {
			parts[string(name)] = figures.BeforeAndAfter{Before: float64(running) / float64(allocatable), After: float64(running+own) / float64(allocatable)}
		}
	}
	total, counted, requested := node.GetAllocatable(), node.GetNonZeroRequested(), node.GetRequested()
	add(v1.ResourceCPU, total.GetMilliCPU(), counted.GetMilliCPU()-requested.GetMilliCPU(), pod.Non0CPU-pod.Resource.GetMilliCPU())
	add(v1.ResourceMemory, total.GetMemory(), counted.GetMemory()-requested.GetMemory(), pod.Non0Mem-pod.Resource.GetMemory())
	return parts
}
