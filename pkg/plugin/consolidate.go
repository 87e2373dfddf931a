package plugin

import (
	"context"
	"slices"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/preferences"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/pkg/balance"
)

// consolidation serves the consolidate argument. A nil one chooses no spares.
type consolidation struct {
	args        *config.GradStableArgs
	fleet       *spares.Fleet
	preferences *preferences.Reader
	layout      int
	read        []spares.Node // by the mirror, since the last choice
}

func (pl *gradStable) consolidate(args *config.GradStableArgs) {
	if args.Consolidate == nil {
		return
	}
	c := &consolidation{args: args, fleet: spares.NewFleet(args)}
	pl.consolidation, pl.mirror.Watch = c, func(info fwk.NodeInfo, node balance.Node) { c.read = append(c.read, c.describe(info, node)) }
	// The other plugins' arguments are known only to Accelerate.
	pl.readPreferences([]schedulerconfig.PluginConfig{{Args: &schedulerconfig.PodTopologySpreadArgs{DefaultingType: schedulerconfig.SystemDefaulting}}})
}

// readPreferences follows the preferences that a target must yield to, whatever their weights.
func (pl *gradStable) readPreferences(args []schedulerconfig.PluginConfig) {
	weights := map[string]float64{names.TaintToleration: 1, names.NodeAffinity: 1, names.InterPodAffinity: 1, names.PodTopologySpread: 1}
	pl.consolidation.preferences = preferences.NewReader(args, weights, pl.handle.SharedInformerFactory())
	pl.mirror.Count = pl.consolidation.preferences.Count
}

func (c *consolidation) describe(info fwk.NodeInfo, node balance.Node) spares.Node {
	described := spares.Node{Node: node, Pinned: spares.Stays(info.Node())}
	for _, p := range info.GetPods() {
		if pod := p.GetPod(); !mirror.Pinned(pod) {
			described.InUse, described.Pinned = true, described.Pinned || spares.Pins(pod, c.args.Rebalance)
		}
	}
	return described
}

// choose picks the spares for a cycle, once the mirror has caught up.
func (c *consolidation) choose(s *state) *spares.Choice {
	if c == nil {
		return nil
	}
	if c.layout != s.layout {
		c.fleet.Reset(len(s.nodes))
		c.layout = s.layout
	}
	for _, node := range c.read {
		c.fleet.Set(s.index[node.Name], node)
	}
	clear(c.read)
	c.read = c.read[:0]
	return c.fleet.Choose(s.pod)
}

func (s *state) tier(node int) int { return s.spares.Tier(node, s.ranking) }

// spareLast makes a search offer nodes by their tiers: after what spreading cannot
// do without, and before the rest of it.
func (s *state) spareLast(search *balance.Search, siblings *preferences.Siblings) {
	if s.spares == nil {
		return
	}
	const most = 1 << 10 // Two such factors and the tiers stay within an int32.
	spreading := search.Handicap
	search.Handicap = func(node int) (tier int, heat float64) {
		if spreading != nil {
			tier, heat = spreading(node)
		}
		return (min(siblings.Exposure(node), most)*spares.Tiers+s.tier(node))*most + min(tier, most-1), heat
	}
}

// passOver finds those of some feasible nodes that the target rules out: a node of
// a better tier serves spreading and every stated preference as well.
func (c *consolidation) passOver(s *state, pod *v1.Pod, nodes []int) {
	if c == nil {
		return
	}
	wishes := c.preferences.Read(pod, preferences.Cluster{Nodes: s.nodes, Index: s.index, Layout: s.layout}, s.ranking.Fits)
	feasible := make([]bool, len(s.nodes))
	for _, node := range nodes {
		feasible[node] = true
	}
	s.passedOver = make([]bool, len(s.nodes))
	var rivals []int // each offers something that those before it do not
	for node := range s.ranking.Cheapest(len(nodes), balance.Search{
		Among:    func(node int) bool { return feasible[node] },
		Handicap: func(node int) (int, float64) { return s.tier(node), 0 },
	}) {
		i := slices.IndexFunc(rivals, func(rival int) bool {
			return !wishes.Prefers(node, rival) && wishes.Siblings.Exposure(rival) <= wishes.Siblings.Exposure(node)
		})
		if i < 0 {
			rivals = append(rivals, node)
		} else {
			s.passedOver[node] = s.tier(rivals[i]) != s.tier(node)
		}
	}
}

// scores is Ranking.Scores, but gives 0 to the nodes that are passed over.
func (s *state) scores(nodes []int) []int64 {
	if s.passedOver == nil {
		return s.ranking.Scores(nodes)
	}
	left, scores := s.ranking.Scores(slices.DeleteFunc(slices.Clone(nodes), func(node int) bool { return s.passedOver[node] })), make([]int64, len(nodes))
	for i, node := range nodes {
		if !s.passedOver[node] {
			scores[i], left = left[0], left[1:]
		}
	}
	return scores
}

// sparing is the framework of a profile that has a target.
type sparing struct{ framework.Framework }

// RunScorePlugins takes from the nodes that are passed over their points for default
// spreading and cached images, which nobody asked for, and which could outvote the target.
func (f sparing) RunScorePlugins(ctx context.Context, cycle fwk.CycleState, pod *v1.Pod, nodes []fwk.NodeInfo) ([]fwk.NodePluginScores, *fwk.Status) {
	all, status := f.Framework.RunScorePlugins(ctx, cycle, pod, nodes)
	s, ok := readState(cycle)
	if !ok || s.passedOver == nil {
		return all, status
	}
	for i := range all {
		for j, score := range all[i].Scores {
			if (score.Name == names.PodTopologySpread || score.Name == names.ImageLocality) && s.passedOver[s.index[all[i].Name]] {
				all[i].TotalScore, all[i].Scores[j].Score = all[i].TotalScore-score.Score, 0
			}
		}
	}
	return all, status
}

// spare makes a profile's searches obey its target, if it has one. Path may be nil.
func (pl *gradStable) spare(sched *scheduler.Scheduler, path *fastPath, args []schedulerconfig.PluginConfig) {
	if pl.consolidation == nil {
		return
	}
	if path == nil {
		pl.readPreferences(args)
	} else {
		pl.consolidation.preferences = path.preferences
	}
	schedulePod := sched.SchedulePod
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, pod *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		if fw.ProfileName() == pl.profile {
			fw = sparing{fw}
		}
		return schedulePod(ctx, fw, cycle, pod)
	}
}

// Standing tells the simulator what the cycle's target, if any, makes of a node.
func (s *state) Standing(name string) (spare, overTarget bool, tier int) {
	if node, known := s.index[name]; known && s.spares != nil {
		return s.spares.Spare(node), s.spares.Exceeds(node), s.tier(node)
	}
	return false, false, 0
}
