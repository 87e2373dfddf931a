package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

const (
	syntheticDays = 3
	// workloadsPerSize leaves a workload with a handful of replicas.
	workloadsPerSize = 8
)

// WithSyntheticUse returns a copy with the same pods in the same order, as replicas
// of workloads with a made-up use. They come and go over three days.
func (s *Scenario) WithSyntheticUse(seed uint64) *Scenario {
	random := rand.New(rand.NewPCG(seed, 1))
	out := *s
	out.Usage = &Usage{rows: map[string][]usageRow{}}
	events, owned, sizes := slices.Clone(s.Events), map[*v1.Pod]*v1.Pod{}, map[string]int{}
	filled := max(0, slices.IndexFunc(events, func(e Event) bool { return e.Departure }))
	for i, e := range events {
		if !e.Departure {
			size := Size(e.Pod)
			if sizes[size] == 0 {
				sizes[size] = len(sizes) + 1
			}
			name, pod := fmt.Sprintf("app-%d-%d", sizes[size], random.IntN(workloadsPerSize)), *e.Pod
			if pod.OwnerReferences, owned[e.Pod] = ownedBy(name), &pod; out.Usage.rows[name] == nil {
				out.Usage.rows[name] = madeUpUse(random, usage.Requests(&pod))
			}
		}
		// The fleet fills in the first half day, and the rest are spread evenly over the others.
		at := Day / 2 * float64(i) / float64(max(filled, 1))
		if i >= filled {
			at = Day/2 + (syntheticDays-0.5)*Day*float64(i-filled)/float64(len(events)-filled)
		}
		events[i].Pod, events[i].Time = owned[e.Pod], math.Floor(at)
	}
	out.SetEvents(events)
	_ = out.Usage.index() // No two rows of a workload share a time.
	return &out
}

// madeUpUse draws a workload's use. Most use less than they request and a few far
// more, CPU follows the time of day and is noisy, and memory is steady.
func madeUpUse(random *rand.Rand, requests usage.Amount) (rows []usageRow) {
	const step = 3 * SamplePeriod
	cpu := requests[0] * min(0.5*math.Exp(random.NormFloat64()), 3)
	memory := requests[1] * (0.3 + 0.7*random.Float64())
	daily, peak := 0.6*random.Float64(), Day*random.Float64()
	for time := 0.0; time < syntheticDays*Day; time += step {
		busy := 1 + daily*math.Cos(2*math.Pi*(time-peak)/Day)
		rows = append(rows, usageRow{time, usage.Amount{math.Round(cpu * busy * (0.8 + 0.4*random.Float64())), math.Round(memory)}})
	}
	return rows
}
