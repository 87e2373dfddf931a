package plugin

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/util/workqueue"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/scheduling/preferences"
)

// Accelerate makes sched send only the plugin's best nodes through the other
// plugins. Call it once, before sched runs, with the profiles that sched was made from.
//
// The shortlist is drawn after every PreFilter plugin has run, and holds only
// nodes that have passed every Filter plugin. If there is none, the same cycle
// goes on to search all nodes. So a pod is never unschedulable because of the
// shortlist, and preemption sees every node. A PreFilter plugin could not do this
// itself: it cannot run the filters, nor take back the nodes that it has named.
func Accelerate(sched *scheduler.Scheduler, profiles []schedulerconfig.KubeSchedulerProfile) {
	paths := map[string]*fastPath{}
	for i := range profiles {
		if fw, ok := sched.Profiles[profiles[i].SchedulerName]; ok {
			if pl := pluginOf(fw); pl != nil {
				pl.confine(profiles[i].PluginConfig)
				paths[fw.ProfileName()] = pl.newFastPath(fw, profiles[i].PluginConfig)
				pl.spare(sched, paths[fw.ProfileName()], profiles[i].PluginConfig)
			}
		}
	}
	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		// A pod group's cycle may be confined to some nodes, in ways that no plugin sees.
		if path := paths[fw.ProfileName()]; path != nil && !cycle.IsPodGroupSchedulingCycle() {
			fw = &shortlisting{Framework: fw, path: path}
		}
		return schedulePod(ctx, fw, cycle, pod)
	}
}

// pluginOf returns a profile's plugin, or nil. This is the one list in which the framework hands out its plugins.
func pluginOf(fw framework.Framework) *gradStable {
	for _, extension := range fw.EnqueueExtensions() {
		if pl, ok := extension.(*gradStable); ok {
			return pl
		}
	}
	return nil
}

// confine leaves out of every pod's reach the nodes that the profile's addedAffinity does.
func (pl *gradStable) confine(args []schedulerconfig.PluginConfig) {
	for _, c := range args {
		a, ok := c.Args.(*schedulerconfig.NodeAffinityArgs)
		if ok && a.AddedAffinity != nil && a.AddedAffinity.RequiredDuringSchedulingIgnoredDuringExecution != nil {
			selector := nodeaffinity.NewLazyErrorNodeSelector(a.AddedAffinity.RequiredDuringSchedulingIgnoredDuringExecution)
			pl.mirror.Reaches.Confined = func(node *v1.Node) bool {
				matches, _ := selector.Match(node) // Validation has refused a term that does not parse.
				return matches
			}
		}
	}
}

// knownScorers are the Score plugins whose preferences can be read from a pod, or,
// for images and volume capacity, are stated by nobody.
var knownScorers = sets.New(Name, names.TaintToleration, names.NodeAffinity, names.PodTopologySpread,
	names.InterPodAffinity, names.DynamicResources, names.ImageLocality, names.VolumeBinding)

// fastPath is what a profile needs to draw shortlists.
type fastPath struct {
	preferences *preferences.Reader
	weights     map[string]float64 // of the Score plugins, over this one's
}

// newFastPath returns nil unless the profile ranks by this plugin and by nothing unforeseen.
func (pl *gradStable) newFastPath(fw framework.Framework, args []schedulerconfig.PluginConfig) *fastPath {
	scorers := fw.ListPlugins().Score.Enabled
	own := slices.IndexFunc(scorers, func(p schedulerconfig.Plugin) bool { return p.Name == Name })
	unknown := slices.ContainsFunc(scorers, func(p schedulerconfig.Plugin) bool { return !knownScorers.Has(p.Name) })
	// An extender could reject the whole shortlist when it is too late to look further.
	if own < 0 || unknown || len(fw.Extenders()) > 0 {
		return nil
	}
	path := &fastPath{weights: map[string]float64{}}
	for _, scorer := range scorers {
		path.weights[scorer.Name] = float64(scorer.Weight) / float64(scorers[own].Weight)
	}
	path.preferences = preferences.NewReader(args, path.weights, fw.SharedInformerFactory())
	pl.mirror.Count = path.preferences.Count
	return path
}

// shortlisting is a profile's framework during one pod's search.
type shortlisting struct {
	framework.Framework
	path        *fastPath
	shortlisted bool
	// verdicts has the filters' answers so far, so that no node is filtered twice.
	verdicts map[fwk.NodeInfo]*fwk.Status
}

// RunPreFilterPlugins narrows the plugins' result to the shortlist.
func (f *shortlisting) RunPreFilterPlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod) (*fwk.PreFilterResult, *fwk.Status, sets.Set[string]) {
	result, status, plugins := f.Framework.RunPreFilterPlugins(ctx, cycle, pod)
	s, ok := readState(cycle)
	if !status.IsSuccess() || !ok {
		return result, status, plugins
	}
	search := searchFull
	// Only the plugin that holds a pod's claims can tell which node it would prefer.
	if result.AllNodes() && pod.Status.NominatedNodeName == "" && len(pod.Spec.ResourceClaims) == 0 {
		search, f.verdicts = searchFallback, map[fwk.NodeInfo]*fwk.Status{}
		nodes := f.path.shortlist(pod, s, func(info fwk.NodeInfo) *fwk.Status {
			status := f.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, info)
			f.verdicts[info] = status
			return status
		})
		if len(nodes) > 0 {
			search, f.shortlisted, result = searchShortlist, true, &fwk.PreFilterResult{NodeNames: s.names(nodes)}
		}
		if len(nodes) == 1 { // The framework does not score a single node.
			s.logChoice(pod, nodes[0])
		}
	}
	searches.WithLabelValues(f.ProfileName(), search).Inc()
	return result, status, plugins
}

func (s *state) names(nodes []int) sets.Set[string] {
	names := make(sets.Set[string], len(nodes))
	for _, node := range nodes {
		names.Insert(s.nodes[node].Node().Name)
	}
	return names
}

// RunFilterPluginsWithNominatedPods does not filter a node a second time.
func (f *shortlisting) RunFilterPluginsWithNominatedPods(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) *fwk.Status {
	if status, known := f.verdicts[info]; known {
		return status
	}
	return f.Framework.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, info)
}

// RunPreScorePlugins shows the plugins as many nodes as a stock search would have
// found. PodTopologySpread weighs a sibling on a node by the logarithm of their number.
func (f *shortlisting) RunPreScorePlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) *fwk.Status {
	const stockSample = 100 // the least that kube-scheduler looks for
	if s, ok := readState(cycle); ok && f.shortlisted {
		listed := slices.Clip(nodes)
		nodes = listed
		for node := 0; node < len(s.nodes) && len(nodes) < stockSample; node++ {
			if s.ranking.Fits(node) && !slices.Contains(listed, s.nodes[node]) {
				nodes = append(nodes, s.nodes[node])
			}
		}
	}
	return f.Framework.RunPreScorePlugins(ctx, cycle, pod, nodes)
}

// PercentageOfNodesToScore keeps the framework from sampling the shortlist.
func (f *shortlisting) PercentageOfNodesToScore() *int32 {
	if f.shortlisted {
		return ptr.To[int32](100)
	}
	return f.Framework.PercentageOfNodesToScore()
}

// Parallelizer starts no goroutines for the shortlist, on which no work is left.
func (f *shortlisting) Parallelizer() fwk.Parallelizer {
	if f.shortlisted {
		return serial{}
	}
	return f.Framework.Parallelizer()
}

type serial struct{}

func (serial) Until(_ context.Context, pieces int, work workqueue.DoWorkPieceFunc, _ string) {
	for i := range pieces {
		work(i)
	}
}
