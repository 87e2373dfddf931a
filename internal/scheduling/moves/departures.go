package moves

import (
	"maps"
	"time"
)

// noReturn is how long a workload's pods are not moved to a node that one was moved
// off. Load that swings does so by the day.
const noReturn = 24 * time.Hour

const returning = "its workload was moved off the other nodes within a day"

// departures has the times of the moves made under a target. On a cluster that does not
// change those end by themselves; under load that swings, they could undo each other.
type departures map[departure]time.Time

type departure struct {
	workloadKey
	node string
}

// departureOf names a pod by its workload, as its replacement has another name.
func departureOf(r *resident, node string) departure {
	if r.workload != nil {
		return departure{r.workload.workloadKey, node}
	}
	return departure{workloadKey{namespace: r.GetPod().Namespace, name: r.GetPod().Name}, node}
}

func (d departures) expire(now time.Time) {
	maps.DeleteFunc(d, func(_ departure, at time.Time) bool { return now.Sub(at) > noReturn })
}

func (d departures) has(r *resident, h *host) bool {
	_, left := d[departureOf(r, h.Node().Name)]
	return left
}
