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
	nodes     map[string]meter // of what each uses beyond its pods
	tallies   map[string]tally // by node
	status    Status
	now       stamp
}

// workload is the use of one of its pods.
type workload struct {
	long   moments
	recent average
	at     stamp
}

func (w *workload) expected() Amount {
	if w.recent.weight == 0 {
		return w.long.mean
	}
	return w.long.mean.Times(1 - recentShare).Plus(w.recent.mean.Times(recentShare))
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
}

// New returns Estimates that have measured nothing.
func New(settings Settings) *Estimates { return &Estimates{settings: settings} }

// Settings returns what New was given.
func (e *Estimates) Settings() Settings { return e.settings }

// Measured reports whether a node's use is known and not stale.
func (e *Estimates) Measured(node string) bool { return e != nil && e.current(e.nodes[node]) }

func (e *Estimates) current(m meter) bool {
	return m.recent.weight > 0 && e.now.since(m.heard) <= e.settings.MaxAge
}

// Recent returns what a pod has used in the last minutes, if that is known.
func (e *Estimates) Recent(pod *v1.Pod) (Amount, bool) {
	m := e.pods[podKey(pod)].meter
	return m.recent.mean, e.current(m)
}

// Beyond returns what a node uses outside its pods.
func (e *Estimates) Beyond(node string) Amount { return e.nodes[node].recent.mean.AtLeast(Amount{}) }
