package pool

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Addition is some new nodes for a pool, like one that it has.
type Addition struct {
	Pool  Pool
	Like  *v1.Node
	Nodes int
}

// OfRunning is Of for a state whose running pods are its Fixed ones, and may move.
func OfRunning(state *scenario.Scenario) []Pool {
	// As fixed pods, they would make a pool of the nodes that they fill.
	return Of(&scenario.Scenario{Nodes: state.Nodes, Pods: state.Fixed})
}

// Shape names a node's instance type, or else what it can allocate. Nodes of one
// make differ by a few pages, so bytes are rounded.
func Shape(node *v1.Node) string {
	if name := node.Labels[v1.LabelInstanceTypeStable]; name != "" {
		return name
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(node.Status.Allocatable)) {
		switch q := node.Status.Allocatable[name]; {
		case q.IsZero() || name == v1.ResourcePods:
		case name == v1.ResourceMemory || name == v1.ResourceEphemeralStorage:
			parts = append(parts, fmt.Sprintf("%s %.0fGi", name, q.AsApproximateFloat64()/(1<<30)))
		default:
			parts = append(parts, fmt.Sprintf("%s %s", name, &q))
		}
	}
	return strings.Join(parts, ", ")
}
