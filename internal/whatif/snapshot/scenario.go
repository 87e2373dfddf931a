package snapshot

import (
	"maps"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/sets"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Pending returns the scenario in which only the pending pods are placed.
func (s *Snapshot) Pending(name string) *scenario.Scenario {
	return s.scenario(name, func(*v1.Pod) bool { return true })
}

// Scenario returns the scenario in which DaemonSet and static pods stay put and
// the others arrive again in order of creation, each with today's node, if any,
// still in its spec. It adds to s.Notes, so call it once.
func (s *Snapshot) Scenario(name string) *scenario.Scenario { return s.scenario(name, belongsToNode) }

func (s *Snapshot) scenario(name string, stays func(*v1.Pod) bool) *scenario.Scenario {
	sc := &scenario.Scenario{Name: name, Nodes: s.Nodes}
	nodes := sets.New[string]()
	for _, node := range s.Nodes {
		nodes.Insert(node.Name)
	}
	var events []scenario.Event
	for _, pod := range s.Pods {
		switch bound := pod.Spec.NodeName != ""; {
		case bound && !nodes.Has(pod.Spec.NodeName):
			s.Notes.Add("pods on nodes that are not in the input, left out", Name(pod))
		case len(pod.Spec.SchedulingGates) > 0:
			s.Notes.Add("pods held by scheduling gates, left out", Name(pod))
		case bound && stays(pod):
			sc.Fixed = append(sc.Fixed, pod)
		default:
			events = append(events, scenario.Event{Pod: WithoutClaims(pod, &s.Notes)})
		}
	}
	slices.SortStableFunc(events, func(a, b scenario.Event) int {
		return a.Pod.CreationTimestamp.Compare(b.Pod.CreationTimestamp.Time)
	})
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

// WithoutClaims returns the pod without its volume and device claims, which
// cannot be simulated, and notes it if it had any.
func WithoutClaims(pod *v1.Pod, notes *note.List) *v1.Pod {
	isClaim := func(v v1.Volume) bool { return v.PersistentVolumeClaim != nil || v.Ephemeral != nil }
	volumes, devices := slices.ContainsFunc(pod.Spec.Volumes, isClaim), len(pod.Spec.ResourceClaims) > 0
	if !volumes && !devices {
		return pod
	}
	if volumes {
		notes.Add("pods placed without regard to their volumes, which cannot be simulated", Name(pod))
	}
	if devices {
		notes.Add("pods placed without regard to their device claims, which cannot be simulated", Name(pod))
	}
	out := *pod
	out.Spec.Volumes = slices.DeleteFunc(slices.Clone(pod.Spec.Volumes), isClaim)
	out.Spec.ResourceClaims = nil
	return &out
}

// perPodLabels are set by the StatefulSet controller and are not in its selector.
var perPodLabels = []string{appsv1.StatefulSetPodNameLabel, appsv1.PodIndexLabel, appsv1.ControllerRevisionHashLabelKey}

// InferRelated adds to Related the Namespaces and controllers that pods refer to
// but the input lacks, as "kubectl get nodes,pods" does. Without its controller,
// a Deployment's pod would lose the scheduler's default spreading. The selector
// is taken to be the labels that all of the controller's pods share.
func (s *Snapshot) InferRelated() {
	selectors := map[string]map[string]string{}
	infer := func(obj runtime.Object) bool {
		id := identity(obj)
		if _, ok := s.seen[id]; ok {
			return false
		}
		s.seen[id] = "inferred"
		s.Related = append(s.Related, obj)
		return true
	}
	for _, pod := range s.Pods {
		infer(&v1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: pod.Namespace, Labels: map[string]string{v1.LabelMetadataName: pod.Namespace}}})
		owner := metav1.GetControllerOfNoCopy(pod)
		if owner == nil {
			continue
		}
		meta := metav1.ObjectMeta{Namespace: pod.Namespace, Name: owner.Name}
		labels := maps.Clone(pod.Labels)
		maps.DeleteFunc(labels, func(key, _ string) bool { return slices.Contains(perPodLabels, key) })
		var controller runtime.Object
		switch selector := (&metav1.LabelSelector{MatchLabels: labels}); owner.Kind {
		case "ReplicaSet":
			controller = &appsv1.ReplicaSet{ObjectMeta: meta, Spec: appsv1.ReplicaSetSpec{Selector: selector}}
		case "StatefulSet":
			controller = &appsv1.StatefulSet{ObjectMeta: meta, Spec: appsv1.StatefulSetSpec{Selector: selector}}
		case "ReplicationController":
			controller = &v1.ReplicationController{ObjectMeta: meta, Spec: v1.ReplicationControllerSpec{Selector: labels}}
		default:
			continue
		}
		if id := identity(controller); infer(controller) {
			selectors[id] = labels
		} else {
			maps.DeleteFunc(selectors[id], func(key, value string) bool { return labels[key] != value })
		}
	}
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
