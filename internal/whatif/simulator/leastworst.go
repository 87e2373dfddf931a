package simulator

import (
	"cmp"
	"context"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"
)

const leastWorstName = "LeastWorst"

// leastWorstConfig puts the rule in place of the two stock resource scorers, with
// their combined weight, and scores every node.
const leastWorstConfig = `
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
percentageOfNodesToScore: 100
profiles:
- plugins:
    multiPoint:
      enabled: [{name: LeastWorst, weight: 2}]
      disabled: [{name: NodeResourcesBalancedAllocation}]
    preScore:
      disabled: [{name: NodeResourcesFit}]
    score:
      disabled: [{name: NodeResourcesFit}]
`

// leastWorst is the simplest serious rival: it prefers the node whose most
// utilised resource, of CPU, memory and disk, is least utilised after placing.
type leastWorst struct{}

func newLeastWorst(context.Context, runtime.Object, fwk.Handle) (fwk.Plugin, error) {
	return leastWorst{}, nil
}

func (leastWorst) Name() string { return leastWorstName }

// podSize is the pod's requests, worked out once for a cycle.
type podSize fwk.PodResource

func (s *podSize) Clone() fwk.StateData { return s }

func (leastWorst) PreScore(_ context.Context, state fwk.CycleState, pod *v1.Pod, _ []fwk.NodeInfo) *fwk.Status {
	size := podSize((&framework.PodInfo{Pod: pod}).CalculateResource())
	state.Write(leastWorstName, &size)
	return nil
}

// Score returns the worst utilisation in billionths, so lower is better. As with
// the stock scorers, a pod without requests has a stand-in size.
func (leastWorst) Score(_ context.Context, state fwk.CycleState, _ *v1.Pod, node fwk.NodeInfo) (int64, *fwk.Status) {
	data, err := state.Read(leastWorstName)
	if err != nil {
		return 0, fwk.AsStatus(err)
	}
	pod, used, total := data.(*podSize), node.GetNonZeroRequested(), node.GetAllocatable()
	share := func(requested, allocatable int64) float64 {
		if allocatable == 0 {
			return 0
		}
		return float64(requested) / float64(allocatable)
	}
	worst := max(
		share(used.GetMilliCPU()+pod.Non0CPU, total.GetMilliCPU()),
		share(used.GetMemory()+pod.Non0Mem, total.GetMemory()),
		share(node.GetRequested().GetEphemeralStorage()+pod.Resource.GetEphemeralStorage(), total.GetEphemeralStorage()),
	)
	return int64(math.Round(worst * 1e9)), nil
}

func (p leastWorst) ScoreExtensions() fwk.ScoreExtensions { return p }

// NormalizeScore gives a point less for each place in the ranking. Scaling the
// utilisation to 0–100 instead would make nodes within a percent of each other
// tie, and would let default spreading outvote the rule.
func (leastWorst) NormalizeScore(_ context.Context, _ fwk.CycleState, _ *v1.Pod, scores fwk.NodeScoreList) *fwk.Status {
	ranked := make([]*int64, len(scores))
	for i := range scores {
		ranked[i] = &scores[i].Score
	}
	slices.SortFunc(ranked, func(a, b *int64) int { return cmp.Compare(*a, *b) })
	for place, score := range ranked {
		*score = max(0, fwk.MaxScore-int64(place))
	}
	return nil
}
