package pool

import (
	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// fullShare is the utilisation from which the figures count a node as over.
const fullShare = 0.9

// fullForGood returns the nodes whose CPU, memory or disk is nearly all taken by
// pods that stay put. They would be the hottest under every scheduler.
func fullForGood(s *scenario.Scenario) map[string]bool {
	type key struct {
		node     string
		resource v1.ResourceName
	}
	requested := map[key]float64{}
	for _, pod := range s.Fixed {
		for name, q := range resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{UseStatusResources: true}) {
			requested[key{pod.Spec.NodeName, name}] += q.AsApproximateFloat64()
		}
	}
	full := map[string]bool{}
	for _, node := range s.Nodes {
		for _, name := range []v1.ResourceName{v1.ResourceCPU, v1.ResourceMemory, v1.ResourceEphemeralStorage} {
			if q := node.Status.Allocatable[name]; !q.IsZero() && requested[key{node.Name, name}] > fullShare*q.AsApproximateFloat64() {
				full[node.Name] = true
			}
		}
	}
	return full
}
