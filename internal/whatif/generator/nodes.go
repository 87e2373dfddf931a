package generator

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/whatif/pool"
)

const gpu = "nvidia.com/gpu"

// size is what a node has or a pod requests.
type size [5]int64

// The entries of a size.
const (
	milliCPU = iota
	memoryMiB
	diskMiB
	gpus
	podSlots
)

func (s size) plus(other size, times int) size {
	for r := range s {
		s[r] += other[r] * int64(times)
	}
	return s
}

// share returns the largest share that s takes of any resource in whole. It is
// above 1 if whole lacks one.
func (s size) share(whole size) (share float64) {
	for r, amount := range s {
		if amount > 0 {
			share = max(share, float64(amount)/float64(whole[r]))
		}
	}
	return share
}

func (s size) list() v1.ResourceList {
	list := v1.ResourceList{}
	for name, q := range map[v1.ResourceName]*resource.Quantity{
		v1.ResourceCPU:              resource.NewMilliQuantity(s[milliCPU], resource.DecimalSI),
		v1.ResourceMemory:           resource.NewQuantity(s[memoryMiB]<<20, resource.BinarySI),
		v1.ResourceEphemeralStorage: resource.NewQuantity(s[diskMiB]<<20, resource.BinarySI),
		gpu:                         resource.NewQuantity(s[gpus], resource.DecimalSI),
	} {
		if !q.IsZero() {
			list[name] = *q
		}
	}
	return list
}

// purpose is what a pool is for.
type purpose string

const (
	general  purpose = "general"
	system   purpose = "system"
	database purpose = "database"
	batch    purpose = "batch"
	training purpose = "gpu"
	windows  purpose = "windows"
	virtual  purpose = "virtual"
)

type nodePool struct {
	name    string
	purpose purpose
	shape   size
	taint   *v1.Taint
	nodes   []*node
}

type node struct {
	*v1.Node
	pool *nodePool
	used size
	// fresh nodes have just joined, and run only DaemonSets.
	fresh bool
	// replicas counts the running pods by workload.
	replicas map[string]int
}

// addPools divides the nodes among pools. At least half are general.
func (b *builder) addPools(nodes int) {
	// The kubelet's default limit on pods, or one that follows from network interfaces.
	perInterface := b.chance(0.25)
	machine := func(cores, gibPerCore, gpuCount int64) size {
		slots := int64(110)
		if perInterface {
			slots = map[int64]int64{2: 29, 4: 58, 8: 58}[cores]
			slots = cmp.Or(slots, 234)
		}
		// The system keeps a little of each node for itself.
		memory := cores * gibPerCore << 10
		return size{cores*990 - 60, memory*94/100 - 600, oneOf[int64](b, 100, 100, 200, 500) * 920, gpuCount, slots}
	}
	spare := nodes / 2
	add := func(p purpose, likelihood float64, count int, shape size, tainted float64, taintKey string) {
		if count = min(count, spare); !b.chance(likelihood) || count == 0 {
			return
		}
		spare, nodes = spare-count, nodes-count
		added := &nodePool{name: string(p), purpose: p, shape: shape}
		if b.chance(tainted) {
			added.taint = &v1.Taint{Key: taintKey, Value: string(p), Effect: v1.TaintEffectNoSchedule}
		}
		b.addPool(added, count)
	}
	some := func(low, high float64) int { return max(1, int(float64(nodes)*b.between(low, high))) }
	cards := oneOf[int64](b, 1, 1, 4, 8)
	add(training, 0.3, some(0.05, 0.3), machine(cards*oneOf[int64](b, 8, 12), oneOf[int64](b, 4, 8), cards), 0.7, gpu)
	add(database, 0.35, some(0.05, 0.2), machine(oneOf[int64](b, 8, 16, 32), 8, 0), 0.7, "dedicated")
	add(batch, 0.3, some(0.1, 0.35), machine(oneOf[int64](b, 16, 32, 64), oneOf[int64](b, 2, 4), 0), 0.8, "dedicated")
	add(system, 0.35, oneOf(b, 2, 3), machine(oneOf[int64](b, 2, 4), 4, 0), 1, "CriticalAddonsOnly")
	add(windows, 0.06, some(0.05, 0.2), machine(oneOf[int64](b, 8, 16), 4, 0), 0.5, "os")
	add(virtual, 0.05, 1, size{10_000_000, 4 << 20, 0, 0, 5000}, 1, "virtual-kubelet.io/provider")

	// Small clusters have small machines.
	cores := []int64{2, 4, 4, 8, 8, 16}
	if nodes > 20 {
		cores = []int64{4, 8, 8, 16, 16, 32, 64}
	}
	for left := min(oneOf(b, 1, 1, 2, 2, 3), nodes); left > 0; left-- {
		count := nodes
		if left > 1 {
			count = min(some(0.2, 0.7), nodes-left+1)
		}
		nodes -= count
		shape := machine(oneOf(b, cores...), oneOf[int64](b, 2, 4, 4, 4, 8), 0)
		b.addPool(&nodePool{name: fmt.Sprintf("general-%d", left), purpose: general, shape: shape}, count)
	}
}

func (b *builder) addPool(p *nodePool, count int) {
	b.pools = append(b.pools, p)
	fresh, firstZone := oneOf(b, 0, 0, 0.1, 0.3), b.random.IntN(len(b.zones))
	for i := range count {
		name := fmt.Sprintf("%s-%03d", p.name, i)
		allocatable := p.shape.list()
		allocatable[v1.ResourcePods] = *resource.NewQuantity(p.shape[podSlots], resource.DecimalSI)
		n := &node{pool: p, fresh: p.purpose == general && b.chance(fresh), replicas: map[string]int{}, Node: &v1.Node{
			TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Node"},
			ObjectMeta: metav1.ObjectMeta{Name: name, Labels: map[string]string{
				v1.LabelHostname:     name,
				v1.LabelTopologyZone: b.zones[(firstZone+i)%len(b.zones)],
				v1.LabelOSStable:     string(v1.Linux),
				pool.Label:           p.name,
			}},
			Status: v1.NodeStatus{
				Capacity: allocatable, Allocatable: allocatable,
				Conditions: []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue}},
			},
		}}
		if p.purpose == windows {
			n.Labels[v1.LabelOSStable] = string(v1.Windows)
		}
		if p.taint != nil {
			n.Spec.Taints = []v1.Taint{*p.taint}
		}
		p.nodes, b.nodes = append(p.nodes, n), append(b.nodes, n)
	}
}

func (b *builder) poolsFor(p purpose) []*nodePool {
	return slices.DeleteFunc(slices.Clone(b.pools), func(other *nodePool) bool { return other.purpose != p })
}

// markNodes cordons a few nodes, and gives the emptiest ones the soft taint with
// which the cluster autoscaler marks what it would like to remove.
func (b *builder) markNodes() {
	var nodes []*node
	for _, p := range b.poolsFor(general) {
		nodes = append(nodes, p.nodes...)
	}
	if len(nodes) > minNodes && b.chance(0.3) {
		for range 1 + len(nodes)/30 {
			if n := oneOf(b, nodes...); !n.Spec.Unschedulable {
				n.Spec.Unschedulable = true
				n.Spec.Taints = append(n.Spec.Taints, v1.Taint{Key: v1.TaintNodeUnschedulable, Effect: v1.TaintEffectNoSchedule})
			}
		}
	}
	if b.chance(0.25) {
		slices.SortStableFunc(nodes, func(a, b *node) int { return cmp.Compare(a.used.share(a.pool.shape), b.used.share(b.pool.shape)) })
		// The autoscaler marks only nodes under half full, and ten at a time.
		for i, n := range nodes[:min(10, 1+int(float64(len(nodes))*b.between(0, 0.3)))] {
			if n.used.share(n.pool.shape) < 0.5 {
				since := strconv.FormatInt(epoch.Unix()+int64(10*i), 10)
				n.Spec.Taints = append(n.Spec.Taints, v1.Taint{Key: "DeletionCandidateOfClusterAutoscaler", Value: since, Effect: v1.TaintEffectPreferNoSchedule})
			}
		}
	}
}

// cache records that the node has pulled a workload's image.
func (n *node) cache(w *workload) {
	const reported = 50 // The kubelet's default --node-status-max-images.
	image := w.spec.Containers[0].Image
	if len(n.Status.Images) < reported && !slices.ContainsFunc(n.Status.Images, func(i v1.ContainerImage) bool { return i.Names[0] == image }) {
		n.Status.Images = append(n.Status.Images, v1.ContainerImage{Names: []string{image}, SizeBytes: w.imageMiB << 20})
	}
}
