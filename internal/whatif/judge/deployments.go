package judge

import (
	"fmt"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
)

// Deployment is how one Deployment's replicas lie under each scheduler.
type Deployment struct {
	Name string
	// Traits has its pods' size and constraints.
	Traits      string
	Stock, Ours Spread
}

// Spread counts replicas that have a node, those that ran before included.
type Spread struct {
	Replicas, Nodes int
	// Most is the number that the loss of one node can take.
	Most int
}

func (s Spread) String() string {
	return fmt.Sprintf("%d on %d nodes, up to %d", s.Replicas, s.Nodes, s.Most)
}

// owner returns the name of a pod's controller, or else its own.
func owner(pod *v1.Pod) string {
	if ref := metav1.GetControllerOfNoCopy(pod); ref != nil {
		return ref.Name
	}
	return pod.Name
}

func deployments(c *generator.Cluster, stock, ours *figures.Recorder) []Deployment {
	var all []Deployment
	underStock, underOurs, seen := spreads(c, stock), spreads(c, ours), map[string]bool{}
	for _, pod := range c.Scenario.Pods {
		if ref := metav1.GetControllerOfNoCopy(pod); ref != nil && ref.Kind == "ReplicaSet" && !seen[ref.Name] {
			seen[ref.Name] = true
			all = append(all, Deployment{ref.Name, describe(c, pod), underStock[ref.Name], underOurs[ref.Name]})
		}
	}
	return all
}

// spreads returns each workload's Spread.
func spreads(c *generator.Cluster, r *figures.Recorder) map[string]Spread {
	type place struct{ workload, node string }
	counts := map[place]int{}
	for _, pod := range c.Scenario.Fixed {
		counts[place{owner(pod), pod.Spec.NodeName}]++
	}
	for _, p := range r.Placements() {
		counts[place{owner(p.Pod), p.Node}]++
	}
	spreads := map[string]Spread{}
	for at, n := range counts {
		s := spreads[at.workload]
		spreads[at.workload] = Spread{s.Replicas + n, s.Nodes + 1, max(s.Most, n)}
	}
	return spreads
}
