package scenario

import (
	"iter"
	"math"
	"sort"
	"strings"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

const (
	// SamplePeriod is the time between two samples of use, in seconds.
	SamplePeriod = 300
	// Day is in seconds too.
	Day = 24 * 60 * 60
	// finest is the least time between two samples that a scheduler sees: its default interval.
	finest = 15
)

// Usage is what a scenario's pods use: by a table, or as measured on a live cluster.
type Usage struct {
	// Live is set in place of a table. Each pod then uses what it does now, for good.
	Live *usage.Estimates

	rows  map[string][]usageRow // by workload in lower case, in order of time
	times []float64             // of all rows, in order
}

type usageRow struct {
	time float64
	use  usage.Amount
}

// tableName is what the usage table calls a pod's workload. A pod with none goes by its own name.
func tableName(pod *v1.Pod) string {
	if len(pod.OwnerReferences) > 0 {
		return strings.ToLower(pod.OwnerReferences[0].Name)
	}
	return pod.Name
}

// Of returns what a pod uses at some time, and whether that is measured. What is
// not counts as the pod's request.
func (u *Usage) Of(pod *v1.Pod, time float64) (use usage.Amount, measured bool) {
	if u.Live != nil {
		use, measured = u.Live.Recent(pod)
	} else if rows := u.rows[tableName(pod)]; len(rows) > 0 && rows[0].time <= time {
		use, measured = rows[sort.Search(len(rows), func(i int) bool { return rows[i].time > time })-1].use, true
	}
	if !measured {
		use = usage.Requests(pod)
	}
	return use, measured
}

// Beyond returns what a node uses outside its pods.
func (u *Usage) Beyond(node string) usage.Amount {
	if u.Live == nil {
		return usage.Amount{}
	}
	return u.Live.Beyond(node)
}

// Tick is a moment at which use is sampled, after the events of that moment.
type Tick struct {
	Time float64
	// Counts is set for those that the figures are taken from: one every SamplePeriod,
	// from the end of the first day.
	Counts bool
}

// Ticks yields a tick for every SamplePeriod until the last event or row, and between
// those for the rows of a finer table. Without a table there are none.
func (s *Scenario) Ticks() iter.Seq[Tick] {
	return func(yield func(Tick) bool) {
		if s.Usage == nil || len(s.Usage.times) == 0 {
			return
		}
		start, end := s.span()
		times := s.Usage.times
		for n := 0.0; start+n*SamplePeriod <= end; n++ {
			last := start + n*SamplePeriod
			if !yield(Tick{last, n*SamplePeriod >= Day}) {
				return
			}
			for next := last + SamplePeriod; len(times) > 0 && times[0] < next; times = times[1:] {
				if times[0] >= last+finest {
					if last = times[0]; !yield(Tick{Time: last}) {
						return
					}
				}
			}
		}
	}
}

// span returns the start of the sampling period in which the first pod comes, and
// the time of the last event or row.
func (s *Scenario) span() (start, end float64) {
	times := s.Usage.times
	return SamplePeriod * math.Floor(s.Events[0].Time/SamplePeriod), max(s.Events[len(s.Events)-1].Time, times[len(times)-1])
}

// End returns the time of the last event or row of the usage table.
func (s *Scenario) End() (end float64) {
	if s.Usage != nil && len(s.Usage.times) > 0 {
		_, end = s.span()
	} else if len(s.Events) > 0 {
		end = s.Events[len(s.Events)-1].Time
	}
	return end
}
