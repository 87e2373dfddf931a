package moves

import (
	"context"
	"fmt"
	"slices"

	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins"
	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"
)

// newFilters builds a second instance of the profile's Filter plugins, which sees
// the model where the first sees the scheduler's snapshot. GradStable's own filter
// is left out: the Planner's balancer knows the limits.
func newFilters(ctx context.Context, profile Profile, p *Planner) (framework.Framework, error) {
	fw := profile.Framework
	all := fw.ListPlugins()
	others := func(set schedulerconfig.PluginSet) schedulerconfig.PluginSet {
		return schedulerconfig.PluginSet{Enabled: slices.DeleteFunc(slices.Clone(set.Enabled), isOwn)}
	}
	return frameworkruntime.NewFramework(ctx, plugins.NewInTreeRegistry(),
		&schedulerconfig.KubeSchedulerProfile{
			// The name keeps trials out of the profile's latency metrics.
			SchedulerName: fw.ProfileName() + "/moves",
			// A framework must have a queue sort and a binder, though neither is called.
			Plugins:      &schedulerconfig.Plugins{QueueSort: all.QueueSort, PreFilter: others(all.PreFilter), Filter: others(all.Filter), Bind: all.Bind},
			PluginConfig: profile.PluginConfig,
		},
		frameworkruntime.WithSnapshotSharedLister(lister{cache.NewEmptySnapshot(), p}),
		frameworkruntime.WithClientSet(fw.ClientSet()),
		frameworkruntime.WithInformerFactory(fw.SharedInformerFactory()),
		frameworkruntime.WithSharedDRAManager(fw.SharedDRAManager()),
		frameworkruntime.WithSharedCSIManager(fw.SharedCSIManager()),
		// Planning must leave the other cores to scheduling.
		frameworkruntime.WithParallelism(1),
	)
}

// lister shows the model to plugins. It has no pod groups, whose pods never move.
type lister struct {
	fwk.SharedLister
	model *Planner
}

func (l lister) NodeInfos() fwk.NodeInfoLister       { return l }
func (l lister) StorageInfos() fwk.StorageInfoLister { return l }
func (l lister) List() ([]fwk.NodeInfo, error)       { return l.model.infos, nil }

func (l lister) Get(name string) (fwk.NodeInfo, error) {
	if h := l.model.hostNamed(name); h != nil {
		return h.NodeInfo, nil
	}
	return nil, fmt.Errorf("node %q is not in the model", name)
}

func (l lister) HavePodsWithAffinityList() ([]fwk.NodeInfo, error) {
	return l.having((*framework.NodeInfo).GetPodsWithAffinity), nil
}

func (l lister) HavePodsWithRequiredAntiAffinityList() ([]fwk.NodeInfo, error) {
	return l.having((*framework.NodeInfo).GetPodsWithRequiredAntiAffinity), nil
}

func (l lister) HavePodsWithRequiredNonHostScopedAntiAffinityList() ([]fwk.NodeInfo, error) {
	return l.having((*framework.NodeInfo).GetPodsWithRequiredNonHostScopedAntiAffinity), nil
}

func (l lister) having(pods func(*framework.NodeInfo) []fwk.PodInfo) (nodes []fwk.NodeInfo) {
	for _, h := range l.model.hosts {
		if len(pods(h.NodeInfo)) > 0 {
			nodes = append(nodes, h.NodeInfo)
		}
	}
	return nodes
}

func (l lister) IsPVCUsedByPods(key string) bool {
	return slices.ContainsFunc(l.model.hosts, func(h *host) bool { return h.PVCRefCounts[key] > 0 })
}
