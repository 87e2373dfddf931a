package simulator

import (
	"context"
	"math"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	fwk "k8s.io/kube-scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

const (
	leastUsedName = "LeastUsed"
	// unseenShare is the part of its requests that a pod counts as until the next sample.
	unseenShare = 0.8
)

// leastUsed is the usual rule of load-aware schedulers: it prefers the node with
// the least mean of CPU and memory use in the last sample, with this pod and
// those placed since.
type leastUsed struct {
	leastWorst // for the pod's size, and the ranking
	used       map[string]usage.Amount
}

type leastUsedKey struct{}

// newLeastUsed reads the map that the replay of use keeps in the context.
func newLeastUsed(ctx context.Context, _ runtime.Object, _ fwk.Handle) (fwk.Plugin, error) {
	used, _ := ctx.Value(leastUsedKey{}).(map[string]usage.Amount)
	return leastUsed{used: used}, nil
}

func (leastUsed) Name() string { return leastUsedName }

// Score returns the sum of the two utilisations in billionths, so lower is better.
func (p leastUsed) Score(_ context.Context, state fwk.CycleState, _ *v1.Pod, node fwk.NodeInfo) (int64, *fwk.Status) {
	data, err := state.Read(leastWorstName)
	if err != nil {
		return 0, fwk.AsStatus(err)
	}
	pod, total := data.(*podSize), node.GetAllocatable()
	used := p.used[node.Node().Name].Plus(usage.Amount{float64(pod.Non0CPU), float64(pod.Non0Mem)}.Times(unseenShare))
	sum := used[0]/float64(max(total.GetMilliCPU(), 1)) + used[1]/float64(max(total.GetMemory(), 1))
	return int64(math.Round(min(sum, 1e9) * 1e9)), nil
}
