// Package plugin is GradStable, a kube-scheduler plugin that sends each pod to
// the node where a smooth approximation Ψ of a cluster-wide norm rises least, and
// filters by the operator's limits. Package balance does the arithmetic.
//
// Register New under Name, and enable the plugin in multiPoint. A program that has
// the Scheduler at hand should also call Accelerate and Coexist.
package plugin

import (
	"context"
	"fmt"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Name is the plugin's name in a KubeSchedulerConfiguration.
const Name = "GradStable"

const stateKey fwk.StateKey = Name

// gradStable serves one profile. It is no fwk.SignPlugin, on purpose: that keeps
// the framework from reusing one pod's scores for the next, when Ψ has moved.
type gradStable struct {
	handle  fwk.Handle
	profile string
	policy  balance.Policy
	// verbose is -v=4. The logger that the framework hands to Score is at 4 already.
	verbose klog.Logger

	use     *usage.Feed // nil without the usage argument
	ceiling ceiling

	consolidation *consolidation // nil without the consolidate argument

	mu     sync.Mutex // held while the mirror changes, which a metrics scrape must not see
	mirror mirror.Mirror[fwk.NodeInfo, fwk.Resource, fwk.PodInfo]
}

var (
	_ fwk.PreFilterPlugin   = &gradStable{}
	_ fwk.FilterPlugin      = &gradStable{}
	_ fwk.ScorePlugin       = &gradStable{}
	_ fwk.EnqueueExtensions = &gradStable{}
)

// New is the plugin's factory. Its arguments are a config.GradStableArgs.
func New(ctx context.Context, obj runtime.Object, handle fwk.Handle) (fwk.Plugin, error) {
	args, err := config.Decode(obj)
	if err != nil {
		return nil, err
	}
	pl := &gradStable{handle: handle, profile: handle.ProfileName(), policy: usage.Policy(args), verbose: klog.FromContext(ctx).V(4)}
	if pl.mirror.Balancer, err = balance.New(pl.policy); err != nil {
		return nil, err
	}
	pl.mirror.Scheduler, pl.mirror.Reaches.Tolerates = pl.profile, preferences.Tolerates
	pl.mirror.PodUsage, pl.mirror.Unchanged = podUsage, unchanged
	if err := pl.measure(ctx, args.Usage); err != nil {
		return nil, err
	}
	pl.consolidate(args)
	pl.exportMetrics(ctx)
	return pl, nil
}

// Name returns the plugin's name.
func (*gradStable) Name() string { return Name }

// podUsage returns a pod's size as the framework will account for it, which for
// a pod that has not started is also what the fit check uses.
func podUsage(info fwk.PodInfo) balance.Usage {
	size := info.CalculateResource()
	return mirror.Usage(size.Resource, 1, size.Non0CPU, size.Non0Mem)
}

// unchanged reads generations without a call through the interface. Nearly every
// read misses the CPU's cache, and in so tight a loop the misses overlap.
func unchanged(nodes []fwk.NodeInfo, generations []int64) int {
	for i, node := range nodes {
		if info, ok := node.(*framework.NodeInfo); !ok || info.Generation != generations[i] {
			return i
		}
	}
	return len(nodes)
}

// state is what the plugin knows during one pod's cycle.
type state struct {
	verbose klog.Logger
	pod     balance.Pod
	nodes   []fwk.NodeInfo
	index   map[string]int // into nodes
	layout  int
	ranking *balance.Ranking
	limits  *balance.Limits // nil if none are set
	// altered holds what the pods of some nodes request in a what-if run. It is
	// replaced, never changed, so clones can share it.
	altered map[int]balance.Amounts

	spares     *spares.Choice // nil without a target
	passedOver []bool         // by node, once a target has judged the feasible ones
}

// Clone copies the state for a what-if run.
func (s *state) Clone() fwk.StateData {
	clone := *s
	return &clone
}

func readState(cycle fwk.CycleState) (*state, bool) {
	data, err := cycle.Read(stateKey)
	s, ok := data.(*state)
	return s, ok && err == nil
}

// stateFor returns the cycle's state. It prepares one if the profile has left
// PreFilter out.
func (pl *gradStable) stateFor(cycle fwk.CycleState, pod *v1.Pod) (*state, error) {
	if s, ok := readState(cycle); ok {
		return s, nil
	}
	pl.mu.Lock()
	defer pl.mu.Unlock()
	if s, ok := readState(cycle); ok {
		return s, nil
	}
	return pl.prepare(cycle, pod)
}

// prepare catches up with the snapshot and writes the cycle's state. The caller holds mu.
func (pl *gradStable) prepare(cycle fwk.CycleState, pod *v1.Pod) (*state, error) {
	nodes, err := pl.handle.SnapshotSharedLister().NodeInfos().List()
	if err != nil {
		return nil, fmt.Errorf("listing nodes: %w", err)
	}
	if cycle.IsPodGroupSchedulingCycle() {
		// A pod group is tried out in the snapshot, and taken back, under unchanged generations.
		pl.mirror.Distrust()
		defer pl.mirror.Distrust()
	}
	pl.mirror.SetUse(pl.use.Latest())
	pl.mirror.Sync(nodes)
	s := &state{
		verbose: pl.verbose,
		pod:     pl.mirror.Arrive(pod, podUsage(&framework.PodInfo{Pod: pod})),
		nodes:   nodes,
		index:   pl.mirror.Index(),
		layout:  pl.mirror.Layout(),
		limits:  pl.mirror.Balancer.Limits(),
	}
	s.spares = pl.consolidation.choose(s)
	if s.ranking, err = pl.mirror.Balancer.Rank(s.pod); err != nil {
		return nil, err
	}
	cycle.Write(stateKey, s)
	return s, nil
}

// Explain returns what the cycle's pod would cost on a node. It reports false if
// the plugin's PreFilter has not run in this cycle, or there is no such node. The
// answer holds until the profile's next cycle starts.
func Explain(cycle fwk.CycleState, node string) (balance.Explanation, bool) {
	if s, ok := readState(cycle); ok {
		if i, ok := s.index[node]; ok {
			return s.ranking.Explain(i), true
		}
	}
	return balance.Explanation{}, false
}
