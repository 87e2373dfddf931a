// Package moves decides which running pods should move, and where to. The plan
// command, the simulator and the scheduler's leader all ask this one Planner.
//
// A Planner keeps a model of the cluster, in which it can lift a pod off its node
// and rank the nodes for it as the scheduler would. Ψ must fall by a move,
// which is safe if the Rules let the pod go, and its new node passes the profile's
// filters and serves spreading and every stated preference no worse than the old one.
//
// Ψ only chooses among moves. That they end is owed to a rule that needs no Ψ: every
// utilisation that a move raises must end a margin below the highest one that it
// lowers. docs/moves.md has the proof.
package moves

import (
	"context"
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// pluginName is plugin.Name, in a package that may come to import this one.
const pluginName = "GradStable"

// ownPlugin is that plugin.
type ownPlugin interface {
	ForMoves() (*usage.Feed, func(*v1.Node) bool)
}

// Profile is a scheduler's profile that has the GradStable plugin.
type Profile struct {
	Framework    framework.Framework
	PluginConfig []schedulerconfig.PluginConfig
	Args         *config.GradStableArgs
}

// ProfileOf reads the plugin's arguments from the configuration that fw was made from.
func ProfileOf(fw framework.Framework, profiles []schedulerconfig.KubeSchedulerProfile) (Profile, error) {
	p := Profile{Framework: fw}
	if i := slices.IndexFunc(profiles, func(p schedulerconfig.KubeSchedulerProfile) bool { return p.SchedulerName == fw.ProfileName() }); i >= 0 {
		p.PluginConfig = profiles[i].PluginConfig
	}
	var own schedulerconfig.PluginConfig
	// Arguments mean nothing to a profile that does not score with the plugin.
	if slices.ContainsFunc(fw.ListPlugins().Score.Enabled, isOwn) {
		if i := slices.IndexFunc(p.PluginConfig, func(c schedulerconfig.PluginConfig) bool { return c.Name == pluginName }); i >= 0 {
			own = p.PluginConfig[i]
		}
	}
	var err error
	p.Args, err = config.Decode(own.Args)
	return p, err
}

func isOwn(p schedulerconfig.Plugin) bool { return p.Name == pluginName }

// Planner plans moves for one profile. It shares no state with the profile's
// scheduling cycles, so it may run beside them. It is not safe for concurrent use.
type Planner struct {
	rules       *Rules
	resources   []balance.Resource
	margin      float64
	filters     framework.Framework
	preferences *preferences.Reader
	balancer    *balance.Balancer
	reaches     mirror.Reaches
	feed        *usage.Feed      // nil without the usage argument
	use         *usage.Estimates // nil while requests alone count

	args         *config.GradStableArgs
	spares       *spares.Fleet // nil without a target
	sparesLayout int
	departures   departures

	hosts     []*host
	infos     []fwk.NodeInfo // the hosts, as plugins read them
	index     map[string]int
	layout    int
	stale     []*host // changed since the balancer last heard of them
	pods      map[types.UID]*resident
	workloads map[workloadKey]*workload
	arrivals  []balance.Pod // of which headroom has yet to hear
	recalled  bool
	trials    int
}

// NewPlanner returns a Planner with no nodes yet, for a profile that sets
// rebalance. If rules is nil, every pod may move.
func NewPlanner(ctx context.Context, profile Profile, rules *Rules) (*Planner, error) {
	policy := usage.Policy(profile.Args)
	p := &Planner{
		rules: rules, resources: policy.Resources, margin: profile.Settings().Margin,
		pods: map[types.UID]*resident{}, workloads: map[workloadKey]*workload{},
	}
	if p.args = profile.Args; p.args.Consolidate != nil {
		p.spares, p.departures = spares.NewFleet(p.args), departures{}
	}
	p.reaches.Tolerates = preferences.Tolerates
	// This is the one list in which the framework hands out its plugins.
	for _, extension := range profile.Framework.EnqueueExtensions() {
		if pl, ok := extension.(ownPlugin); ok {
			p.feed, p.reaches.Confined = pl.ForMoves()
		}
	}
	// A move respects a preference whatever weight the profile gives it.
	weights := map[string]float64{names.TaintToleration: 1, names.NodeAffinity: 1, names.InterPodAffinity: 1, names.PodTopologySpread: 1}
	p.preferences = preferences.NewReader(profile.PluginConfig, weights, profile.Framework.SharedInformerFactory())
	var err error
	if p.balancer, err = balance.New(policy); err != nil {
		return nil, err
	}
	if p.filters, err = newFilters(ctx, profile, p); err != nil {
		return nil, fmt.Errorf("building the filters for moves: %w", err)
	}
	return p, nil
}

// Move is a pod's going from one node to another.
type Move struct {
	// Pod is the object that the Planner was given.
	Pod      *v1.Pod
	From, To End
	// Empties says that the move is to empty a spare node, not to cool it.
	Empties bool
}

// End is one of a move's two nodes, by the hottest resource that the move changes there.
type End struct {
	Node     string `json:"node"`
	Resource string `json:"resource"`
	// Before and After are utilisations.
	Before float64 `json:"before"`
	After  float64 `json:"after"`
}

func (e End) String() string {
	return fmt.Sprintf("%s (%s %.0f%% → %.0f%%)", e.Node, e.Resource, 100*e.Before, 100*e.After)
}

// Objective returns the cluster-wide objective of the model, as it stands.
func (p *Planner) Objective() float64 {
	p.followUse()
	p.flush()
	return p.balancer.Summary().Objective
}
