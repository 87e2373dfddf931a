// Package install is the one place that wraps kube-scheduler. A plugin cannot choose the
// nodes that are searched, confine preemption or steer a pod, so these functions replace
// some of the Scheduler's exported fields. Call each once, before the Scheduler runs.
package install

import (
	"context"
	"fmt"
	"slices"

	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	appconfig "k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/plugin"
)

// All installs everything, before the informers start.
func All(ctx context.Context, sched *scheduler.Scheduler, completed *appconfig.CompletedConfig) error {
	Search(sched, completed.ComponentConfig.Profiles)
	if err := Coexist(ctx, sched); err != nil {
		return err
	}
	if err := Scaling(ctx, sched, completed); err != nil {
		return err
	}
	if err := Foresight(ctx, sched); err != nil {
		return err
	}
	return Moves(ctx, sched, completed)
}

// Search has each profile with the plugin search the nodes in the plugin's order.
func Search(sched *scheduler.Scheduler, profiles []schedulerconfig.KubeSchedulerProfile) {
	plugins := map[string]*plugin.Plugin{}
	for _, profile := range profiles {
		fw, exists := sched.Profiles[profile.SchedulerName]
		if !exists {
			continue
		}
		pl, err := PluginOf(fw)
		if err != nil {
			klog.Background().Error(err, "The profile searches all nodes, and leaves replicas to the stock plugins")
		}
		if pl != nil {
			pl.Configure(fw, profile.PluginConfig)
			plugins[profile.SchedulerName] = pl
		}
	}
	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		// A pod group's cycle may be confined to some nodes, in ways that no plugin sees.
		if pl := plugins[fw.ProfileName()]; pl != nil && !cycle.IsPodGroupSchedulingCycle() {
			fw = pl.Search(fw)
		}
		return schedulePod(ctx, fw, cycle, pod)
	}
}

// PluginOf returns a profile's GradStable plugin, or nil if it has none.
func PluginOf(fw framework.Framework) (*plugin.Plugin, error) {
	return find[*plugin.Plugin](fw, plugin.Name)
}

// find returns the plugin of some name, or nil if the profile does not enable it.
func find[T fwk.Plugin](fw framework.Framework, name string) (none T, _ error) {
	// This is the one list in which the framework hands out its plugins.
	for _, extension := range fw.EnqueueExtensions() {
		if found, ok := extension.(T); ok {
			return found, nil
		}
	}
	enabled := fw.ListPlugins()
	if slices.ContainsFunc(slices.Concat(enabled.Filter.Enabled, enabled.PostFilter.Enabled, enabled.Score.Enabled),
		func(p schedulerconfig.Plugin) bool { return p.Name == name }) {
		return none, fmt.Errorf("profile %q enables %s, but its plugin of that name is no %T", fw.ProfileName(), name, none)
	}
	return none, nil
}
