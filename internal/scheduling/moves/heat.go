package moves

import (
	"cmp"
	"math"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/pkg/balance"
)

// size is what a pod, or its replacement, asks of a node.
type size struct {
	balance.Pod
	info *framework.PodInfo
	load []float64 // by the policy's resources
	text string    // of the load, once kindOf has needed it
}

func (p *Planner) weigh(info *framework.PodInfo) *size {
	s := &size{Pod: p.Convert(info.Pod, cluster.Size(info)), info: info, load: make([]float64, len(p.resources))}
	for i, resource := range p.resources {
		s.load[i] = mirror.Load(s.Usage, resource.Name)
	}
	return s
}

// sizeOf returns what a pod takes where it is.
func (p *Planner) sizeOf(pod *pod) *size {
	if p.refresh(pod); pod.own == nil || pod.own.info != pod.info {
		pod.own = p.weigh(pod.info)
	}
	return pod.own
}

// replacementOf returns what a pod would take on another node.
func (p *Planner) replacementOf(pod *pod) *size {
	if p.refresh(pod); pod.next == nil {
		info, _ := framework.NewPodInfo(p.judge.Replacement(pod.object)) // As in Add.
		pod.next = p.weigh(info)
	}
	return pod.next
}

func (p *Planner) readHeat(index int, converted balance.Node) {
	n := p.nodes[index]
	for i, resource := range p.resources {
		n.perUnit[i] = 0
		if has := converted.Allocatable.Of(resource.Name); has > 0 {
			n.perUnit[i] = resource.Weight / float64(has)
		}
		n.heat[i] = n.perUnit[i] * mirror.Load(converted.Usage, resource.Name)
	}
}

// heatWith returns the heat that a node would have with one more pod.
func (p *Planner) heatWith(n *node, s *size) []float64 {
	heat := slices.Clone(n.heat)
	if p.Use() == nil {
		for i, load := range s.load {
			heat[i] += load * n.perUnit[i]
		}
		return heat
	}
	// Use does not simply add up, so this may be more than raised expects.
	with := n.SnapshotConcrete()
	with.AddPodInfo(s.info)
	converted := p.Preview(n.index, with)
	for i, resource := range p.resources {
		heat[i] = n.perUnit[i] * mirror.Load(converted.Usage, resource.Name)
	}
	return heat
}

// lowered returns the highest of a node's heats that one of its pods adds to.
func (n *node) lowered(s *size) (heat float64, resource int) {
	for i, load := range s.load {
		if load > 0 && n.heat[i] > heat {
			heat, resource = n.heat[i], i
		}
	}
	return heat, resource
}

// without is about what lowered would return once the pod had left.
func (n *node) without(s *size) (heat float64) {
	for i, load := range s.load {
		if load > 0 {
			heat = max(heat, n.heat[i]-load*n.perUnit[i])
		}
	}
	return heat
}

// raised is about what lowered would return if the pod came to the node.
func (n *node) raised(s *size) (heat float64, resource int) {
	for i, load := range s.load {
		if after := n.heat[i] + load*n.perUnit[i]; load > 0 && after > heat {
			heat, resource = after, i
		}
	}
	return heat, resource
}

// staysUnder reports whether the pod would, as far as loads add up, raise no heat above its ceiling.
func (n *node) staysUnder(s *size, ceilings []float64) bool {
	for i, load := range s.load {
		if step := load * n.perUnit[i]; step > 0 && n.heat[i]+step > ceilings[i] {
			return false
		}
	}
	return true
}

// highestAbove returns the highest of some heats that is above its counterpart.
func highestAbove(heat, counterpart []float64) (highest float64) {
	const noise = 1e-12 // of a sum that has had a load taken off and put back
	for i, h := range heat {
		if h > counterpart[i]+noise {
			highest = max(highest, h)
		}
	}
	return highest
}

// ceilingsAt returns the same ceiling for every resource.
func (p *Planner) ceilingsAt(heat float64) []float64 {
	return slices.Repeat([]float64{heat}, len(p.resources))
}

func (p *Planner) noCeilings() []float64 { return p.ceilingsAt(math.Inf(1)) }

// utilization returns one of a node's heats as kubectl would show it, and apart from
// that what its containers with no request count as.
func (p *Planner) utilization(n *node, resource int) (utilization, standIns float64) {
	switch v1.ResourceName(p.resources[resource].Name) {
	case v1.ResourceCPU:
		standIns = float64(n.NonZeroRequested.MilliCPU-n.Requested.MilliCPU) * n.perUnit[resource]
	case v1.ResourceMemory:
		standIns = float64(n.NonZeroRequested.Memory-n.Requested.Memory) * n.perUnit[resource]
	}
	weight := p.resources[resource].Weight
	return max(n.heat[resource]-standIns, 0) / weight, standIns / weight
}

func hottestFirst(nodes []*node) []*node {
	type ranked struct {
		heat float64
		node *node
	}
	order := make([]ranked, len(nodes))
	for i, n := range nodes {
		order[i] = ranked{slices.Max(n.heat), n}
	}
	slices.SortFunc(order, func(a, b ranked) int { return cmp.Or(cmp.Compare(b.heat, a.heat), a.node.index-b.node.index) })
	sorted := make([]*node, len(order))
	for i, r := range order {
		sorted[i] = r.node
	}
	return sorted
}

// shareOf returns how much of its node a pod takes, summed over the resources.
func (p *Planner) shareOf(pod *pod) (sum float64) {
	for i, load := range p.sizeOf(pod).load {
		sum += load * pod.node.perUnit[i]
	}
	return sum
}

func (p *Planner) largerFirst(a, b *pod) int {
	if order := cmp.Compare(p.shareOf(b), p.shareOf(a)); order != 0 {
		return order
	}
	return cheaperFirst(a, b)
}

// cheaperFirst orders two pods by what it costs to disturb them: stateless ones come
// first, then those of low priority, then those that are quick to start.
func cheaperFirst(a, b *pod) int {
	return cmp.Or(
		cmp.Compare(state(a), state(b)),
		cmp.Compare(corev1helpers.PodPriority(a.object), corev1helpers.PodPriority(b.object)),
		cmp.Compare(startUp(a.object), startUp(b.object)),
		cmp.Compare(a.object.Namespace, b.object.Namespace),
		cmp.Compare(a.object.Name, b.object.Name),
	)
}

// state counts a pod's identity and its claims.
func state(pod *pod) (count int) {
	if pod.workload.key.Kind == pods.StatefulSet {
		count++
	}
	for i := range pod.object.Spec.Volumes {
		if pod.object.Spec.Volumes[i].PersistentVolumeClaim != nil {
			count++
		}
	}
	return count
}

// startUp returns how long a pod took to become Ready, in steps that its next start may well repeat.
func startUp(pod *v1.Pod) time.Duration {
	const step = 10 * time.Second // the default period of a probe
	ready, started := podutil.GetPodReadyCondition(pod.Status), cmp.Or(pod.Status.StartTime, &pod.CreationTimestamp)
	if ready == nil {
		return 0
	}
	return max(ready.LastTransitionTime.Sub(started.Time), 0).Truncate(step)
}

// free returns what a node has left, by requests.
func free(n *framework.NodeInfo) balance.Amounts {
	left := mirror.Amounts(n.Allocatable, n.Allocatable.AllowedPodNumber)
	subtract(left, mirror.Amounts(n.Requested, len(n.Pods)))
	return left
}

func subtract(from, taken balance.Amounts) {
	for i := range from {
		from[i].Value -= taken.Of(from[i].Resource)
	}
}

func fitsIn(left balance.Amounts, s *size) bool {
	return !slices.ContainsFunc(s.Requests, func(a balance.Amount) bool { return a.Value > left.Of(a.Resource) })
}
