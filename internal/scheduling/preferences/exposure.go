package preferences

import "github.com/gradstable/gradstable/internal/scheduling/workload"

// Exposure says how much more of the workload one failure would take if the pod went
// to a node, beside the best node; 0 is no more. It is the part of default spreading
// that saving nodes must not override: zones stay even, and no node gets more than half.
// A nil Siblings has none.
func (s *Siblings) Exposure(node int) (exposure int) {
	if s == nil {
		return 0
	}
	if s.zoneHeat > 0 {
		exposure = 2 * s.inZone[s.zones.domainOf[node]]
	}
	if s.onNode[node] >= workload.MostOnNode(s.replicas) {
		exposure++
	}
	return exposure
}
