package plugin

import (
	"context"
	"fmt"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"

	"github.com/gradstable/gradstable/pkg/balance"
)

// Score leaves the work to NormalizeScore: a cost has no meaning from 0 to 100
// until it stands beside the other nodes' costs.
func (*Plugin) Score(context.Context, fwk.CycleState, *v1.Pod, fwk.NodeInfo) (int64, *fwk.Status) {
	return 0, nil
}

// ScoreExtensions returns the plugin itself.
func (pl *Plugin) ScoreExtensions() fwk.ScoreExtensions { return pl }

// NormalizeScore gives 100 to the first node in the order alone, and less to the others.
func (pl *Plugin) NormalizeScore(_ context.Context, cycle fwk.CycleState, pod *v1.Pod, scores fwk.NodeScoreList) *fwk.Status {
	s, err := pl.stateFor(cycle, pod)
	if err != nil {
		return fwk.AsStatus(err)
	}
	nodes := make([]int, len(scores))
	for i, score := range scores {
		var known bool
		if nodes[i], known = s.index[score.Name]; !known {
			return fwk.AsStatus(fmt.Errorf("node %q is not in the snapshot", score.Name))
		}
	}
	// Each node of a shortlist is the first in the order for some preference, and
	// only its cost weighs against that.
	points := s.Scores
	if s.scoresShortlist {
		points = s.costs().Scores
	}
	for i, score := range points(nodes) {
		scores[i].Score = score
	}
	s.logBest(pod, nodes)
	return nil
}

// shownNodes is how many nodes the line at -v=4 describes.
const shownNodes = 3

// logBest writes the pod's one line at -v=4. It reorders nodes.
func (s *state) logBest(pod *v1.Pod, nodes []int) {
	if s.verbose.Enabled() {
		s.Sort(nodes)
		s.log(pod, len(nodes), nodes[:min(len(nodes), shownNodes)])
	}
}

// logChoice is logBest for a node that had no rival. The cheapest others that have room follow it.
func (s *state) logChoice(pod *v1.Pod, chosen int) {
	if !s.verbose.Enabled() {
		return
	}
	nodes := []int{chosen}
	for node := range s.Nodes(shownNodes, func(node int) bool { return node != chosen }) {
		if nodes = append(nodes, node); len(nodes) == shownNodes {
			break
		}
	}
	s.log(pod, 1, nodes)
}

func (s *state) log(pod *v1.Pod, scored int, nodes []int) {
	var best []string
	var bottleneck balance.ResourceExplanation
	for _, node := range nodes {
		e := s.costs().Explain(node)
		var text strings.Builder
		fmt.Fprintf(&text, "%s: psi=%.3g headroom=%.3g", e.Node, e.Psi, e.Headroom)
		for _, r := range e.Resources {
			fmt.Fprintf(&text, " %s=%.0f%%→%.0f%%", r.Name, 100*r.Before, 100*r.After)
			if r.Share > bottleneck.Share {
				bottleneck = r
			}
		}
		best = append(best, text.String())
	}
	s.verbose.Info("GradStable ranked nodes", "pod", klog.KObj(pod), "scored", scored, "bottleneck", bottleneck.Name, "best", best)
}
