package usage

import "time"

// A node's pressure is the share of the time for which its pods stall for want of a
// resource: Linux's pressure stall information, PSI. From somePressure up, the node
// counts as hotter than its use says, and at fullPressure by all that it has.
//
// These are judgement. Threads queue briefly for a CPU on any busy node, but a task
// waits for memory only when the kernel has none at hand.
var (
	somePressure = Amount{0.10, 0.01}
	fullPressure = Amount{0.30, 0.10}
)

// pressureHalfLife lets a short spike pass, and stops moves soon after a node has recovered.
const pressureHalfLife = time.Minute

// observePressure takes no reading for no pressure, so that a silent source holds no node hot.
func (e *Estimates) observePressure(n *nodeState, reading Amount, step time.Duration) {
	for i, share := range reading {
		// A rate over a short window can overshoot, but not by this much.
		if !(share >= 0 && share <= slack) {
			reading[i] = 0
		}
	}
	n.pressure.add(reading, n.pressure.advance(step, min(pressureHalfLife, e.settings.HalfLife)))
}

// Strain returns the utilisation that a node's pressure adds to its use, from 0 to 1.
func (e *Estimates) Strain(node string) Amount { return e.nodes[node].strain() }

func (n nodeState) strain() (strain Amount) {
	for i, pressure := range n.pressure.mean {
		strain[i] = min(max(pressure-somePressure[i], 0)/(fullPressure[i]-somePressure[i]), 1)
	}
	return strain
}
