package scenario

import (
	"fmt"
	"math/rand/v2"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// Two schedulers replay this much through a real API server in under a minute.
const syntheticNodes, syntheticPods = 100, 1500

// shape is a kind of node or pod, and its share of all of them.
type shape struct {
	name                      string
	percent                   int
	cores, memoryGiB, diskGiB float64
}

// nodeShapes follow the usual families of cloud machines.
var nodeShapes = []shape{
	{"general", 35, 16, 64, 400},
	{"compute", 20, 32, 64, 300},
	{"highmem", 20, 16, 128, 500},
	{"large", 15, 64, 256, 1000},
	{"storage", 10, 16, 64, 1600},
}

// podShapes are many small services and a few pods heavy in one resource.
var podShapes = []shape{
	{"web", 30, 0.5, 1, 2},
	{"api", 22, 1, 3, 6},
	{"worker", 15, 2, 4, 16},
	{"cache", 10, 0.5, 10, 4},
	{"build", 10, 3, 6, 60},
	{"search", 8, 1.5, 10, 100},
	{"database", 5, 4, 20, 120},
}

// podScales make each shape come in several sizes.
var podScales = []float64{0.5, 1, 1, 1.5}

// Synthetic returns a made-up mixed fleet of 100 nodes and 1,500 pods, which
// settles a little under half full. The same seed gives the same scenario.
func Synthetic(seed uint64) *Scenario {
	return SyntheticOfSize(seed, syntheticNodes, syntheticPods)
}

// SyntheticOfSize is Synthetic with other counts. Ten to fifteen pods for each
// node load the fleet sensibly.
func SyntheticOfSize(seed uint64, nodes, pods int) *Scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	s := &Scenario{Name: "synthetic"}
	for i, sh := range deal(random, nodeShapes, nodes) {
		allocatable := sh.resources(1)
		allocatable[v1.ResourcePods] = resource.MustParse(defaultPodLimit)
		s.Nodes = append(s.Nodes, newNode(fmt.Sprintf("%s-%04d", sh.name, i), allocatable))
	}
	// The fleet fills with the first 60 % of the pods. From then on a random
	// running pod leaves before each arrival, which keeps the load level. A
	// pod arrives each second.
	filled := pods * 6 / 10
	var events []Event
	var running []*v1.Pod
	for i, sh := range deal(random, podShapes, pods) {
		pod := newPod(fmt.Sprintf("%s-%05d", sh.name, i), sh.resources(podScales[random.IntN(len(podScales))]))
		if i <= filled {
			running = append(running, pod)
		} else {
			j := random.IntN(len(running))
			events = append(events, Event{Pod: running[j], Departure: true, Time: float64(i)})
			running[j] = pod
		}
		events = append(events, Event{Pod: pod, Time: float64(i)})
	}
	s.SetEvents(events)
	return s
}

// SyntheticOn returns a scenario for real nodes that come without pods. Its pods
// are Synthetic's, with each resource scaled by how the nodes' total compares.
func SyntheticOn(seed uint64, nodes []*v1.Node) *Scenario {
	s := SyntheticOfSize(seed, syntheticNodes, min(MaxPods, len(nodes)*syntheticPods/syntheticNodes))
	mean := func(nodes []*v1.Node, name v1.ResourceName) (mean float64) {
		for _, node := range nodes {
			q := node.Status.Allocatable[name]
			mean += q.AsApproximateFloat64() / float64(len(nodes))
		}
		return mean
	}
	for name := range (shape{}).resources(0) {
		scale := mean(nodes, name) / mean(s.Nodes, name)
		// Requests are rounded to 1m of CPU and 1M of bytes.
		unit := resource.Mega
		if name == v1.ResourceCPU {
			unit = resource.Milli
		}
		for _, pod := range s.Pods {
			requests := pod.Spec.Containers[0].Resources.Requests
			q := requests[name]
			requests[name] = *resource.NewScaledQuantity(int64(scale*float64(q.ScaledValue(unit))), unit)
		}
	}
	s.Nodes = nodes
	return s
}

// deal returns n shapes in their stated shares and in random order.
func deal(random *rand.Rand, shapes []shape, n int) []shape {
	dealt := make([]shape, 0, n)
	percent := 0
	for _, sh := range shapes {
		for percent += sh.percent; len(dealt) < n*percent/100; {
			dealt = append(dealt, sh)
		}
	}
	shuffle(random, dealt)
	return dealt
}

func (sh shape) resources(scale float64) v1.ResourceList {
	const gib = 1 << 30
	return v1.ResourceList{
		v1.ResourceCPU:              *resource.NewMilliQuantity(int64(sh.cores*scale*1000), resource.DecimalSI),
		v1.ResourceMemory:           *resource.NewQuantity(int64(sh.memoryGiB*scale*gib), resource.BinarySI),
		v1.ResourceEphemeralStorage: *resource.NewQuantity(int64(sh.diskGiB*scale*gib), resource.BinarySI),
	}
}
