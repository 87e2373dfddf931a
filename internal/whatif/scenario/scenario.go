// Package scenario describes a fleet of nodes and the pods that arrive on it and
// leave it. A scenario is read from two CSV tables or generated from a seed, and
// is replayed through a scheduler by the demo and by the simulator alike.
package scenario

import (
	"cmp"
	"maps"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/validation"

	"github.com/gradstable/gradstable/internal/whatif/note"
)

// The limits are twice the largest cluster that Kubernetes supports.
const (
	MaxNodes = 10_000
	MaxPods  = 300_000
)

// Scenario is a fleet and a stream of pods. Its objects are shared between
// replays: copy one before changing it.
type Scenario struct {
	Name  string
	Nodes []*v1.Node
	// Pods are the pods to place, in order of arrival.
	Pods []*v1.Pod
	// Events are the arrivals and departures of Pods, in order.
	Events []Event
	// Services must exist before the first pod arrives.
	Services []*v1.Service
	// Fixed pods are on their nodes from the start and never leave.
	Fixed []*v1.Pod
	// Usage is nil if nothing is known of what the pods use.
	Usage *Usage
	// Real says that the pods are a cluster's, so that the safety rules for moves apply.
	Real bool
	// HasTarget says that the aim is to use few nodes, so that heat counts only on those in use.
	HasTarget bool
	// Notes tell what Load ignored.
	Notes note.List
}

// Event is the arrival or the departure of a pod.
type Event struct {
	Pod       *v1.Pod
	Departure bool
	// Time is in seconds, and never falls from one event to the next.
	Time float64
}

// HasDepartures reports whether any pod leaves.
func (s *Scenario) HasDepartures() bool {
	return slices.ContainsFunc(s.Events, func(e Event) bool { return e.Departure })
}

// never is the deletion time of a pod that stays.
var never = math.Inf(1)

// stay is a pod with the times, in seconds, at which it comes and goes.
type stay struct {
	pod              *v1.Pod
	created, deleted float64
}

// setStays orders the events by time, then departures before arrivals, then as
// given. A pod deleted at the time of its creation leaves after that time's arrivals.
func (s *Scenario) setStays(stays []stay) {
	const departure, arrival, instantDeparture = 0, 1, 2
	type timed struct {
		pod   *v1.Pod
		time  float64
		phase int
	}
	all := make([]timed, 0, len(stays))
	for _, st := range stays {
		all = append(all, timed{st.pod, st.created, arrival})
		switch st.deleted {
		case never:
		case st.created:
			all = append(all, timed{st.pod, st.deleted, instantDeparture})
		default:
			all = append(all, timed{st.pod, st.deleted, departure})
		}
	}
	slices.SortStableFunc(all, func(a, b timed) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.phase, b.phase))
	})
	events := make([]Event, len(all))
	for i, t := range all {
		events[i] = Event{Pod: t.pod, Departure: t.phase != arrival, Time: t.time}
	}
	s.SetEvents(events)
}

// SetEvents sets Events, and Pods to match.
func (s *Scenario) SetEvents(events []Event) {
	s.Events, s.Pods = events, nil
	for _, e := range events {
		if !e.Departure {
			s.Pods = append(s.Pods, e.Pod)
		}
	}
}

// defaultPodLimit is the kubelet's default --max-pods.
const defaultPodLimit = "110"

func newNode(name string, allocatable v1.ResourceList) *v1.Node {
	node := &v1.Node{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Status: v1.NodeStatus{
			Capacity:    maps.Clone(allocatable),
			Allocatable: allocatable,
			Conditions:  []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue}},
		},
	}
	if len(validation.IsValidLabelValue(name)) == 0 {
		node.Labels = map[string]string{v1.LabelHostname: name}
	}
	return node
}

func newPod(name string, requests v1.ResourceList) *v1.Pod {
	resources := v1.ResourceRequirements{Requests: requests}
	for r, q := range requests {
		// The API server wants a limit on what cannot be overcommitted.
		if !isStandard(r) {
			if resources.Limits == nil {
				resources.Limits = v1.ResourceList{}
			}
			resources.Limits[r] = q
		}
	}
	return &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{Name: name, Namespace: metav1.NamespaceDefault},
		// No kubelet runs these pods, so the image is never pulled.
		Spec: v1.PodSpec{Containers: []v1.Container{{Name: "main", Image: "pause", Resources: resources}}},
	}
}

// WorkloadKind is the kind of the controller that a pod's workload stands for.
// The scheduler does not know it, so it brings no default spreading.
const WorkloadKind = "Workload"

func ownedBy(workload string) []metav1.OwnerReference {
	return []metav1.OwnerReference{{APIVersion: "scenario.gradstable.io/v1", Kind: WorkloadKind, Name: workload, UID: types.UID(workload), Controller: new(true)}}
}

func isStandard(r v1.ResourceName) bool {
	return r == v1.ResourceCPU || r == v1.ResourceMemory || r == v1.ResourceEphemeralStorage
}
