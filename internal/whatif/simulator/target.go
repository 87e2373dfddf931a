package simulator

import (
	"encoding/json"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/runtime"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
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

// WithArgs returns the scheduler with a change to the plugin's arguments as they are
// written, before their defaults. It is the same if it does not use the plugin.
func (s Scheduler) WithArgs(change func(*config.GradStableArgs)) (Scheduler, error) {
	written, uses := s.writtenArgs()
	if !uses {
		return s, nil
	}
	if _, err := config.Decode(written); err != nil {
		return s, err
	}
	args := &config.GradStableArgs{}
	if written != nil {
		if err := yaml.Unmarshal(written.(*runtime.Unknown).Raw, args); err != nil { // Decode takes no other kind.
			return s, fmt.Errorf("%s: %w", s.Name, err)
		}
	}
	change(args)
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
	if written, uses := s.writtenArgs(); uses {
		args, _ = config.Decode(written)
	}
	return args
}

func (s Scheduler) writtenArgs() (args runtime.Object, uses bool) {
	for _, profile := range s.Config.Profiles {
		if i := slices.IndexFunc(profile.PluginConfig, isOwnConfig); i >= 0 && profile.SchedulerName == s.Profile {
			args = profile.PluginConfig[i].Args
		}
	}
	return args, s.UsesGradStable()
}

// Prices returns those of the profile's consolidate argument, or nil.
func (s Scheduler) Prices() *prices.Table {
	if args := s.args(); args != nil && args.Consolidate != nil && args.Consolidate.Prices != nil {
		return prices.New(*args.Consolidate.Prices)
	}
	return nil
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
