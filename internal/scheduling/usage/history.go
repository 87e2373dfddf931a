package usage

import (
	workloads "github.com/gradstable/gradstable/internal/scheduling/workload"

	"maps"
	"time"
)

// Recall returns the estimates with readings of pods from before any that were
// observed. They are as old as age, and stand for a span of time. The past may be
// recalled in any order.
func (e *Estimates) Recall(age, span time.Duration, readings Readings, cluster Cluster) *Estimates {
	var largest Amount
	for _, node := range cluster.Nodes {
		largest = largest.AtLeast(capacityOf(node))
	}
	owners, stems := make(map[key]key, len(cluster.Pods)), map[key]key{}
	for _, pod := range cluster.Pods {
		w := workloads.Of(pod)
		kind, name := w.Kind, w.Name
		id := keyOf(pod.Namespace, kind, name)
		if owners[podKey(pod)] = id; kind != "Deployment" && kind != "CronJob" && kind != "Pod" {
			stems[keyOf(pod.Namespace, "", name)] = id
		}
	}
	samples := map[key]sample{}
	for name, reading := range readings.Pods {
		id, ok := owners[keyOf(name.Namespace, "Pod", name.Name)]
		if !ok {
			id, ok = guessWorkload(name.Namespace, name.Name, stems)
		}
		if ok && reading.believable(largest) {
			s := samples[id]
			s.add(reading)
			samples[id] = s
		}
	}

	next := *e // Its tallies lag until the next Observe.
	next.workloads = make(map[key]workload, len(e.workloads))
	maps.Copy(next.workloads, e.workloads)
	weight := func(halfLife time.Duration) float64 { return fade(age, halfLife) * (1 - fade(span, halfLife)) }
	for id, s := range samples {
		w, known := next.workloads[id]
		if !known {
			w.at = s.at
		}
		w.long.add(s.mean(), weight(e.settings.HalfLife))
		if w.recent.add(s.mean(), weight(e.recentHalfLife())); w.long.weight > 0 {
			next.workloads[id] = w
		}
	}
	next.status.Workloads = len(next.workloads)
	return &next
}
