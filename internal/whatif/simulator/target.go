package simulator

import (
	"encoding/json"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/runtime"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/pkg/plugin"
)

// Target returns the profile's consolidate.target as a fraction, or 0.
func (s Scheduler) Target() float64 {
	if args := s.args(); args != nil {
		return spares.TargetOf(args)
	}
	return 0
}

// WithTarget returns the scheduler with a consolidate.target, such as "85%", in place of any that it has.
func (s Scheduler) WithTarget(target string) (Scheduler, error) {
	args := s.args()
	if args == nil {
		return s, nil
	}
	args.Consolidate = &config.Consolidate{Target: new(config.Share(target))}
	raw, err := json.Marshal(args)
	if err != nil {
		return s, fmt.Errorf("%s: %w", s.Name, err)
	}
	s.Config = new(*s.Config)
	s.Config.Profiles = slices.Clone(s.Config.Profiles)
	for i := range s.Config.Profiles {
		if p := &s.Config.Profiles[i]; p.SchedulerName == s.Profile {
			others := slices.DeleteFunc(slices.Clone(p.PluginConfig), isOwnConfig)
			p.PluginConfig = append(others, schedulerconfig.PluginConfig{Name: plugin.Name, Args: &runtime.Unknown{Raw: raw}})
		}
	}
	return s, nil
}

func isOwnConfig(c schedulerconfig.PluginConfig) bool { return c.Name == plugin.Name }

// args returns the profile's arguments for the plugin, or nil if it does not use it.
// Arguments that do not decode are reported when the scheduler is built.
func (s Scheduler) args() (args *config.GradStableArgs) {
	for _, profile := range s.Config.Profiles {
		if profile.SchedulerName == s.Profile && s.UsesGradStable() {
			var own runtime.Object
			if i := slices.IndexFunc(profile.PluginConfig, isOwnConfig); i >= 0 {
				own = profile.PluginConfig[i].Args
			}
			args, _ = config.Decode(own)
		}
	}
	return args
}

// standing says what a cycle's target, if any, made of a node.
func standing(cycle fwk.CycleState, node string) (spare, overTarget bool, tier int) {
	data, _ := cycle.Read(plugin.Name) // There is none if the cycle ended before the plugin ran.
	if s, ok := data.(interface {
		Standing(string) (bool, bool, int)
	}); ok {
		return s.Standing(node)
	}
	return false, false, 0
}

// UseUntil returns what a scheduler that measures would have learnt of the running
// pods of a state from a scenario's usage table, or nil.
func UseUntil(s Scheduler, sc, state *scenario.Scenario) *scenario.Usage {
	if sc.Usage == nil || s.UsageArgs() == nil {
		return nil
	}
	measured := *state
	measured.Usage = sc.Usage
	r := &useReplay{scenario: &measured, meters: &meters{feed: usage.NewFeed(usage.SettingsOf(s.UsageArgs())), used: map[string]usage.Amount{}}}
	end := sc.End()
	if events := stockEvents(sc); len(events) < len(sc.Events) {
		end = events[len(events)-1].Time
	}
	for tick := range sc.Ticks() {
		if tick.Time <= end {
			r.publish(tick.Time, r.read(tick.Time))
		}
	}
	return &scenario.Usage{Live: r.feed.Latest()}
}
