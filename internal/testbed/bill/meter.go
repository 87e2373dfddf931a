package bill

import (
	"slices"
	"strconv"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// priceLabel is where the kwok provider puts a node's price for an hour.
const priceLabel = "eks-node-viewer/instance-price"

// Result is what a day cost, and what it did to the workloads. Times are the clock's.
type Result struct {
	// Cost is that of the nodes, for 24 hours.
	Cost float64
	// Nodes and Hot5, which is of the nodes in use, are means over the day.
	Nodes, Hot5 float64
	// AboveTarget is the longest that one node stayed above the target.
	AboveTarget time.Duration
	// Down sums the times in which a workload had no ready pod, and Waiting those
	// in which a pod had no node.
	Down, Waiting time.Duration
	// Gap is the longest time between two samples. It says how busy the machine was.
	Gap time.Duration
	// Evictions counts pods, and Added the nodes that came.
	Evictions, Added int
}

// meter adds up a Result from samples of a cluster.
type meter struct {
	Result
	day       time.Duration
	target    float64
	workloads int

	above map[string]time.Duration // for each node of the last sample
}

// sample counts a state of the cluster that has lasted for some time.
func (m *meter) sample(nodes []*v1.Node, pods []*v1.Pod, lasted time.Duration) {
	m.Gap = max(m.Gap, lasted)
	share := lasted.Seconds() / m.day.Seconds()
	type load struct{ cpu, memory int64 }
	loads, serving := map[string]load{}, sets.New[string]()
	for _, pod := range pods {
		if pod.Spec.NodeName == "" {
			m.Waiting += lasted
			continue
		}
		requests, l := pod.Spec.Containers[0].Resources.Requests, loads[pod.Spec.NodeName]
		loads[pod.Spec.NodeName] = load{l.cpu + requests.Cpu().MilliValue(), l.memory + requests.Memory().Value()}
		if isReady(pod) {
			serving.Insert(pod.Labels[appLabel])
		}
	}
	m.Down += time.Duration(m.workloads-len(serving)) * lasted

	var cpus, memories []float64
	above := map[string]time.Duration{}
	for _, node := range nodes {
		price, _ := strconv.ParseFloat(node.Labels[priceLabel], 64) // The provider always sets it.
		m.Cost += 24 * share * price
		m.Nodes += share
		before, known := m.above[node.Name]
		if !known && m.above != nil {
			m.Added++
		}
		above[node.Name] = 0
		l, inUse := loads[node.Name]
		if !inUse {
			continue
		}
		has := node.Status.Allocatable
		cpu, memory := float64(l.cpu)/float64(has.Cpu().MilliValue()), float64(l.memory)/float64(has.Memory().Value())
		cpus, memories = append(cpus, cpu), append(memories, memory)
		if max(cpu, memory) > m.target {
			above[node.Name] = before + lasted
			m.AboveTarget = max(m.AboveTarget, before+lasted)
		}
	}
	m.above = above
	m.Hot5 += share * max(figures.Hot5(cpus), figures.Hot5(memories))
}

// isReady reports whether a Service would send the pod traffic.
func isReady(pod *v1.Pod) bool {
	return pod.DeletionTimestamp == nil && slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type == v1.PodReady && c.Status == v1.ConditionTrue
	})
}

func isEvicted(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type == v1.DisruptionTarget && c.Status == v1.ConditionTrue
	})
}
