package simulator

import (
	"cmp"
	"context"
	"errors"
	"slices"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/whatif/snapshot"
	"github.com/gradstable/gradstable/pkg/balance"
	"github.com/gradstable/gradstable/pkg/plugin"
)

// Decision is the outcome of one pod's scheduling cycle.
type Decision struct {
	// Ranked has the nodes that pass the filters: the chosen one, the others that
	// were scored by their score, then the rest by their cost.
	Ranked []Candidate
	// Filtered has the other nodes.
	Filtered []Candidate
	// Failure is the scheduler's message if no node passes.
	Failure string
}

// Candidate is what the scheduler made of one node.
type Candidate struct {
	// Explanation has only Node if the cycle ended before the plugin ran.
	balance.Explanation
	// Scores is nil for a node that was left off the shortlist, or had no rival.
	Scores *fwk.NodePluginScores
	// Rejection is nil for a node that passes the filters.
	Rejection *fwk.Status
}

// Explain runs one scheduling cycle for a pod that is not in the cluster.
func Explain(ctx context.Context, s Scheduler, snap *snapshot.Snapshot, pod *v1.Pod) (*Decision, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := newCluster(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := c.populate(snap.Nodes, snap.Pods, snap.Related); err != nil {
		return nil, err
	}
	pod, state := c.own(pod, ""), framework.NewCycleState()
	chosen, err := c.choose(ctx, state, pod)
	d := &Decision{}
	filter := func(info fwk.NodeInfo) *fwk.Status { return c.profile.RunFilterPlugins(ctx, state, pod, info) }
	if fitErr, ok := errors.AsType[*framework.FitError](err); ok {
		// If a PreFilter plugin refused the pod, the filters cannot be run.
		d.Failure = fitErr.Error()
		filter = func(info fwk.NodeInfo) *fwk.Status { return fitErr.Diagnosis.NodeToStatus.Get(info.Node().Name) }
	} else if err != nil {
		return nil, err
	}

	scores := map[string]*fwk.NodePluginScores{}
	for i, score := range c.profile.scores {
		scores[score.Name] = &c.profile.scores[i]
	}
	infos, err := c.snapshot.NodeInfos().List()
	if err != nil {
		return nil, err
	}
	for _, info := range infos {
		name := info.Node().Name
		candidate := Candidate{Scores: scores[name]}
		candidate.Explanation, _ = plugin.Explain(state, name)
		candidate.Node = name
		if status := filter(info); status.IsSuccess() {
			d.Ranked = append(d.Ranked, candidate)
		} else {
			candidate.Rejection = status
			d.Filtered = append(d.Filtered, candidate)
		}
	}
	points := func(c Candidate) int64 {
		switch {
		case c.Node == chosen:
			return fwk.MaxTotalScore
		case c.Scores == nil:
			return -1
		}
		return c.Scores.TotalScore
	}
	slices.SortFunc(d.Ranked, func(a, b Candidate) int {
		return cmp.Or(cmp.Compare(points(b), points(a)), cmp.Compare(a.Cost, b.Cost), cmp.Compare(a.Node, b.Node))
	})
	return d, nil
}
