package plugin

import (
	"math"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework/plugins/names"
)

const (
	// shortlistSize bounds the passes over the nodes. A pod whose preferences need more gets a full search.
	shortlistSize = 16
	// nearTie is how much hotter a node may be and still win for having the pod's image.
	nearTie = 0.02
)

// draw is the making of one pod's shortlist.
type draw struct {
	*state
	plugin *Plugin
	pod    *v1.Pod
	filter func(fwk.NodeInfo) *fwk.Status
	failed bool // a filter has returned an error

	// A node that strict spreading rejects speaks for its whole domain.
	sameDomain func(a, b int) bool
	skewed     []int
}

// shortlist returns the nodes that could win the pod, all of which pass filter, or
// nil if it takes a full search to tell.
//
// It starts with the first node in the order. Each of the next is the first that serves some
// stated preference better than every one before it. Most pods need only one.
func (pl *Plugin) shortlist(pod *v1.Pod, s *state, filter func(fwk.NodeInfo) *fwk.Status) []int {
	d := &draw{state: s, plugin: pl, pod: pod, filter: filter}
	list := d.first(nil)
	if len(list) > 0 && !d.Preferences.Ideal(list[0]) {
		list = d.addPreferred(list)
	}
	if d.failed { // The full search meets the error again, and reports it.
		return nil
	}
	return list
}

func (d *draw) addPreferred(list []int) []int {
	tied := len(list)
	offersMore := func(node int) bool {
		return !slices.ContainsFunc(list, func(listed int) bool { return !d.Preferences.Prefers(node, listed) })
	}
	for next := d.first(offersMore); next != nil; next = d.first(offersMore) {
		list = append(list, next[0])
		if len(list)-tied == shortlistSize {
			return nil
		}
	}
	if len(list) == tied {
		return list
	}
	// The stock plugins scale their scores to the nodes that they see. With each
	// preference's worst node in sight, they weigh against each other as in a full search.
	for _, levels := range d.Preferences.Stated {
		worst := list[0]
		for node, level := range levels {
			if level > levels[worst] && d.costs().Fits(node) {
				worst = node
			}
		}
		if !slices.ContainsFunc(list, func(listed int) bool { return levels[listed] == levels[worst] }) && d.passes(worst) {
			list = append(list, worst)
		}
	}
	return list
}

// first returns the first of some nodes that passes the filters, and then
// the near ties that a preference which nobody stated might pick instead.
func (d *draw) first(among func(node int) bool) (list []int) {
	eligible := among
	if d.strictlySpread() {
		eligible = func(node int) bool { return !d.inSkewedDomain(node) && (among == nil || among(node)) }
	}
	margin := nearTie
	if d.plugin.weights[names.ImageLocality] > 1 || d.plugin.weights[names.VolumeBinding] > 1 {
		margin = math.MaxFloat64 // The operator has asked for more than the breaking of ties.
	}
	offered, best := 0, 0.0
	for node, heat := range d.Nodes(shortlistSize, eligible) {
		offered++
		switch {
		case d.failed:
			return nil
		case list == nil:
			if !d.inSkewedDomain(node) && d.passes(node) {
				list, best = []int{node}, heat
			}
		case !(heat-best <= margin):
			return list
		case d.mayBreakTie(node, list[0]) && d.passes(node):
			list = append(list, node)
		}
		if list != nil && (among != nil || offered >= shortlistSize) {
			break
		}
	}
	return list
}

func (d *draw) passes(node int) bool {
	status := d.filter(d.nodes[node])
	d.failed = d.failed || !status.IsSuccess() && !status.IsRejected()
	if status.IsRejected() && status.Plugin() == names.PodTopologySpread && d.sameDomain != nil && len(d.skewed) < shortlistSize {
		d.skewed = append(d.skewed, node)
	}
	return status.IsSuccess()
}

// strictlySpread reports whether the pod must spread over domains of several nodes, such as zones.
func (d *draw) strictlySpread() bool {
	var keys []string
	for _, c := range d.pod.Spec.TopologySpreadConstraints {
		if c.WhenUnsatisfiable == v1.DoNotSchedule {
			keys = append(keys, c.TopologyKey)
		}
	}
	if len(keys) > 0 && !slices.Contains(keys, v1.LabelHostname) {
		d.sameDomain = d.plugin.model.Preferences.Alike(keys)
	}
	return d.sameDomain != nil
}

func (d *draw) inSkewedDomain(node int) bool {
	for _, rejected := range d.skewed {
		if d.sameDomain(node, rejected) {
			return true
		}
	}
	return false
}

// mayBreakTie reports whether a node may suit the pod's images or volumes better than best.
func (d *draw) mayBreakTie(node, best int) bool {
	hasClaim := func(v v1.Volume) bool { return v.PersistentVolumeClaim != nil || v.Ephemeral != nil }
	return d.plugin.weights[names.ImageLocality] > 0 && cachedBytes(d.pod, d.nodes[node]) > cachedBytes(d.pod, d.nodes[best]) ||
		d.plugin.weights[names.VolumeBinding] > 0 && slices.ContainsFunc(d.pod.Spec.Volumes, hasClaim)
}

// cachedBytes returns the size of the pod's images that a node has.
func cachedBytes(pod *v1.Pod, node fwk.NodeInfo) (size int64) {
	cached := node.GetImageStates()
	if len(cached) == 0 {
		return 0
	}
	for _, containers := range [][]v1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i := range containers {
			image := containers[i].Image
			if !strings.Contains(image[strings.LastIndex(image, "/")+1:], ":") {
				image += ":latest"
			}
			if state, ok := cached[image]; ok {
				size += state.Size
			}
		}
	}
	return size
}
