package moves

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// newFilters builds a second instance of the profile's Filter plugins, which sees
// the model where the first sees the scheduler's snapshot. GradStable's own filter
// is left out: the Planner's balancer knows the limits.
func newFilters(ctx context.Context, fw framework.Framework, p *Planner) (framework.Framework, error) {
	isOwn := func(plugin schedulerconfig.Plugin) bool { return plugin.Name == cluster.PluginName }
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
			PluginConfig: p.profile.PluginConfig,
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

// cycle is the start of a pod's scheduling cycle.
type cycle struct {
	pod    *v1.Pod
	state  fwk.CycleState
	result *fwk.PreFilterResult
	status *fwk.Status
}

func (p *Planner) preFilter(ctx context.Context, pod *v1.Pod) cycle {
	c := cycle{pod: pod, state: framework.NewCycleState()}
	c.result, c.status, _ = p.filters.RunPreFilterPlugins(ctx, c.state, pod)
	return c
}

// constraints names what some filters enforce, in the words of a pod's spec.
var constraints = map[string]string{
	names.PodTopologySpread: "its topology spread constraint",
	names.InterPodAffinity:  "required pod affinity or anti-affinity",
	names.NodeVolumeLimits:  "the limit on attached volumes",
	names.VolumeBinding:     "its volume",
	names.VolumeZone:        "its volume's zone",
	names.NodePorts:         "its hostPort",
}

// filter says which filter rejects a node, or is empty. An error is a rejection too:
// one odd pod must not stop the others' moves.
func (p *Planner) filter(ctx context.Context, c cycle, n *framework.NodeInfo) string {
	status := c.status
	if status.IsSuccess() {
		if !c.result.AllNodes() && !c.result.NodeNames.Has(n.Node().Name) {
			return pods.BelongsToNode.Text()
		}
		status = p.filters.RunFilterPlugins(ctx, c.state, c.pod, n)
	}
	if status.IsSuccess() {
		return ""
	}
	return fmt.Sprintf("%s rules out the other nodes (filter %s)", cmp.Or(constraints[status.Plugin()], "a constraint"), status.Plugin())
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
	if n := l.model.byName[name]; n != nil {
		return n.NodeInfo, nil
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
	for _, n := range l.model.withAffinity {
		if len(pods(n.NodeInfo)) > 0 {
			nodes = append(nodes, n.NodeInfo)
		}
	}
	return nodes
}

func (l lister) IsPVCUsedByPods(key string) bool {
	return slices.ContainsFunc(l.model.nodes, func(n *node) bool { return n.PVCRefCounts[key] > 0 })
}
