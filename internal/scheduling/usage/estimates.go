package usage

import (
	"time"

	v1 "k8s.io/api/core/v1"
)

const (
	// recentHalfLife is that of what a pod or a node uses these minutes.
	recentHalfLife = 15 * time.Minute
	// recentShare is how far a workload is expected to stay off its long-run mean,
	// in the direction in which it is now.
	recentShare = 0.3

	// A node's estimate is fit to move pods by once it has been read for so many intervals,
	// or for recentHalfLife. One reading of a full node then adds under 2 points to it.
	settleIntervals = 60
	// swingsKnownAfter is how long a workload must be watched for its variance to count in full.
	// Before that, one spike would pass for a habit.
	swingsKnownAfter = time.Hour

	// A workload with no pods is kept for two days, so that a nightly job is known
	// when it returns. Of more than maxGone, the longest gone are forgotten sooner.
	keepGone = 48 * time.Hour
	maxGone  = 20_000
)

// Estimates are all that has been learnt of a cluster's use. They never change, and
// are safe for concurrent use. A nil *Estimates has measured nothing.
type Estimates struct {
	settings  Settings
	workloads map[key]workload
	pods      map[key]replica
	nodes     map[string]nodeState
	tallies   map[string]tally // by node
	status    Status
	now       stamp
	weighing  weighing
	// watched is the weight that a workload's long-run mean has after swingsKnownAfter.
	watched float64
	// once says that no further readings will come, so there are none to wait for.
	once bool
}

// workload is the use of one of its pods.
type workload struct {
	long   moments
	recent average
	at     stamp
}

func (e *Estimates) loadOf(w *workload) Load {
	load := Load{w.long.mean, w.long.variance.Times(min(w.long.weight/e.watched, 1))}
	if w.recent.weight > 0 {
		load.Expected = w.long.mean.Times(1 - recentShare).Plus(w.recent.mean.Times(recentShare))
	}
	return load
}

// fadeTo keeps only a share of what the estimate has above a pod's requests.
func (w *workload) fadeTo(requests Amount, kept float64) {
	for _, mean := range []*Amount{&w.long.mean, &w.recent.mean} {
		*mean = mean.atMost(mean.Times(kept).Plus(requests.Times(1 - kept)))
	}
}

// meter follows the readings of one pod or node.
type meter struct {
	recent average
	at     stamp // of the last reading, by the source's clock
	heard  stamp // the same, but no later than when it came
}

type replica struct {
	meter
	workload key
	limits   Amount
}

// nodeState is what is known of a node, beside its pods.
type nodeState struct {
	meter          // of what it uses beyond its pods
	first    stamp // when it was first heard of
	pressure average
}

// New returns Estimates that have measured nothing.
func New(settings Settings) *Estimates {
	return &Estimates{settings: settings, watched: 1 - fade(swingsKnownAfter, settings.HalfLife)}
}

// Settings returns what New was given.
func (e *Estimates) Settings() Settings { return e.settings }

// Measured reports whether a node's use is known and not stale.
func (e *Estimates) Measured(node string) bool { return e != nil && e.current(e.nodes[node].meter) }

// Settled reports whether a node is measured, and has been for long enough to move
// pods by its use. A first reading may be a spike, and an eviction cannot be taken back.
func (e *Estimates) Settled(node string) bool {
	if !e.Measured(node) {
		return false
	}
	n := e.nodes[node]
	return e.once || n.heard.since(n.first) >= e.settleTime()
}

func (e *Estimates) settleTime() time.Duration {
	return min(settleIntervals*e.settings.Interval, recentHalfLife)
}

// Final returns the estimates for a command that reads the source once and moves
// nothing itself. Every measured node is then Settled.
func (e *Estimates) Final() *Estimates {
	final := *e
	final.once, final.status.Settled = true, e.status.Measured
	return &final
}

func (e *Estimates) current(m meter) bool {
	return m.recent.weight > 0 && e.now.since(m.heard) <= e.settings.MaxAge
}

// Recent returns what a pod has used in the last minutes, if that is known.
func (e *Estimates) Recent(pod *v1.Pod) (Amount, bool) {
	m := e.pods[podKey(pod)].meter
	return m.recent.mean, e.current(m)
}

// Beyond returns what a node uses outside its pods.
func (e *Estimates) Beyond(node string) Amount { return e.nodes[node].beyond() }

func (n nodeState) beyond() Amount { return n.recent.mean.AtLeast(Amount{}) }
