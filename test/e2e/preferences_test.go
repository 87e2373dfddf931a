package e2e

import (
	"context"
	"slices"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
)

const (
	// zoneShape is the node that these tests build their zones from.
	zoneShape = "cpu=16 memory=64Gi"
	// holdFinalizer keeps a deleted object until the test ends.
	holdFinalizer = "example.com/e2e"
)

// addZones makes an empty zone "a", and zones "b" and "c" that are half full.
// The empty zone alone has more nodes than any shortlist.
func (e *env) addZones() (zones [3][]string) {
	e.t.Helper()
	for i, name := range []string{"a", "b", "c"} {
		zones[i] = e.addNodes(20, zoneShape, inZone(name))
		if i > 0 {
			e.load("cpu=8 memory=32Gi", zones[i]...)
		}
	}
	return zones
}

func byZone(counts map[string]int, zones [3][]string) []int {
	totals := make([]int, len(zones))
	for i, zone := range zones {
		for _, node := range zone {
			totals[i] += counts[node]
		}
	}
	return totals
}

func skew(totals []int) int { return slices.Max(totals) - slices.Min(totals) }

// replica makes a ReplicaSet, and returns the template as one of its pods.
// That is what gives a Deployment's pods default spreading.
func (e *env) replica(name string, template *v1.Pod) *v1.Pod {
	e.t.Helper()
	template.Labels = map[string]string{"app": name}
	sets := e.client.AppsV1().ReplicaSets(e.namespace)
	set, err := sets.Create(e.ctx, &appsv1.ReplicaSet{
		ObjectMeta: metav1.ObjectMeta{Name: name, Finalizers: []string{holdFinalizer}},
		Spec: appsv1.ReplicaSetSpec{
			Replicas: ptr.To[int32](0),
			Selector: &metav1.LabelSelector{MatchLabels: template.Labels},
			Template: v1.PodTemplateSpec{ObjectMeta: metav1.ObjectMeta{Labels: template.Labels}, Spec: template.Spec},
		},
	}, metav1.CreateOptions{})
	e.must(err)
	e.atEnd(func(ctx context.Context) error {
		_, err := sets.Patch(ctx, name, types.MergePatchType, []byte(`{"metadata": {"finalizers": null}}`), metav1.PatchOptions{})
		return err
	})
	// The test makes the replicas, and a controller would delete them as
	// surplus. It leaves alone a set that is being deleted; a scheduler does not care.
	e.must(sets.Delete(e.ctx, name, metav1.DeleteOptions{}))
	template.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(set, appsv1.SchemeGroupVersion.WithKind("ReplicaSet"))}
	return template
}

func TestAPreferredZoneWinsAndLoadDecidesInsideIt(t *testing.T) {
	e := newEnv(t)
	zones := e.addZones()
	warm, cool := zones[1][:15], zones[1][15:]
	e.load("cpu=4 memory=16Gi", warm...)
	e.useShipped()
	counts := e.place(10, e.pod("cpu=1 memory=4Gi", func(pod *v1.Pod) {
		pod.Spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{
			PreferredDuringSchedulingIgnoredDuringExecution: []v1.PreferredSchedulingTerm{{
				Weight: 1,
				Preference: v1.NodeSelectorTerm{MatchExpressions: []v1.NodeSelectorRequirement{
					{Key: v1.LabelTopologyZone, Operator: v1.NodeSelectorOpIn, Values: []string{"b"}},
				}},
			}},
		}}
	}))
	for node := range counts {
		if !slices.Contains(cool, node) {
			t.Fatalf("got %v, want every pod on the preferred zone's cool nodes %v", counts, cool)
		}
	}
}

// compareSkew places 30 pods over uneven zones with each scheduler in turn,
// and checks that GradStable spreads them about as evenly as stock does.
func (e *env) compareSkew(zones [3][]string, place func(scheduler string) []string) {
	e.t.Helper()
	totals := map[string][]int{}
	for _, scheduler := range []string{v1.DefaultSchedulerName, shippedProfile} {
		pods := place(scheduler)
		totals[scheduler] = byZone(e.awaitBound(pods...), zones)
		e.deletePods(pods...)
	}
	ours, stock := totals[shippedProfile], totals[v1.DefaultSchedulerName]
	e.t.Logf("pods in each zone: %v with GradStable, %v with stock", ours, stock)
	// A skew of three is two pods of the thirty in another zone.
	if slices.Min(ours) == 0 || skew(ours) > skew(stock)+3 {
		e.t.Error("GradStable spreads over zones much less evenly than stock")
	}
}

func TestScheduleAnywaySpreadsOverZonesAsWithStock(t *testing.T) {
	e := newEnv(t)
	zones := e.addZones()
	e.useShipped()
	e.useStock()
	e.compareSkew(zones, func(scheduler string) []string {
		return e.create(30, e.pod("cpu=500m memory=2Gi", scheduledBy(scheduler), func(pod *v1.Pod) {
			pod.Labels = map[string]string{"app": scheduler}
			pod.Spec.TopologySpreadConstraints = []v1.TopologySpreadConstraint{{
				MaxSkew:           1,
				TopologyKey:       v1.LabelTopologyZone,
				WhenUnsatisfiable: v1.ScheduleAnyway,
				LabelSelector:     &metav1.LabelSelector{MatchLabels: pod.Labels},
			}}
		}))
	})
}

func TestReplicasSpreadOverZonesAsWithStock(t *testing.T) {
	e := newEnv(t)
	zones := e.addZones()
	replicas := map[string]*v1.Pod{}
	for _, scheduler := range []string{v1.DefaultSchedulerName, shippedProfile} {
		replicas[scheduler] = e.replica(scheduler, e.pod("cpu=500m memory=2Gi", scheduledBy(scheduler)))
	}
	e.useShipped()
	e.useStock()
	e.compareSkew(zones, func(scheduler string) []string { return e.create(30, replicas[scheduler]) })
}

func TestReplicasDoNotAllLandOnTheEmptyNode(t *testing.T) {
	e := newEnv(t)
	nodes := e.addNodes(10, zoneShape)
	e.load("cpu=8 memory=32Gi", nodes[1:]...)
	replica := e.replica("web", e.pod("cpu=500m memory=2Gi"))
	e.useShipped()
	// The first goes there, because nothing but load has a say yet.
	e.wantEach(e.place(3, replica), nodes[:1], 1, 2)
}
