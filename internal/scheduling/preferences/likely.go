package preferences

import (
	"math"

	v1 "k8s.io/api/core/v1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"
)

// Likely narrows some nodes to those on which a pod that is yet to come would probably
// land, for what it has stated. Only its own cycle can ask the filters and the scorers, so
// this is a guess. The Reader's last Read must have been of that pod, and p its result.
func (r *Reader) Likely(pod *v1.Pod, p Preferences, among func(node int) bool) func(node int) bool {
	skewed := r.skewed(pod)
	isOpen := func(node int) bool { return !skewed[node] && among(node) }
	if len(p.Stated) == 0 {
		return isOpen
	}
	var open []int
	for node := range r.layout.Nodes {
		if isOpen(node) {
			open = append(open, node)
		}
	}
	lost, least := r.pointsLost(p, open), int64(math.MaxInt64)
	for _, node := range open {
		least = min(least, lost[node])
	}
	return func(node int) bool { return lost[node] == least && isOpen(node) }
}

// pointsLost scales each stated preference to 100 points among some nodes, as the stock plugins do, and adds them up.
func (r *Reader) pointsLost(p Preferences, nodes []int) Levels {
	lost := r.blank()
	for _, levels := range p.Stated {
		best, worst := math.Inf(1), math.Inf(-1)
		for _, node := range nodes {
			best, worst = min(best, float64(levels[node])), max(worst, float64(levels[node]))
		}
		for _, node := range nodes {
			lost[node] += int64(100 * (float64(levels[node]) - best) / max(worst-best, 1))
		}
	}
	return lost
}

// skewed marks the nodes on which the pod would break a strict spreading constraint.
func (r *Reader) skewed(pod *v1.Pod) []bool {
	skewed := make([]bool, len(r.layout.Nodes))
	required := nodeaffinity.GetRequiredNodeAffinity(pod)
	for _, c := range pod.Spec.TopologySpreadConstraints {
		if c.WhenUnsatisfiable != v1.DoNotSchedule {
			continue
		}
		selector, err := ownSelector(pod, c)
		if err != nil {
			continue
		}
		counts, fewest := r.crowding(pod, c, selector), int64(math.MaxInt32)
		for node, count := range counts {
			if count < fewest && r.takesPart(pod, required, c, node) {
				fewest = count
			}
		}
		for node, count := range counts {
			if count >= fewest+int64(c.MaxSkew) {
				skewed[node] = true
			}
		}
	}
	return skewed
}
