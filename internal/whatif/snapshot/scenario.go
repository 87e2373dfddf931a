package snapshot

import (
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Scenario returns the scenario in which the pods that a general scheduler would
// place arrive again in order of creation, each with today's node, if any, still
// in its spec. The others stay put. It changes s.Notes and s.Related, so call it once.
func (s *Snapshot) Scenario(name string) *scenario.Scenario { return s.scenario(name, false) }

// Pending is Scenario with every running pod staying put.
func (s *Snapshot) Pending(name string) *scenario.Scenario { return s.scenario(name, true) }

func (s *Snapshot) scenario(name string, onlyPending bool) *scenario.Scenario {
	sc := &scenario.Scenario{Name: name, Nodes: s.Nodes, Real: true}
	nodes := map[string]*v1.Node{}
	for _, node := range s.Nodes {
		nodes[node.Name] = node
	}
	providers, claims := s.providerSchedulers(nodes), s.claims()
	var first, later []*v1.Pod
	for _, pod := range s.Pods {
		switch node := nodes[pod.Spec.NodeName]; {
		case node == nil && pod.Spec.NodeName != "":
			s.Notes.Add("Pods on nodes that are not in the input are left out", Name(pod))
		case len(pod.Spec.SchedulingGates) > 0:
			s.Notes.Add("Pods that scheduling gates hold back are left out", Name(pod))
		case node != nil && onlyPending:
			sc.Fixed = append(sc.Fixed, pod)
		case pod.DeletionTimestamp != nil:
			// Its replacement is in the input too, and would count twice.
			s.Notes.Add("Terminating pods are left out", Name(pod))
		case node != nil && belongsToNode(pod):
			sc.Fixed = append(sc.Fixed, pod)
		case node != nil && (placedSpecially(pod, node) || node.Spec.Unschedulable && claims.pinned(pod)):
			s.Notes.Add("Pods that no general scheduler would place on their nodes are left where they are", Name(pod))
			sc.Fixed = append(sc.Fixed, pod)
		case node == nil && providers[pod.Spec.SchedulerName]:
			s.Notes.Add("Pods that wait for their provider's scheduler are left out", Name(pod))
		case claims.pinned(pod):
			// It has held its room all along. Later, other pods might have taken it.
			first = append(first, claims.placeable(pod, &s.Notes))
		default:
			later = append(later, claims.placeable(pod, &s.Notes))
		}
	}
	s.detach(claims, slices.Concat(first, later))
	slices.SortStableFunc(later, func(a, b *v1.Pod) int { return a.CreationTimestamp.Compare(b.CreationTimestamp.Time) })
	var events []scenario.Event
	for _, pod := range first {
		events = append(events, scenario.Event{Pod: pod})
	}
	var start time.Time
	for _, pod := range later {
		if start.IsZero() {
			start = pod.CreationTimestamp.Time
		}
		events = append(events, scenario.Event{Pod: pod, Time: pod.CreationTimestamp.Sub(start).Seconds()})
	}
	sc.SetEvents(events)
	return sc
}

func belongsToNode(pod *v1.Pod) bool {
	if _, static := pod.Annotations[v1.MirrorPodAnnotationKey]; static {
		return true
	}
	return slices.ContainsFunc(pod.OwnerReferences, func(o metav1.OwnerReference) bool {
		return o.Kind == "DaemonSet" || o.Kind == "Node"
	})
}

// placedSpecially reports whether the pod's node was made for it alone, as a
// serverless provider does, or is one that its own spec rules out.
func placedSpecially(pod *v1.Pod, node *v1.Node) bool {
	return node.Status.Allocatable.Pods().Value() == 1 || !pool.Allows(node, pod)
}

// providerSchedulers tells which schedulers have placed all their pods specially.
func (s *Snapshot) providerSchedulers(nodes map[string]*v1.Node) map[string]bool {
	providers := map[string]bool{v1.DefaultSchedulerName: false}
	for _, pod := range s.Pods {
		name := pod.Spec.SchedulerName
		if special, met := providers[name]; (special || !met) && nodes[pod.Spec.NodeName] != nil {
			providers[name] = placedSpecially(pod, nodes[pod.Spec.NodeName])
		}
	}
	return providers
}

// Remove takes the pod called namespace/name out of Pods and returns it, or nil.
func (s *Snapshot) Remove(name string) *v1.Pod {
	i := slices.IndexFunc(s.Pods, func(p *v1.Pod) bool { return Name(p) == name })
	if i < 0 {
		return nil
	}
	pod := s.Pods[i]
	s.Pods = slices.Delete(s.Pods, i, i+1)
	return pod
}
