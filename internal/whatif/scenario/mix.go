package scenario

import (
	"fmt"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// The mix is a region's usual three zones, and apps of a middling size.
const mixZones, mixReplicas = 3, 20

const appLabel = "app"

// Beside the name of one constraint, WithMix takes these.
const (
	// WholeMix gives the apps each constraint by turns.
	WholeMix = "all"
	// Unschedulable fills the fleet first, so that no pod finds room.
	Unschedulable = "unschedulable"
)

// A constraint is what the pods of an app, the nth to have it, ask of their nodes.
type constraint struct {
	name  string
	apply func(spec *v1.PodSpec, app *metav1.LabelSelector, n int)
}

var constraints = []constraint{
	{"plain", func(*v1.PodSpec, *metav1.LabelSelector, int) {}},
	{"anti-affinity", func(spec *v1.PodSpec, app *metav1.LabelSelector, _ int) {
		spec.Affinity = &v1.Affinity{PodAntiAffinity: &v1.PodAntiAffinity{
			PreferredDuringSchedulingIgnoredDuringExecution: []v1.WeightedPodAffinityTerm{
				{Weight: 100, PodAffinityTerm: v1.PodAffinityTerm{TopologyKey: v1.LabelHostname, LabelSelector: app}},
			},
		}}
	}},
	{"zone-selector", func(spec *v1.PodSpec, _ *metav1.LabelSelector, n int) {
		spec.NodeSelector = map[string]string{v1.LabelTopologyZone: zone(n)}
	}},
	{"zone-spread", spread(v1.LabelTopologyZone, v1.DoNotSchedule)},
	{"host-spread", spread(v1.LabelHostname, v1.ScheduleAnyway)},
}

func spread(key string, otherwise v1.UnsatisfiableConstraintAction) func(*v1.PodSpec, *metav1.LabelSelector, int) {
	return func(spec *v1.PodSpec, app *metav1.LabelSelector, _ int) {
		spec.TopologySpreadConstraints = []v1.TopologySpreadConstraint{{MaxSkew: 1, TopologyKey: key, WhenUnsatisfiable: otherwise, LabelSelector: app}}
	}
}

func zone(n int) string { return fmt.Sprintf("zone-%d", n%mixZones) }

// Mixes lists what WithMix takes.
func Mixes() []string {
	names := []string{WholeMix}
	for _, c := range constraints {
		names = append(names, c.name)
	}
	return append(names, Unschedulable)
}

// WithMix returns a copy whose pods have the constraints that charts commonly
// set. The nodes go to the zones by turns, and each run of 20 arrivals is an app.
// The pods keep their sizes and times.
func (s *Scenario) WithMix(mix string) (*Scenario, error) {
	turns := constraints
	switch i := slices.IndexFunc(constraints, func(c constraint) bool { return c.name == mix }); {
	case i >= 0:
		turns = constraints[i : i+1]
	case mix == Unschedulable:
		turns = constraints[:1]
	case mix != WholeMix:
		return nil, fmt.Errorf("unknown mix %q: want one of %s", mix, strings.Join(Mixes(), ", "))
	}
	out := s.withPods(func(i int, pod *v1.Pod) *v1.Pod {
		app := i / mixReplicas
		name := fmt.Sprintf("app-%d", app)
		pod = pod.DeepCopy()
		metav1.SetMetaDataLabel(&pod.ObjectMeta, appLabel, name)
		turns[app%len(turns)].apply(&pod.Spec, &metav1.LabelSelector{MatchLabels: map[string]string{appLabel: name}}, app/len(turns))
		// A pod that asks for no CPU would fit a node that has none left.
		if requests := pod.Spec.Containers[0].Resources.Requests; mix == Unschedulable && requests.Cpu().IsZero() {
			requests[v1.ResourceCPU] = resource.MustParse("1m")
		}
		return pod
	})
	out.Nodes, out.Fixed = nil, slices.Clone(s.Fixed)
	for i, node := range s.Nodes {
		node = node.DeepCopy()
		metav1.SetMetaDataLabel(&node.ObjectMeta, v1.LabelTopologyZone, zone(i))
		out.Nodes = append(out.Nodes, node)
		if mix == Unschedulable {
			filler := newPod(fmt.Sprintf("filler.%d", i), v1.ResourceList{v1.ResourceCPU: *node.Status.Allocatable.Cpu()})
			filler.Spec.NodeName = node.Name
			out.Fixed = append(out.Fixed, filler)
		}
	}
	return out, nil
}
