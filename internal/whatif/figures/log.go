package figures

import (
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// Placement is a pod's going to a node.
type Placement struct {
	// Time is in the scenario's seconds.
	Time float64
	Pod  *v1.Pod
	Node string
}

// entry is one thing that a Recorder was told. An arrival without a node was dropped.
type entry struct {
	pod       *v1.Pod
	node      string
	departure bool
	// A sample has only a time.
	sample bool
	time   float64
	// A move has a time too, and the node that the pod left.
	from string
}

// Placements returns where each pod went, in order.
func (r *Recorder) Placements() []Placement {
	arrival := make(map[podKey]float64, r.expected)
	for _, e := range r.scenario.Events {
		if !e.Departure {
			arrival[keyOf(e.Pod)] = e.Time
		}
	}
	var placements []Placement
	for _, e := range r.log {
		if e.from != "" {
			placements = append(placements, Placement{e.time, e.pod, e.node})
		} else if e.node != "" {
			placements = append(placements, Placement{arrival[keyOf(e.pod)], e.pod, e.node})
		}
	}
	return placements
}

// Within returns the replay as one pool saw it. Its unplaced pods are those that
// the pool admits, so a pod may count in several pools.
func (r *Recorder) Within(p pool.Pool) *Recorder {
	part := *r.scenario
	part.Nodes = p.Nodes
	within := NewRecorder(&part)
	for _, e := range r.log {
		switch _, here := within.index[e.node]; {
		case e.sample:
			within.Sample(e.time)
		case e.departure:
			within.Depart(e.pod)
		case e.from != "":
			within.Move(e.pod, e.from, e.node, e.time)
		case here:
			within.Place(e.pod, e.node)
		case e.node == "" && p.Admits(e.pod):
			within.Drop(e.pod)
		default:
			within.arrived()
		}
	}
	return within
}
