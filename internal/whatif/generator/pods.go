package generator

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// deploy makes a workload's objects. If it is running, it may be scaling up.
// Otherwise all its pods are pending.
func (b *builder) deploy(w *workload, running bool) {
	if w.kind == "ReplicaSet" {
		b.addControllers(w)
	}
	pending := w.replicas
	if running {
		pending = oneOf(b, 0, 0, 0, w.replicas/2)
		for range w.replicas - pending {
			if n := b.pastChoice(w); n != nil {
				b.run(w, n)
			}
		}
	} else if b.chance(0.3) {
		// An earlier run left its image on some nodes.
		share := b.between(0.05, 0.6)
		for _, n := range w.nodes {
			if !n.fresh && b.chance(share) {
				n.cache(w)
				if !slices.Contains(w.traits, cached) {
					w.traits = append(w.traits, cached)
				}
			}
		}
	}
	// A controller creates its pods in a burst, and some bursts overlap.
	start, gap := b.random.Float64(), oneOf(b, 1e-6, 1e-6, 1e-3)
	for i := range pending {
		pod := w.pod()
		pod.Status.Phase = v1.PodPending
		b.pending = append(b.pending, scenario.Event{Pod: pod, Time: start + gap*float64(i)})
	}
	b.Traits[w.name] = strings.Join(w.traits, ", ")
}

const cached = "image cached on some nodes"

func (b *builder) addControllers(w *workload) {
	meta, labels := metav1.ObjectMeta{Name: w.name, Namespace: metav1.NamespaceDefault}, map[string]string{appLabel: w.name}
	b.Related = append(b.Related, &appsv1.ReplicaSet{
		TypeMeta: metav1.TypeMeta{APIVersion: "apps/v1", Kind: "ReplicaSet"}, ObjectMeta: meta,
		Spec: appsv1.ReplicaSetSpec{Selector: &metav1.LabelSelector{MatchLabels: labels}},
	})
	if b.chance(0.7) {
		b.Related = append(b.Related, &v1.Service{
			TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Service"}, ObjectMeta: meta,
			Spec: v1.ServiceSpec{ClusterIP: v1.ClusterIPNone, Selector: labels},
		})
	}
}

// pastChoice returns a node for a running pod, or nil if there is no room. Taking
// the better of two at random leaves the fleet roughly even, as churn does.
func (b *builder) pastChoice(w *workload) *node {
	fit := slices.DeleteFunc(slices.Clone(w.nodes), func(n *node) bool {
		return n.fresh || w.alone && n.replicas[w.name] > 0 || n.used.plus(w.size, 1).share(n.pool.shape) > 1
	})
	if len(fit) == 0 {
		return nil
	}
	return slices.MinFunc([]*node{oneOf(b, fit...), oneOf(b, fit...)}, func(x, y *node) int {
		return cmp.Or(x.replicas[w.name]-y.replicas[w.name], cmp.Compare(x.used.share(x.pool.shape), y.used.share(y.pool.shape)))
	})
}

// run adds a running pod.
func (b *builder) run(w *workload, n *node) {
	pod := w.pod()
	pod.Spec.NodeName, pod.Status.Phase, pod.CreationTimestamp = n.Name, v1.PodRunning, metav1.NewTime(epoch)
	b.Scenario.Fixed = append(b.Scenario.Fixed, pod)
	n.used = n.used.plus(w.size, 1)
	n.replicas[w.name]++
	n.cache(w)
}

func (w *workload) pod() *v1.Pod {
	w.made++
	group := "apps/v1"
	if w.kind == "Job" {
		group = "batch/v1"
	}
	pod := &v1.Pod{
		TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Pod"},
		ObjectMeta: metav1.ObjectMeta{
			Name: fmt.Sprintf("%s-%d", w.name, w.made), Namespace: metav1.NamespaceDefault,
			Labels:          map[string]string{appLabel: w.name},
			OwnerReferences: []metav1.OwnerReference{{APIVersion: group, Kind: w.kind, Name: w.name, UID: types.UID(w.name), Controller: new(true)}},
		},
		Spec: w.spec,
	}
	pod.Spec.SchedulerName = v1.DefaultSchedulerName
	return pod
}
