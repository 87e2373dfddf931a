package usage

import (
	"cmp"
	"maps"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/types"
	resourcehelper "k8s.io/component-helpers/resource"
)

// Observe returns the estimates after some readings. Averages advance by the
// readings' own times; now only decides which are late. When a source fails, call
// it with no readings, so that nodes turn stale.
func (e *Estimates) Observe(now time.Time, readings Readings, cluster Cluster) *Estimates {
	next := &Estimates{
		settings: e.settings, watched: e.watched, now: stampOf(now), workloads: make(map[key]workload, len(e.workloads)),
		pods: make(map[key]replica, min(len(cluster.Pods), len(e.pods)+len(readings.Pods))), nodes: make(map[string]nodeState, len(cluster.Nodes)),
	}
	hosts := make(map[string]*host, len(cluster.Nodes))
	for _, node := range cluster.Nodes {
		hosts[node.Name] = &host{capacity: capacityOf(node)}
	}
	samples := make(map[key]sample, len(e.workloads))
	for _, pod := range cluster.Pods {
		id := podKey(pod)
		r := replica{e.pods[id].meter, workloadKey(pod), limitsOf(pod)}
		s := samples[r.workload]
		s.example = pod
		if h := hosts[pod.Spec.NodeName]; h != nil {
			h.bound = append(h.bound, pod)
			s.placed = true
			reading, ok := readings.Pods[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}]
			if ok && next.believes(reading, h.capacity) && next.hear(&r.meter, reading) {
				next.status.Pods++
				s.add(reading)
				h.add(reading.Use)
			} else if pod.Status.Phase == v1.PodRunning {
				h.unread = append(h.unread, pod)
			}
		}
		if samples[r.workload] = s; r.recent.weight > 0 {
			next.pods[id] = r
		}
	}
	elapsed := e.settings.Interval
	if e.nodes != nil {
		elapsed = max(next.now.since(e.now), 0)
	}
	latest := next.learn(e.workloads, samples, elapsed)
	next.keepGone(e.workloads, samples, max(latest, next.now))
	next.tallies = make(map[string]tally, len(hosts))
	for name, h := range hosts {
		next.observeNode(name, h, e.nodes[name], readings, elapsed)
		// Summing here spares the scheduling cycle a visit to every pod. The order
		// decides the rounding, and so ties, which a simulation must repeat.
		slices.SortFunc(h.bound, func(a, b *v1.Pod) int {
			return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Namespace, b.Namespace))
		})
		next.tallies[name] = tallyOf(h.bound, func(pod *v1.Pod) estimate { return next.estimate(pod, Requests) })
	}
	next.summarize(cluster.Nodes, readings, e.status)
	next.weighing = next.weigh(e.weighing, cluster.Nodes, hosts, elapsed)
	return next
}

// host is a node during Observe.
type host struct {
	capacity Amount
	pods     Amount // what those with a reading use
	busy     bool
	bound    []*v1.Pod
	unread   []*v1.Pod // that run, but have no reading
}

func (h *host) add(use Amount) { h.pods, h.busy = h.pods.Plus(use), true }

// sample is the readings of one workload's pods at one moment.
type sample struct {
	sum  Amount
	pods float64
	at   stamp

	example *v1.Pod // any of its pods
	placed  bool    // one of them has a node
}

func (s *sample) add(r Reading) {
	if at := stampOf(r.Time); s.pods == 0 || at > s.at {
		s.at = at
	}
	s.sum, s.pods = s.sum.Plus(r.Use), s.pods+1
}

func (s *sample) mean() Amount { return s.sum.Times(1 / s.pods) }

func (e *Estimates) believes(r Reading, capacity Amount) bool {
	ok := r.believable(capacity)
	if !ok {
		e.status.Refused++
	}
	return ok
}

// hear adds a reading to a meter unless it has it already, and reports false for a late one.
func (e *Estimates) hear(m *meter, r Reading) bool {
	at := stampOf(r.Time)
	if at == m.at && m.recent.weight > 0 {
		return e.current(*m)
	}
	if e.now.since(at) > e.settings.MaxAge {
		return false
	}
	m.recent.add(r.Use, m.recent.advance(e.step(m.recent, m.at, at), e.recentHalfLife()))
	m.at, m.heard = at, min(at, e.now)
	return true
}

// step returns the time between two readings, or a guess if there was no first or the clock has gone back.
func (e *Estimates) step(a average, from, to stamp) time.Duration {
	if a.weight == 0 || to <= from {
		return e.settings.Interval
	}
	return to.since(from)
}

func (e *Estimates) recentHalfLife() time.Duration { return min(recentHalfLife, e.settings.HalfLife) }

// learn carries over the workloads that have pods, and returns the time of the latest
// sample. Elapsed is the time since the last Observe.
func (e *Estimates) learn(before map[key]workload, samples map[key]sample, elapsed time.Duration) (latest stamp) {
	for id, s := range samples {
		w, known := before[id]
		switch {
		case s.pods > 0 && (!known || s.at != w.at):
			step := e.step(w.long.average, w.at, s.at)
			w.long.add(s.mean(), w.long.advance(step, e.settings.HalfLife))
			w.recent.add(s.mean(), w.recent.advance(step, e.recentHalfLife()))
			w.at, known, latest = s.at, true, max(latest, s.at)
		case s.pods == 0 && known && s.placed:
			w.fadeTo(Requests(s.example), fade(elapsed, e.settings.HalfLife))
		case s.pods == 0 && known:
			// The estimate itself may be what keeps the pods waiting, and then no reading would ever correct it.
			w.fadeTo(Requests(s.example), fade(elapsed, e.recentHalfLife()))
		}
		if known {
			e.workloads[id] = w
		}
	}
	return latest
}

// keepGone carries over the workloads that have no pods, within the bounds.
func (e *Estimates) keepGone(before map[key]workload, present map[key]sample, now stamp) {
	gone := slices.DeleteFunc(slices.Collect(maps.Keys(before)), func(id key) bool {
		_, ok := present[id]
		return ok || now.since(before[id].at) > keepGone
	})
	if len(gone) > maxGone {
		slices.SortFunc(gone, func(a, b key) int { return cmp.Compare(before[b].at, before[a].at) })
	}
	for _, id := range gone[:min(len(gone), maxGone)] {
		e.workloads[id] = before[id]
	}
}

// observeNode learns what a node uses beyond its pods. A pod with no reading is
// taken to use what it counts as, so that it does not count twice.
func (e *Estimates) observeNode(name string, h *host, n nodeState, readings Readings, elapsed time.Duration) {
	reading, ok := readings.Nodes[name]
	// A node that runs pods and uses nothing at all has a broken exporter.
	silent := reading.Use == Amount{} && (h.busy || len(h.unread) > 0)
	if ok && !silent && e.believes(reading, h.capacity) {
		for _, pod := range h.unread {
			h.add(e.estimate(pod, Requests).recent)
		}
		reading.Use = reading.Use.Plus(h.pods.Times(-1))
		isFirst := n.recent.weight == 0
		if e.hear(&n.meter, reading) && isFirst {
			n.first = n.heard
		}
	}
	e.observePressure(&n, readings.Pressure[name], elapsed)
	// A node may fall silent because it is hot, so what is known of it lasts a while.
	if e.now.since(n.heard) <= e.settings.MaxAge+recentHalfLife {
		e.nodes[name] = n
	}
}

// Requests is a pod's size as the scheduler takes it, with its stand-ins for missing requests.
func Requests(pod *v1.Pod) Amount {
	return AmountOf(resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{UseStatusResources: true, NonMissingContainerRequests: standIns}))
}

var standIns = v1.ResourceList{v1.ResourceCPU: resource.MustParse("100m"), v1.ResourceMemory: resource.MustParse("200Mi")}
