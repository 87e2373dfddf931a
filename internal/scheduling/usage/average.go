package usage

import (
	"math"
	"time"
)

// longestStep is the most time that one reading stands for. The first after a gap,
// such as that between two runs of a CronJob, must not outweigh all before it.
const longestStep = 15 * time.Minute

// average is a mean in which old readings fade. It starts at the first, not at 0.
type average struct {
	weight float64
	mean   Amount
}

// add returns the share of the mean that x now has.
func (a *average) add(x Amount, weight float64) float64 {
	if weight == 0 {
		return 0
	}
	a.weight += weight
	share := weight / a.weight
	a.mean = a.mean.Times(1 - share).Plus(x.Times(share))
	return share
}

// advance ages the mean by step, and returns the weight of a reading that ends that step.
func (a *average) advance(step, halfLife time.Duration) float64 {
	// The bound keeps one timestamp far in the future from wiping out the past.
	a.weight *= fade(min(step, max(halfLife, longestStep)), halfLife)
	return 1 - fade(min(step, longestStep), halfLife)
}

func fade(age, halfLife time.Duration) float64 { return math.Exp2(-float64(age) / float64(halfLife)) }

// moments is an average with its variance.
type moments struct {
	average
	variance Amount
}

func (m *moments) add(x Amount, weight float64) {
	before := m.mean
	share := m.average.add(x, weight)
	for i := range x {
		off := x[i] - before[i]
		m.variance[i] = (1 - share) * (m.variance[i] + share*off*off)
	}
}

// stamp is a time in milliseconds. It takes a third of the room of a time.Time.
type stamp int64

func stampOf(t time.Time) stamp { return stamp(t.UnixMilli()) }

// since is s − earlier, kept from overflowing.
func (s stamp) since(earlier stamp) time.Duration {
	return time.UnixMilli(int64(s)).Sub(time.UnixMilli(int64(earlier)))
}
