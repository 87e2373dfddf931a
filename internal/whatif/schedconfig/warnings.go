package schedconfig

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	configv1 "k8s.io/kube-scheduler/config/v1"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"

	argsconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/plugin"
)

// Plugins has, for each profile, the plugins in force at each extension point.
type Plugins map[string]*schedulerconfig.Plugins

// Warnings returns what is valid in a configuration but very likely not meant,
// each with its remedy.
func Warnings(config *Config, plugins Plugins) []string {
	var warnings []string
	used := false
	for _, profile := range config.Profiles {
		p := profileCheck{config: config, profile: profile, plugins: plugins[profile.SchedulerName]}
		used = used || p.enabled()
		p.check()
		warnings = append(warnings, p.warnings...)
	}
	if !used && len(warnings) == 0 {
		warnings = append(warnings, "no profile enables GradStable; add it to plugins.multiPoint.enabled")
	}
	if sharesLease(config) {
		warnings = append(warnings, "the lease kube-system/kube-scheduler is the default scheduler's, so only one of the two would run; "+
			"unless this scheduler replaces it, set leaderElection.resourceName and resourceNamespace")
	}
	return warnings
}

func sharesLease(config *Config) bool {
	lease := config.LeaderElection
	return lease.LeaderElect && lease.ResourceNamespace == configv1.SchedulerDefaultLockObjectNamespace && lease.ResourceName == configv1.SchedulerDefaultLockObjectName
}

type profileCheck struct {
	config   *Config
	profile  schedulerconfig.KubeSchedulerProfile
	plugins  *schedulerconfig.Plugins
	warnings []string
}

func (p *profileCheck) warnIf(condition bool, format string, args ...any) {
	if condition {
		p.warnings = append(p.warnings, fmt.Sprintf("profile %q: ", p.profile.SchedulerName)+fmt.Sprintf(format, args...))
	}
}

func has(set schedulerconfig.PluginSet, name string) bool {
	return slices.ContainsFunc(set.Enabled, func(p schedulerconfig.Plugin) bool { return p.Name == name })
}

// weight returns a scorer's weight, or 0 if it does not score.
func (p *profileCheck) weight(name string) int32 {
	for _, scorer := range p.plugins.Score.Enabled {
		if scorer.Name == name {
			return scorer.Weight
		}
	}
	return 0
}

func (p *profileCheck) enabled() bool {
	return has(p.plugins.Score, plugin.Name) || has(p.plugins.Filter, plugin.Name)
}

func (p *profileCheck) check() {
	args := slices.IndexFunc(p.profile.PluginConfig, func(c schedulerconfig.PluginConfig) bool { return c.Name == plugin.Name })
	for _, c := range p.profile.PluginConfig {
		// The scheduler ignores arguments for a plugin that it does not know.
		p.warnIf(c.Name != plugin.Name && strings.EqualFold(c.Name, plugin.Name), "the arguments for %q are ignored; the plugin is spelt GradStable", c.Name)
	}
	if !p.enabled() {
		p.warnIf(args >= 0, "GradStable has arguments but is not enabled, so they do nothing; add it to plugins.multiPoint.enabled")
		return
	}
	p.warnIf(!has(p.plugins.PreFilter, plugin.Name),
		"GradStable is not enabled at preFilter, which its fast path and its part in preemption need; enable it in plugins.multiPoint")
	p.warnIf(args >= 0 && hasLimits(p.profile.PluginConfig[args]) && !has(p.plugins.Filter, plugin.Name),
		"GradStable is not enabled at filter, so maxUtilization and maxNorm are not enforced; enable it in plugins.multiPoint")
	p.warnIf(!has(p.plugins.Filter, names.NodeResourcesFit),
		"NodeResourcesFit is not enabled at filter, so nothing checks that a pod fits its node; disable it only at preScore and score")
	p.warnIf(p.profile.SchedulerName == v1.DefaultSchedulerName && !sharesLease(p.config),
		"the cluster's own scheduler would place the same pods; unless this scheduler replaces it, set another schedulerName")
	if !has(p.plugins.Score, plugin.Name) {
		p.warnIf(true, "GradStable is not enabled at score, so it ranks no nodes; enable it in plugins.multiPoint")
		return
	}
	for _, scorer := range []string{names.NodeResourcesFit, names.NodeResourcesBalancedAllocation} {
		p.warnIf(has(p.plugins.Score, scorer),
			"%s also scores nodes, which can outvote GradStable and switches off its fast path; add it to plugins.score.disabled", scorer)
	}
	// The other stock scorers speak for what a pod or a taint states. This one does not.
	images, own := p.weight(names.ImageLocality), p.weight(plugin.Name)
	p.warnIf(images > own, "%s has a weight of %d against GradStable's %d, so it outvotes GradStable and pods pile up where their image is cached; lower its weight, or disable it",
		names.ImageLocality, images, own)
	p.warnIf(len(p.config.Extenders) > 0, "extenders switch off GradStable's fast path, so each pod takes more CPU")

	var percentage int32 // As for the scheduler, 0 is the default.
	if set := cmp.Or(p.profile.PercentageOfNodesToScore, p.config.PercentageOfNodesToScore); set != nil {
		percentage = *set
	}
	share := fmt.Sprintf("%d %%", percentage)
	if percentage == 0 {
		share = "half or less, by default,"
	}
	p.warnIf(percentage < 100,
		"above 100 nodes, a pod that needs a full search has only %s of the nodes scored, and often misses the best; set percentageOfNodesToScore: 100", share)
}

func hasLimits(c schedulerconfig.PluginConfig) bool {
	args, err := argsconfig.Decode(c.Args)
	return err == nil && slices.ContainsFunc(args.Resources, func(r argsconfig.Resource) bool { return r.MaxUtilization != nil || r.MaxNorm != nil })
}
