package cluster

import (
	"sync/atomic"

	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/informers"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/utils/clock"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// PluginName is the plugin's name in a KubeSchedulerConfiguration.
const PluginName = "GradStable"

// Profile is what all Models of one scheduler profile share.
type Profile struct {
	Name      string
	Args      *config.GradStableArgs
	Informers informers.SharedInformerFactory
	Clock     clock.PassiveClock
	// Use is nil without the usage argument.
	Use *usage.Feed
	// Rules is nil with neither rebalance nor consolidate.
	Rules *pods.Rules
	// Prices may be replaced at any time.
	Prices atomic.Pointer[prices.Table]
	// PluginConfig has the other plugins' arguments, once they are known.
	PluginConfig []schedulerconfig.PluginConfig
}

// NewProfile takes arguments that came from config.Decode.
func NewProfile(name string, args *config.GradStableArgs, informers informers.SharedInformerFactory) *Profile {
	p := &Profile{
		Name: name, Args: args, Informers: informers, Clock: clock.RealClock{},
		PluginConfig: []schedulerconfig.PluginConfig{{Args: &schedulerconfig.PodTopologySpreadArgs{DefaultingType: schedulerconfig.SystemDefaulting}}},
	}
	if args.Usage != nil {
		p.Use = usage.NewFeed(usage.SettingsOf(args.Usage))
	}
	if args.Rebalance != nil || args.Consolidate != nil {
		p.Rules = pods.NewRules(name, args.Rebalance, informers)
	}
	if args.Consolidate != nil && args.Consolidate.Prices != nil {
		p.Prices.Store(prices.New(*args.Consolidate.Prices))
	}
	return p
}

// confinement returns the test for the nodes that the profile's addedAffinity allows, or nil.
func (p *Profile) confinement() func(*v1.Node) bool {
	for _, c := range p.PluginConfig {
		args, ok := c.Args.(*schedulerconfig.NodeAffinityArgs)
		if !ok || args.AddedAffinity == nil || args.AddedAffinity.RequiredDuringSchedulingIgnoredDuringExecution == nil {
			continue
		}
		selector := nodeaffinity.NewLazyErrorNodeSelector(args.AddedAffinity.RequiredDuringSchedulingIgnoredDuringExecution)
		return func(node *v1.Node) bool {
			matches, _ := selector.Match(node) // Validation has refused a term that does not parse.
			return matches
		}
	}
	return nil
}
