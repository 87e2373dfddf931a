package plugin

import (
	"context"
	"fmt"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

// Score hands NormalizeScore the node's index: a cost has no meaning from 0 to
// 100 until it stands beside the other nodes' costs.
func (pl *gradStable) Score(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) (int64, *fwk.Status) {
	s, err := pl.stateFor(cycle, pod)
	if err != nil {
		return 0, fwk.AsStatus(err)
	}
	node, known := s.index[info.Node().Name]
	if !known {
		return 0, fwk.AsStatus(fmt.Errorf("node %q is not in the snapshot", info.Node().Name))
	}
	return int64(node), nil
}

// ScoreExtensions returns the plugin itself.
func (pl *gradStable) ScoreExtensions() framework.ScoreExtensions { return pl }

// NormalizeScore gives 100 to the cheapest node alone, and less to dearer ones.
func (pl *gradStable) NormalizeScore(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, scores framework.NodeScoreList) *fwk.Status {
	s, err := pl.stateFor(cycle, pod)
	if err != nil {
		return fwk.AsStatus(err)
	}
	nodes := make([]int, len(scores))
	for i := range scores {
		nodes[i] = int(scores[i].Score)
	}
	for i, score := range s.order.Scores(nodes) {
		scores[i].Score = score
	}
	return nil
}
