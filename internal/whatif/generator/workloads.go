package generator

import (
	"fmt"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// workload is a controller and the pods that it wants.
type workload struct {
	name string
	// kind is that of the pods' owner.
	kind     string
	size     size
	replicas int
	imageMiB int64
	spec     v1.PodSpec
	// nodes are those that it is meant for and its selector allows.
	nodes []*node
	// alone is set if two replicas may not share a node.
	alone  bool
	traits []string
	// made counts its pods so far.
	made int
}

func (b *builder) newWorkload(prefix, kind string, s size) *workload {
	s[podSlots] = 1
	w := &workload{name: fmt.Sprintf("%s-%d", prefix, len(b.Traits)), kind: kind, size: s}
	b.Traits[w.name] = ""
	w.imageMiB = oneOf[int64](b, 15, 40, 80, 150, 150, 300, 600, 1200)
	resources := v1.ResourceRequirements{Requests: s.list()}
	if s[gpus] > 0 {
		resources.Limits, w.imageMiB = size{gpus: s[gpus]}.list(), oneOf[int64](b, 4000, 9000)
	}
	w.spec.Containers = []v1.Container{{Name: "main", Image: "example.test/" + w.name + ":1", Resources: resources}}
	// Admission gives every pod these two.
	for _, key := range []string{v1.TaintNodeNotReady, v1.TaintNodeUnreachable} {
		w.spec.Tolerations = append(w.spec.Tolerations, v1.Toleration{Key: key, Operator: v1.TolerationOpExists, Effect: v1.TaintEffectNoExecute})
	}
	return w
}

// addDaemonSets runs agents on every real node. Some state no requests.
func (b *builder) addDaemonSets() {
	for range 2 + b.random.IntN(4) {
		w := b.newWorkload("agent", "DaemonSet", oneOf(b, size{}, size{25, 0}, size{10, 32}, size{50, 64}, size{100, 128}, size{100, 200}, size{200, 256}))
		w.spec.Tolerations = []v1.Toleration{{Operator: v1.TolerationOpExists}}
		for _, n := range b.nodes {
			if n.pool.purpose != virtual {
				b.run(w, n)
			}
		}
	}
}

func (b *builder) addWorkloads() {
	// How much of the load runs already: none in a cluster being filled, most in one that has a release.
	running := oneOf(b, 0, b.between(0.1, 0.5), b.between(0.3, 0.8), b.between(0.5, 0.9))
	// Teams lean towards CPU or towards memory, whatever their machines have.
	lean := oneOf(b, 0.5, 1, 1, 1, 2)
	for _, p := range []purpose{database, batch, training, system, windows, general} {
		switch pools := b.poolsFor(p); {
		case len(pools) == 0:
		case p == database && b.chance(0.7):
			b.fillForGood(pools[0], memoryMiB)
		case p == batch && b.chance(0.3):
			b.fillForGood(pools[0], milliCPU)
		default:
			b.load(pools, b.between(0.2, 0.95), running, lean)
		}
	}
}

// fillForGood gives each node one pod that is sized to take nearly all of a resource.
func (b *builder) fillForGood(p *nodePool, full int) {
	var s size
	for _, r := range []int{milliCPU, memoryMiB} {
		share := b.between(0.2, 0.6)
		if r == full {
			share = b.between(0.9, 0.99)
		}
		s[r] = int64(share * float64(p.shape[r]-p.nodes[0].used[r]))
	}
	w := b.newWorkload(string(p.purpose), "StatefulSet", s)
	w.keepTo(p)
	for _, n := range p.nodes {
		b.run(w, n)
	}
}

// load adds workloads to some pools with one purpose, until they take about the
// target share of what DaemonSets leave of the scarcest resource. The first of
// them, up to the running share of that, have their nodes already.
func (b *builder) load(pools []*nodePool, target, running, lean float64) {
	var capacity, requested size
	var nodes []*node
	for _, p := range pools {
		nodes = append(nodes, p.nodes...)
		for _, n := range p.nodes {
			capacity = capacity.plus(p.shape, 1).plus(n.used, -1)
		}
	}
	// A workload that would overshoot is cut down, and a few more are tried.
	for misses := 0; misses < 6; {
		home := oneOf(b, nodes...).pool
		w := b.draw(home, len(nodes), lean)
		w.nodes = nodes
		b.constrain(w, home)
		// No one workload asks for over half of the nodes that it selects.
		w.replicas = min(w.replicas, max(1, int(float64(len(w.nodes))*0.5/w.size.share(home.shape))))
		wanted := w.replicas
		for w.replicas > 0 && requested.plus(w.size, w.replicas).share(capacity) > target {
			w.replicas--
		}
		if w.replicas < wanted {
			misses++
		}
		if w.replicas > 0 {
			requested = requested.plus(w.size, w.replicas)
			b.deploy(w, requested.share(capacity) <= running*target)
		}
	}
}

// draw returns a workload of a size that suits a pool's machines.
func (b *builder) draw(home *nodePool, nodes int, lean float64) *workload {
	prefix, kind := "app", "ReplicaSet"
	cpu := oneOf[int64](b, 10, 50, 50, 100, 100, 100, 100, 100, 200, 200, 250, 250, 250, 500, 500, 500, 1000, 1000, 2000, 4000)
	// Those who buy large machines run some larger pods.
	if b.chance(0.3) {
		cpu *= max(1, home.shape[milliCPU]/15_000)
	}
	s := size{cpu, int64(float64(cpu) * lean * oneOf[float64](b, 1, 2, 2, 4, 4, 8))}
	switch {
	case home.purpose == training:
		prefix, kind = "model", oneOf(b, "ReplicaSet", "Job")
		cards := min(oneOf[int64](b, 1, 1, 1, 2, 4, 8), home.shape[gpus])
		part := float64(cards) / float64(home.shape[gpus])
		s = size{int64(part * b.between(0.3, 0.8) * float64(home.shape[milliCPU])), int64(part * b.between(0.3, 0.8) * float64(home.shape[memoryMiB])), 0, cards}
	case home.purpose == batch, home.purpose == general && b.chance(0.08):
		prefix, kind = "job", "Job"
		s = s.plus(s, oneOf(b, 1, 3, 7))
	case home.purpose == database:
		prefix, s[memoryMiB] = "store", 8*cpu
		s = s.plus(s, 3)
	case b.chance(0.08):
		s = size{}
	}
	if s != (size{}) && b.chance(0.15) {
		s[diskMiB] = oneOf[int64](b, 1, 1, 2, 5, 10, 20) << 10
	}
	// People size a pod to fit their machines with room to spare.
	for s[gpus] == 0 && s.share(home.shape) > 0.7 {
		s = size{s[milliCPU] / 2, s[memoryMiB] / 2, s[diskMiB] / 2}
	}
	w := b.newWorkload(prefix, kind, s)
	// Most workloads have a few replicas, and a few have as many as there are nodes, or more.
	w.replicas = oneOf(b, 1, 1, 2, 2, 3, 3, 4, 6)
	if kind == "Job" || b.chance(0.3) {
		w.replicas = int(3 * math.Pow(max(4, float64(nodes)/2), b.random.Float64()))
	}
	return w
}

// keepTo makes the workload select a pool, and tolerate its taint.
func (w *workload) keepTo(p *nodePool) {
	w.selectBy(pool.Label, p.name)
	w.tolerate(p)
	w.traits = append(w.traits, "selects "+p.name)
}

func (w *workload) tolerate(p *nodePool) {
	if p.taint != nil {
		w.spec.Tolerations = append(w.spec.Tolerations, v1.Toleration{Key: p.taint.Key, Operator: v1.TolerationOpEqual, Value: p.taint.Value, Effect: p.taint.Effect})
	}
}

func (w *workload) selectBy(key, value string) {
	if w.spec.NodeSelector == nil {
		w.spec.NodeSelector = map[string]string{}
	}
	w.spec.NodeSelector[key] = value
	w.nodes = slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool { return n.Labels[key] != value })
}
