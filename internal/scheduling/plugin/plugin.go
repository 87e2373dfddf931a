// Package plugin is the kube-scheduler plugin: a file for each extension point, over
// a cluster.Model that follows the scheduler's snapshot. Package pkg/plugin exports it.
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
	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/foresight"
	"github.com/gradstable/gradstable/internal/scheduling/order"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Name is the plugin's name in a KubeSchedulerConfiguration.
const Name = cluster.PluginName

const stateKey fwk.StateKey = Name

// Plugin serves one profile. It is no fwk.SignPlugin, on purpose: that keeps
// the framework from reusing one pod's scores for the next, when Ψ has moved.
type Plugin struct {
	Profile *cluster.Profile
	// Forecast stays empty unless somebody tells it of pods and workloads.
	Forecast *foresight.Forecast

	handle fwk.Handle
	// verbose is -v=4. The logger that the framework hands to Score is at 4 already.
	verbose klog.Logger
	ceiling ceiling
	// weights are those of the profile's Score plugins, over this one's. They are
	// nil until Configure, and if the profile does not score with this plugin.
	weights map[string]float64
	// hasFastPath says that no other plugin or extender has a say that cannot be foreseen.
	hasFastPath bool

	mu    sync.Mutex // held while the model changes, which a Survey must not see
	model *cluster.Model
}

var (
	_ fwk.PreFilterPlugin   = &Plugin{}
	_ fwk.FilterPlugin      = &Plugin{}
	_ fwk.ScorePlugin       = &Plugin{}
	_ fwk.EnqueueExtensions = &Plugin{}
)

// New is the plugin's factory. Its arguments are a config.GradStableArgs.
func New(ctx context.Context, obj runtime.Object, handle fwk.Handle) (fwk.Plugin, error) {
	args, err := config.Decode(obj)
	if err != nil {
		return nil, err
	}
	pl := &Plugin{
		Profile:  cluster.NewProfile(handle.ProfileName(), args, handle.SharedInformerFactory()),
		Forecast: foresight.New(handle.ProfileName()),
		handle:   handle,
		verbose:  klog.FromContext(ctx).V(4),
	}
	if pl.model, err = cluster.NewModel(pl.Profile); err != nil {
		return nil, err
	}
	if args.Consolidate != nil { // A target yields to spreading, even if Configure is never called.
		pl.model.ReadPreferences(cluster.EveryPreference)
	}
	if err := pl.measure(ctx, args.Usage); err != nil {
		return nil, err
	}
	pl.exportMetrics(ctx)
	return pl, nil
}

// Name returns the plugin's name.
func (*Plugin) Name() string { return Name }

// Survey returns the state of the cluster, by the informers. It may run beside scheduling.
func (pl *Plugin) Survey() cluster.Survey {
	pl.mu.Lock()
	balancer := pl.model.Balancer.Fork()
	pl.mu.Unlock()
	return pl.Profile.Survey(balancer)
}

// state is what the plugin knows during one pod's cycle.
type state struct {
	*cluster.Ranking
	verbose klog.Logger
	pod     balance.Pod
	nodes   []fwk.NodeInfo
	index   map[string]int  // into nodes
	limits  *balance.Limits // nil if none are set
	// altered holds what the pods of some nodes request in a what-if run. It is
	// replaced, never changed, so clones can share it.
	altered map[int]balance.Amounts
	// scoresShortlist is set while the nodes that are scored are a shortlist.
	scoresShortlist bool
}

// Clone copies the state for a what-if run.
func (s *state) Clone() fwk.StateData {
	clone := *s
	return &clone
}

// readState reports false if the plugin has not run in this cycle.
func readState(cycle fwk.CycleState) (*state, bool) {
	data, err := cycle.Read(stateKey)
	if err != nil {
		return nil, false
	}
	return data.(*state), true
}

// stateFor returns the cycle's state. It prepares one if the profile has left
// PreFilter out.
func (pl *Plugin) stateFor(cycle fwk.CycleState, pod *v1.Pod) (*state, error) {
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
func (pl *Plugin) prepare(cycle fwk.CycleState, pod *v1.Pod) (*state, error) {
	nodes, err := pl.handle.SnapshotSharedLister().NodeInfos().List()
	if err != nil {
		return nil, fmt.Errorf("listing nodes: %w", err)
	}
	if cycle.IsPodGroupSchedulingCycle() {
		// A pod group is tried out in the snapshot, and taken back, under unchanged generations.
		pl.model.Distrust()
		defer pl.model.Distrust()
	}
	pl.model.Sync(nodes)
	pl.Forecast.Tell(pl.model, pod)
	s := &state{
		verbose: pl.verbose,
		pod:     pl.model.Arrive(pod, cluster.Size(&framework.PodInfo{Pod: pod})),
		nodes:   nodes,
		index:   pl.model.Index(),
		limits:  pl.model.Balancer.Limits(),
	}
	if s.Ranking, err = pl.model.Rank(pod, s.pod, nil); err != nil {
		return nil, err
	}
	cycle.Write(stateKey, s)
	return s, nil
}

// Explanation is what a cycle made of one node.
type Explanation struct {
	balance.Explanation
	Key order.Key
	// Spare says that the node is left to empty, even if its Key has something graver.
	Spare bool
}

// Explain returns what the cycle made of some nodes, in the pod's order. It leaves out
// those that do not exist, and all if the plugin's PreFilter has not run.
func Explain(cycle fwk.CycleState, names ...string) (explanations []Explanation) {
	s, ok := readState(cycle)
	if !ok {
		return nil
	}
	var nodes []int
	for _, name := range names {
		if node, exists := s.index[name]; exists {
			nodes = append(nodes, node)
		}
	}
	s.Sort(nodes)
	for _, node := range nodes {
		explanations = append(explanations, Explanation{s.costs().Explain(node), s.Key(node), s.Target != nil && s.Target.Spare(node)})
	}
	return explanations
}

func (s *state) costs() *balance.Ranking { return s.Order.Ranking }
