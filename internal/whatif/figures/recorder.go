package figures

import (
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

const (
	// sampleEvery is the number of arrivals between samples.
	sampleEvery = 100
	// historyPoints are about as many points as a plot can show.
	historyPoints = 200
)

// amounts has an entry for each of Resources, and one for guests.
type amounts [guests + 1]int64

// guests counts the pods that keep a node in use: those that do not belong to it.
const guests = len(Resources)

// cpu is the index of that resource in Resources.
const cpu = 0

func amountsOf(list v1.ResourceList) (a amounts) {
	for r, name := range Resources {
		if q := list[name]; name == v1.ResourceCPU {
			a[r] = q.MilliValue()
		} else {
			a[r] = q.Value()
		}
	}
	return a
}

type podKey struct{ namespace, name string }

func keyOf(pod *v1.Pod) podKey { return podKey{pod.Namespace, pod.Name} }

type placement struct {
	pod      *v1.Pod
	node     int
	requests amounts
}

// Point is the state of the fleet after some number of arrivals.
type Point struct {
	Arrivals    int
	Hot5, Floor float64
}

// NodeLoad is a node's utilisation of one resource.
type NodeLoad struct {
	Node        string
	Utilisation float64
}

// Recorder follows one replay of a scenario. Tell it the outcome of every event,
// in the scenario's order. It is not safe for concurrent use.
type Recorder struct {
	// Watch, if set, sees each resource's utilisations in each state that the
	// figures are taken from. It must not keep the slice.
	Watch func(resource v1.ResourceName, utilisation []float64)

	scenario               *scenario.Scenario
	log                    []entry
	index                  map[string]int
	allocatable, requested []amounts
	running                map[podKey]placement
	unplaced               []*v1.Pod
	moves                  int

	arrivals, expected int
	departures         bool
	samples            []Figures
	// timed and used are the samples of a scenario that has use.
	timed, used []Figures
	history     []Point
	// last is what was requested after the last arrival, before any later departure.
	last    []amounts
	scratch []float64
}

// NewRecorder starts with the scenario's fixed pods on their nodes.
func NewRecorder(s *scenario.Scenario) *Recorder {
	r := &Recorder{
		scenario:   s,
		index:      make(map[string]int, len(s.Nodes)),
		requested:  make([]amounts, len(s.Nodes)),
		running:    map[podKey]placement{},
		expected:   len(s.Pods),
		departures: s.HasDepartures(),
	}
	for i, node := range s.Nodes {
		r.index[node.Name] = i
		r.allocatable = append(r.allocatable, amountsOf(node.Status.Allocatable))
	}
	for _, pod := range s.Fixed {
		r.add(pod, pod.Spec.NodeName)
	}
	return r
}

// Place records that a pod arrived and went to the named node. A node that is
// not in the scenario counts as none.
func (r *Recorder) Place(pod *v1.Pod, node string) {
	if !r.add(pod, node) {
		r.Drop(pod)
		return
	}
	r.log = append(r.log, entry{pod: pod, node: node})
	r.arrived()
}

// Drop records that a pod arrived and fitted nowhere.
func (r *Recorder) Drop(pod *v1.Pod) {
	r.unplaced = append(r.unplaced, pod)
	r.log = append(r.log, entry{pod: pod})
	r.arrived()
}

// Depart records that a pod left. It ignores a pod that was never placed.
func (r *Recorder) Depart(pod *v1.Pod) {
	key := keyOf(pod)
	if p, ok := r.running[key]; ok {
		for i, amount := range p.requests {
			r.requested[p.node][i] -= amount
		}
		delete(r.running, key)
		r.log = append(r.log, entry{pod: pod, departure: true})
	}
}

func (r *Recorder) add(pod *v1.Pod, node string) bool {
	n, ok := r.index[node]
	if !ok {
		return false
	}
	requests := requestsOf(pod)
	for i, amount := range requests {
		r.requested[n][i] += amount
	}
	if r.departures || r.scenario.Usage != nil {
		r.running[keyOf(pod)] = placement{pod, n, requests}
	}
	return true
}

func (r *Recorder) arrived() {
	r.arrivals++
	// The first third is left out because the fleet is still filling.
	if r.departures && r.arrivals%sampleEvery == 0 && 3*r.arrivals > r.expected {
		r.samples = append(r.samples, r.measure(r.requested, r.Watch))
	}
	if r.arrivals == r.expected {
		r.last = slices.Clone(r.requested)
	}
	if r.arrivals%(r.expected/historyPoints+1) == 0 || r.arrivals == r.expected {
		f := r.measure(r.requested, nil)
		r.history = append(r.history, Point{r.arrivals, f.Hot5, f.Floor})
	}
}

// Figures returns the mean of the samples if the scenario has departures and is
// long enough for one, and otherwise the state after the last arrival.
func (r *Recorder) Figures() Figures {
	samples := r.samples
	if r.timed != nil {
		samples = r.timed
	}
	if len(samples) == 0 {
		samples = []Figures{r.measure(r.final(), r.Watch)}
	}
	f := Figures{Unplaced: len(r.unplaced), Moves: r.moves, InUse: meanInUse(samples)}
	for _, s := range samples {
		f.Hot5 += s.Hot5
		f.Max += s.Max
		f.RMS += s.RMS
		f.Floor += s.Floor
		f.Over90 += s.Over90
	}
	for _, sum := range []*float64{&f.Hot5, &f.Max, &f.RMS, &f.Floor, &f.Over90} {
		*sum /= float64(len(samples))
	}
	return f
}

// History returns hot5 and its floor at up to about 200 points of the replay.
func (r *Recorder) History() []Point { return r.history }

// Unplaced returns the pods that fitted nowhere.
func (r *Recorder) Unplaced() []*v1.Pod { return r.unplaced }

// Loads returns the utilisation after the last arrival of each node that has
// the resource, which is one of Resources.
func (r *Recorder) Loads(resource v1.ResourceName) []NodeLoad {
	i := slices.Index(Resources[:], resource)
	var loads []NodeLoad
	for n, requested := range r.final() {
		if allocatable := r.allocatable[n][i]; allocatable > 0 {
			loads = append(loads, NodeLoad{r.scenario.Nodes[n].Name, float64(requested[i]) / float64(allocatable)})
		}
	}
	return loads
}

func (r *Recorder) final() []amounts {
	if r.last != nil {
		return r.last
	}
	return r.requested
}
