package plugin

import (
	"cmp"
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/util/workqueue"
	fwk "k8s.io/kube-scheduler/framework"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
)

// knownScorers are the Score plugins whose preferences can be read from a pod, or,
// for images and volume capacity, are stated by nobody. DynamicResources scores only
// a pod with claims, which gets a full search.
var knownScorers = sets.New(Name, names.TaintToleration, names.NodeAffinity, names.PodTopologySpread,
	names.InterPodAffinity, names.DynamicResources, names.ImageLocality, names.VolumeBinding)

// Configure tells the plugin about the rest of its profile. Call it before the first cycle.
func (pl *Plugin) Configure(fw framework.Framework, args []schedulerconfig.PluginConfig) {
	pl.Profile.PluginConfig = args
	scorers := fw.ListPlugins().Score.Enabled
	if own := slices.IndexFunc(scorers, func(p schedulerconfig.Plugin) bool { return p.Name == Name }); own >= 0 {
		pl.weights = map[string]float64{}
		// An extender could reject the whole shortlist when it is too late to look further.
		pl.hasFastPath = len(fw.Extenders()) == 0
		for _, scorer := range scorers {
			pl.weights[scorer.Name] = float64(scorer.Weight) / float64(scorers[own].Weight)
			pl.hasFastPath = pl.hasFastPath && knownScorers.Has(scorer.Name)
		}
	}
	pl.model.ReadPreferences(pl.weights)
}

// IsScorer reports whether the profile scores with the plugin, once that is configured.
func (pl *Plugin) IsScorer() bool { return pl.weights != nil }

// Search returns the framework for one pod's search of the nodes.
//
// The fast path draws a shortlist after every PreFilter plugin has run, of nodes that
// have passed every Filter plugin. A PreFilter plugin could not do this itself: it cannot
// run the filters, nor take back the nodes that it has named. A full search draws the
// same shortlist from the nodes that have passed, and so finds the same winner.
func (pl *Plugin) Search(fw framework.Framework) framework.Framework {
	if !pl.IsScorer() {
		return fw
	}
	return &search{Framework: fw, plugin: pl}
}

type search struct {
	framework.Framework
	plugin      *Plugin
	shortlisted bool
	// verdicts has the filters' answers so far, so that no node is filtered twice.
	verdicts map[fwk.NodeInfo]*fwk.Status
}

// RunPreFilterPlugins narrows the plugins' result to the shortlist.
func (f *search) RunPreFilterPlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod) (*fwk.PreFilterResult, *fwk.Status, sets.Set[string]) {
	result, status, plugins := f.Framework.RunPreFilterPlugins(ctx, cycle, pod)
	s, ok := readState(cycle)
	if !status.IsSuccess() || !ok {
		return result, status, plugins
	}
	kind := searchFull
	// Only the plugin that holds a pod's claims can tell which node it would prefer.
	if f.plugin.hasFastPath && result.AllNodes() && pod.Status.NominatedNodeName == "" && len(pod.Spec.ResourceClaims) == 0 {
		kind = searchFallback
		if nodes := f.plugin.shortlist(pod, s, f.filter(ctx, cycle, pod)); len(nodes) > 0 {
			kind = searchShortlist
			f.shortlisted = true
			result = &fwk.PreFilterResult{NodeNames: s.names(nodes)}
			if len(nodes) == 1 { // The framework does not score a single node.
				s.logChoice(pod, nodes[0])
			}
		}
	}
	searches.WithLabelValues(f.ProfileName(), kind).Inc()
	return result, status, plugins
}

func (f *search) filter(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod) func(fwk.NodeInfo) *fwk.Status {
	f.verdicts = map[fwk.NodeInfo]*fwk.Status{}
	return func(info fwk.NodeInfo) *fwk.Status {
		f.verdicts[info] = f.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, info)
		return f.verdicts[info]
	}
}

func (s *state) names(nodes []int) sets.Set[string] {
	names := make(sets.Set[string], len(nodes))
	for _, node := range nodes {
		names.Insert(s.nodes[node].Node().Name)
	}
	return names
}

// RunFilterPluginsWithNominatedPods does not filter a node a second time.
func (f *search) RunFilterPluginsWithNominatedPods(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, info fwk.NodeInfo) *fwk.Status {
	if status, known := f.verdicts[info]; known {
		return status
	}
	return f.Framework.RunFilterPluginsWithNominatedPods(ctx, cycle, pod, info)
}

// RunPreScorePlugins prepares the plugins for the nodes that are scored.
func (f *search) RunPreScorePlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) *fwk.Status {
	if s, ok := readState(cycle); ok {
		if s.scoresShortlist = f.shortlisted; f.shortlisted {
			nodes = s.padded(nodes)
		}
	}
	return f.Framework.RunPreScorePlugins(ctx, cycle, pod, nodes)
}

// padded adds to a shortlist as many nodes as a stock search would have found.
// PodTopologySpread weighs a sibling on a node by the logarithm of their number.
func (s *state) padded(shortlist []fwk.NodeInfo) []fwk.NodeInfo {
	const stockSample = 100 // the least that kube-scheduler looks for
	nodes := slices.Clip(shortlist)
	for node := 0; node < len(s.nodes) && len(nodes) < stockSample; node++ {
		if s.costs().Fits(node) && !slices.Contains(shortlist, s.nodes[node]) {
			nodes = append(nodes, s.nodes[node])
		}
	}
	return nodes
}

// RunScorePlugins sees to it that a full search has the fast path's winner, unless a
// plugin or an extender that the order knows nothing of decides otherwise.
func (f *search) RunScorePlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) ([]fwk.NodePluginScores, *fwk.Status) {
	scores, status := f.Framework.RunScorePlugins(ctx, cycle, pod, nodes)
	s, ok := readState(cycle)
	if !ok || f.shortlisted || !status.IsSuccess() {
		return scores, status
	}
	winner, status := f.winner(ctx, cycle, pod, s, nodes)
	if i := slices.IndexFunc(scores, func(n fwk.NodePluginScores) bool { return n.Name == winner }); i >= 0 {
		putInLead(scores, &scores[i])
	}
	return scores, status
}

// winner returns the node that the fast path would choose among some that have passed
// the filters, or "" if it could not tell.
func (f *search) winner(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, s *state, feasible []fwk.NodeInfo) (string, *fwk.Status) {
	passed, rejected := sets.New(feasible...), fwk.NewStatus(fwk.Unschedulable)
	var shortlist []fwk.NodeInfo
	for _, node := range f.plugin.shortlist(pod, s, func(info fwk.NodeInfo) *fwk.Status {
		if passed.Has(info) {
			return nil
		}
		return rejected
	}) {
		shortlist = append(shortlist, s.nodes[node])
	}
	switch len(shortlist) {
	case 0:
		return "", nil
	case 1:
		return shortlist[0].Node().Name, nil
	}
	s.scoresShortlist = true
	defer func() { s.scoresShortlist = false }()
	if status := f.Framework.RunPreScorePlugins(ctx, cycle, pod, s.padded(shortlist)); !status.IsSuccess() {
		return "", status
	}
	scores, status := f.Framework.RunScorePlugins(ctx, cycle, pod, shortlist)
	if !status.IsSuccess() {
		return "", status
	}
	return slices.MaxFunc(scores, func(a, b fwk.NodePluginScores) int { return cmp.Compare(foreseen(&a), foreseen(&b)) }).Name, nil
}

// foreseen adds up a node's points from the plugins that a shortlist takes into account.
func foreseen(node *fwk.NodePluginScores) (points int64) {
	for _, score := range node.Scores {
		if knownScorers.Has(score.Name) && score.Name != names.DynamicResources {
			points += score.Score
		}
	}
	return points
}

// putInLead gives the winner the most points that are foreseen. No other node keeps
// more than the winner has for spreading and images, of which the order has taken account.
func putInLead(scores []fwk.NodePluginScores, winner *fwk.NodePluginScores) {
	var behind int64
	for i := range scores {
		node := &scores[i]
		for j, score := range node.Scores {
			if excess := score.Score - winner.Scores[j].Score; excess > 0 && (score.Name == names.PodTopologySpread || score.Name == names.ImageLocality) {
				addPoints(node, j, -excess)
			}
		}
		if node != winner {
			behind = max(behind, foreseen(node)+1-foreseen(winner))
		}
	}
	addPoints(winner, slices.IndexFunc(winner.Scores, func(s fwk.PluginScore) bool { return s.Name == Name }), behind)
}

func addPoints(node *fwk.NodePluginScores, plugin int, points int64) {
	node.Scores[plugin].Score += points
	node.TotalScore += points
}

// PercentageOfNodesToScore keeps the framework from sampling the shortlist.
func (f *search) PercentageOfNodesToScore() *int32 {
	if f.shortlisted {
		return new(int32(100))
	}
	return f.Framework.PercentageOfNodesToScore()
}

// Parallelizer starts no goroutines for the shortlist, on which no work is left.
func (f *search) Parallelizer() fwk.Parallelizer {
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
