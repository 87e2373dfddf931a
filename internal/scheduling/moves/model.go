package moves

import (
	"cmp"
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// host is a node of the model.
type host struct {
	*framework.NodeInfo
	index     int
	zone      string
	residents []*resident
	isStale   bool
	imagined  bool // it is not in the cluster
	use       usage.NodeLoad

	// By the policy's resources, each times its weight:
	heat    []float64 // the utilisation
	perUnit []float64 // what one unit adds to it; 0 if the node lacks the resource
}

// resident is a pod of the model.
type resident struct {
	balance.Pod               // with its use
	size        balance.Usage // without
	info        *framework.PodInfo
	host        *host     // nil while the pod is pending or lifted
	workload    *workload // nil without a controller
	load        []float64 // by the policy's resources
	loadText    string
}

// GetPod returns the object that the Planner was given.
func (r *resident) GetPod() *v1.Pod { return r.info.Pod }

// SetNodes replaces the model's nodes. Pods go with a node that goes.
func (p *Planner) SetNodes(nodes []*v1.Node) {
	nodes = slices.SortedFunc(slices.Values(nodes), func(a, b *v1.Node) int { return cmp.Compare(a.Name, b.Name) })
	hosts, infos, index := make([]*host, len(nodes)), make([]fwk.NodeInfo, len(nodes)), make(map[string]int, len(nodes))
	for i, node := range nodes {
		h := p.hostNamed(node.Name)
		if h == nil {
			h = &host{NodeInfo: framework.NewNodeInfo(), heat: make([]float64, len(p.resources)), perUnit: make([]float64, len(p.resources))}
		}
		h.SetNode(node)
		h.index, h.zone = i, node.Labels[v1.LabelTopologyZone]
		hosts[i], infos[i], index[node.Name] = h, h.NodeInfo, i
	}
	for _, h := range p.hosts {
		if _, stays := index[h.Node().Name]; !stays {
			for len(h.residents) > 0 {
				p.Remove(h.residents[0].GetPod())
			}
		}
	}
	p.hosts, p.infos, p.index = hosts, infos, index
	p.layout++
	p.reset()
}

func (p *Planner) hostNamed(name string) *host {
	if i, ok := p.index[name]; ok {
		return p.hosts[i]
	}
	return nil
}

// SetPods replaces the model's pods, pending ones included, and so takes back the
// moves planned so far. It is quick for the objects that it was given before.
func (p *Planner) SetPods(pods []*v1.Pod) {
	present := make(sets.Set[types.UID], len(pods))
	for _, pod := range pods {
		present.Insert(pod.UID)
		if r := p.pods[pod.UID]; r == nil || r.GetPod() != pod || r.host != p.hostNamed(pod.Spec.NodeName) {
			p.Add(pod)
		}
	}
	for uid, r := range p.pods {
		if !present.Has(uid) {
			p.Remove(r.GetPod())
		}
	}
}

// Add puts a pod on the node that its spec names, in place of any with its UID.
func (p *Planner) Add(pod *v1.Pod) {
	_, known := p.pods[pod.UID]
	p.Remove(pod)
	info, _ := framework.NewPodInfo(pod) // Without the affinity terms that do not parse, as in the scheduler's cache.
	size := info.CalculateResource()
	r := &resident{info: info, size: mirror.Usage(size.Resource, 1, size.Non0CPU, size.Non0Mem), Pod: balance.Pod{Reach: p.reaches.Of(pod)}}
	p.weigh(r)
	p.pods[pod.UID] = r
	p.join(r)
	if h := p.hostNamed(pod.Spec.NodeName); h != nil {
		p.seat(r, h)
	}
	if !known && !mirror.Pinned(pod) {
		p.arrivals = append(p.arrivals, balance.Pod{Usage: r.size, Reach: r.Reach, Node: pod.Spec.NodeName})
	}
}

// Remove takes out the pod with this one's UID, if there is any.
func (p *Planner) Remove(pod *v1.Pod) {
	if r := p.pods[pod.UID]; r != nil {
		p.unseat(r)
		p.leave(r)
		delete(p.pods, pod.UID)
	}
}

func (p *Planner) seat(r *resident, h *host) {
	r.host, h.residents = h, append(h.residents, r)
	h.AddPodInfo(r.info)
	p.changed(r, +1)
}

func (p *Planner) unseat(r *resident) {
	h := r.host
	if h == nil {
		return
	}
	_ = h.RemovePod(klog.Background(), r.GetPod()) // It fails only for a pod that is not there.
	p.changed(r, -1)
	r.host, h.residents = nil, slices.DeleteFunc(h.residents, func(other *resident) bool { return other == r })
}

func (p *Planner) changed(r *resident, delta int) {
	p.preferences.Count(r.host.Node().Name, r.info, delta)
	if !r.host.isStale {
		p.stale, r.host.isStale = append(p.stale, r.host), true
	}
}

func (p *Planner) weigh(r *resident) {
	r.Pod, r.load, r.loadText = balance.Pod{Usage: r.size, Reach: r.Reach}, r.load[:0], ""
	if p.use != nil {
		p.use.OfPod(r.GetPod(), r.size).AddTo(&r.Pod)
	}
	for _, resource := range p.resources {
		r.load = append(r.load, loadOf(r.Usage, resource.Name))
	}
}

// sizeKey is equal for pods of equal load.
func (r *resident) sizeKey() string {
	if r.loadText == "" {
		r.loadText = fmt.Sprint(r.load)
	}
	return r.loadText
}

func loadOf(u balance.Usage, resource string) float64 {
	return float64(max(u.Requests.Of(resource), u.StandIns.Of(resource)))
}

// read takes a host's heat, and describes it for the balancer.
func (p *Planner) read(h *host) balance.Node {
	node := mirror.Node(h.Node(), h.Allocatable, mirror.Usage(h.Requested, len(h.Pods), h.NonZeroRequested.MilliCPU, h.NonZeroRequested.Memory))
	p.addUse(h, &node)
	for i, resource := range p.resources {
		h.perUnit[i] = 0
		if has := node.Allocatable.Of(resource.Name); has > 0 {
			h.perUnit[i] = resource.Weight / float64(has)
		}
		h.heat[i] = h.perUnit[i] * loadOf(node.Usage, resource.Name)
	}
	h.isStale = false
	return node
}

func (p *Planner) reset() {
	nodes := make([]balance.Node, len(p.hosts))
	for i, h := range p.hosts {
		nodes[i] = p.read(h)
	}
	p.balancer.Reset(nodes)
	p.stale = nil
}

// flush brings the balancer and the hosts' heat up to date.
func (p *Planner) flush() {
	for _, h := range p.stale {
		if !p.balancer.Update(h.index, p.read(h)) {
			p.reset()
			break
		}
	}
	p.stale = p.stale[:0]
	if !p.recalled {
		p.balancer.Recall(slices.Values(p.arrivals))
		p.arrivals, p.recalled = nil, true
	}
	for _, pod := range p.arrivals {
		p.balancer.Observe(pod)
	}
	p.arrivals = nil
}

// lowered returns the highest of a host's utilisations that the pod adds to.
func (h *host) lowered(r *resident) (heat float64, resource int) {
	for i, amount := range r.load {
		if amount > 0 && h.heat[i] > heat {
			heat, resource = h.heat[i], i
		}
	}
	return heat, resource
}

// without is about what lowered would return once the pod had left.
func (h *host) without(r *resident) (heat float64) {
	for i, amount := range r.load {
		if amount > 0 {
			heat = max(heat, h.heat[i]-amount*h.perUnit[i])
		}
	}
	return heat
}

// heatWith returns the heat that a host would have with one more pod. Use does not
// simply add up, so this may be more than raised expects.
func (p *Planner) heatWith(h *host, r *resident) []float64 {
	with := &host{NodeInfo: h.SnapshotConcrete(), residents: append(slices.Clip(h.residents), r), heat: slices.Clone(h.heat), perUnit: slices.Clone(h.perUnit)}
	with.AddPodInfo(r.info)
	p.read(with)
	return with.heat
}

// highestAbove returns the highest of some utilisations that is above its counterpart.
func highestAbove(heat, counterpart []float64) (highest float64) {
	for i, u := range heat {
		if u > counterpart[i] {
			highest = max(highest, u)
		}
	}
	return highest
}

// raised is about what lowered would return if the pod came to the host.
func (h *host) raised(r *resident) (heat float64, resource int) {
	for i, amount := range r.load {
		if after := h.heat[i] + amount*h.perUnit[i]; amount > 0 && after > heat {
			heat, resource = after, i
		}
	}
	return heat, resource
}
