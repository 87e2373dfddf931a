package balance

// podSlots is the resource of which every pod takes one.
const podSlots = "pods"

// lastSlots is the share of a node's pod slots that counts as running out. The
// price is next to nothing for the first half of them.
const lastSlots = 1.0 / 3

// crowdingCost returns the price of one of a row's last pod slots.
//
// A node is no hotter for having many small pods, so slots are no part of Ψ unless
// the policy lists them. But once they are gone its other resources are lost, and
// so are the pods that can run nowhere else. The last slots are therefore priced as
// Ψ would price a resource that goes from empty to full while they are taken.
func (r *Ranking) crowdingCost(row int) float64 {
	if r.podSlots == nil || r.podSlots.allocatable[row] == 0 {
		return 0
	}
	last := lastSlots * float64(r.podSlots.allocatable[row])
	before := 1 - float64(max(r.podSlots.unbooked(row), 1))/last
	if before <= 0 {
		return 0
	}
	return min(r.headroom.strength, 1) * r.potential.gradientAt(before+1/last) / last
}
