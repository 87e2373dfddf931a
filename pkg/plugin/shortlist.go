package plugin

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/util/workqueue"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/scheduling/preferences"
)

// shortlistSize leaves default spreading and image locality a choice, among nodes
// that are all nearly the coolest.
const shortlistSize = 16

// Accelerate makes sched send only the plugin's best nodes through the other
// plugins. Call it once, before sched runs, with the profiles that sched was made from.
//
// The shortlist is drawn after every PreFilter plugin has run, and holds only
// nodes that have passed every Filter plugin. If there is none, the same cycle
// goes on to search all nodes. So a pod is never unschedulable because of the
// shortlist, and preemption sees every node. A PreFilter plugin could not do this
// itself: it cannot run the filters, nor take back the nodes that it has named.
func Accelerate(sched *scheduler.Scheduler, profiles []schedulerconfig.KubeSchedulerProfile) {
	eligible := sets.New[string]()
	for i := range profiles {
		name := profiles[i].SchedulerName
		if fw, ok := sched.Profiles[name]; ok && canShortlist(fw, &profiles[i]) {
			eligible.Insert(name)
		}
	}
	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		// A pod group's cycle may be confined to some nodes, in ways that no plugin sees.
		if eligible.Has(fw.ProfileName()) && !cycle.IsPodGroupSchedulingCycle() {
			fw = &shortlisting{Framework: fw}
		}
		return schedulePod(ctx, fw, cycle, pod)
	}
}

// knownScorers are the Score plugins whose preferences can be read from a pod, or,
// for images and volume capacity, are stated by nobody.
var knownScorers = sets.New(Name, names.TaintToleration, names.NodeAffinity, names.PodTopologySpread,
	names.InterPodAffinity, names.DynamicResources, names.ImageLocality, names.VolumeBinding)

// canShortlist reports whether a profile ranks by this plugin and by nothing unforeseen.
func canShortlist(fw framework.Framework, profile *schedulerconfig.KubeSchedulerProfile) bool {
	scorers := sets.New[string]()
	for _, scorer := range fw.ListPlugins().Score.Enabled {
		scorers.Insert(scorer.Name)
	}
	// An extender could reject the whole shortlist when it is too late to look further.
	if !scorers.Has(Name) || !knownScorers.IsSuperset(scorers) || len(fw.Extenders()) > 0 {
		return false
	}
	return !slices.ContainsFunc(profile.PluginConfig, preferences.InArgs)
}

// shortlisting is a profile's framework during one pod's search.
type shortlisting struct {
	framework.Framework
	passed sets.Set[string] // the shortlist; nil in a full search
}

// RunPreFilterPlugins narrows the plugins' result to the shortlist.
func (f *shortlisting) RunPreFilterPlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod) (*fwk.PreFilterResult, *fwk.Status, sets.Set[string]) {
	result, status, plugins := f.Framework.RunPreFilterPlugins(ctx, cycle, pod)
	s, ok := readState(cycle)
	if !status.IsSuccess() || !ok {
		return result, status, plugins
	}
	search := searchFull
	if result.AllNodes() && !preferences.ForPod(pod, f.SnapshotSharedLister().NodeInfos()) {
		search = searchFallback
		if f.passed = f.shortlist(ctx, cycle, pod, s); f.passed != nil {
			search, result = searchShortlist, &fwk.PreFilterResult{NodeNames: f.passed}
		}
	}
	searches.WithLabelValues(f.ProfileName(), search).Inc()
	return result, status, plugins
}

func (f *shortlisting) shortlist(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, s *state) sets.Set[string] {
	failed := false
	nodes := s.ranking.Shortlist(shortlistSize, func(node int) bool {
		if failed {
			return false
		}
		status := f.Framework.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, s.nodes[node])
		// The full search meets the error again, and reports it.
		failed = !status.IsSuccess() && !status.IsRejected()
		return status.IsSuccess()
	})
	if failed || len(nodes) == 0 {
		return nil
	}
	if len(nodes) == 1 { // The framework does not score a single node.
		s.logBest(pod, nodes)
	}
	passed := make(sets.Set[string], len(nodes))
	for _, node := range nodes {
		passed.Insert(s.nodes[node].Node().Name)
	}
	return passed
}

// RunFilterPluginsWithNominatedPods does not filter the shortlist a second time.
func (f *shortlisting) RunFilterPluginsWithNominatedPods(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) *fwk.Status {
	if f.passed.Has(info.Node().Name) {
		return nil
	}
	return f.Framework.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, info)
}

// PercentageOfNodesToScore keeps the framework from sampling the shortlist.
func (f *shortlisting) PercentageOfNodesToScore() *int32 {
	if f.passed != nil {
		return ptr.To[int32](100)
	}
	return f.Framework.PercentageOfNodesToScore()
}

// Parallelizer starts no goroutines for the shortlist, on which no work is left.
func (f *shortlisting) Parallelizer() fwk.Parallelizer {
	if f.passed != nil {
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
