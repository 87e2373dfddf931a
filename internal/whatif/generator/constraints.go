package generator

import (
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// appLabel ties a pod to its workload.
const appLabel = "app"

// constrain says where a workload may run, and how its replicas keep apart.
func (b *builder) constrain(w *workload, home *nodePool) {
	w.spec.Affinity = &v1.Affinity{}
	b.chooseNodes(w, home)
	if w.kind == "ReplicaSet" {
		b.chooseSpreading(w)
	}
	if *w.spec.Affinity == (v1.Affinity{}) {
		w.spec.Affinity = nil
	}
}

func (b *builder) chooseNodes(w *workload, home *nodePool) {
	if home.purpose != windows && (len(b.poolsFor(windows)) > 0 || b.chance(0.15)) {
		w.selectBy(v1.LabelOSStable, string(v1.Linux))
	}
	switch roll := b.random.Float64(); {
	case home.purpose == training && roll < 0.6:
		w.tolerate(home) // Its request for a GPU is selector enough.
	case home.purpose == system && roll < 0.5:
		w.tolerate(home)
		w.traits = append(w.traits, "tolerates "+home.name)
	case home.purpose != general, roll < 0.08:
		w.keepTo(home)
	case roll < 0.12:
		zone := oneOf(b, home.nodes...).Labels[v1.LabelTopologyZone]
		w.selectBy(v1.LabelTopologyZone, zone)
		w.traits = append(w.traits, "selects "+zone)
	case roll < 0.17:
		w.spec.Affinity.NodeAffinity = &v1.NodeAffinity{PreferredDuringSchedulingIgnoredDuringExecution: []v1.PreferredSchedulingTerm{{
			Weight:     oneOf[int32](b, 1, 50, 100),
			Preference: v1.NodeSelectorTerm{MatchExpressions: []v1.NodeSelectorRequirement{{Key: pool.Label, Operator: v1.NodeSelectorOpIn, Values: []string{home.name}}}},
		}}}
		w.traits = append(w.traits, "prefers "+home.name)
	}
}

func (b *builder) chooseSpreading(w *workload) {
	own := &metav1.LabelSelector{MatchLabels: map[string]string{appLabel: w.name}}
	avoid := func(key string) {
		w.spec.Affinity.PodAntiAffinity = &v1.PodAntiAffinity{PreferredDuringSchedulingIgnoredDuringExecution: []v1.WeightedPodAffinityTerm{{
			Weight: oneOf[int32](b, 1, 100), PodAffinityTerm: v1.PodAffinityTerm{LabelSelector: own, TopologyKey: key},
		}}}
	}
	spread := func(key string, action v1.UnsatisfiableConstraintAction) {
		w.spec.TopologySpreadConstraints = append(w.spec.TopologySpreadConstraints,
			v1.TopologySpreadConstraint{MaxSkew: 1, TopologyKey: key, WhenUnsatisfiable: action, LabelSelector: own})
	}
	var trait string
	switch roll := b.random.Float64(); {
	case roll < 0.5:
		return
	case roll < 0.68:
		trait = "soft anti-affinity by hostname"
		avoid(v1.LabelHostname)
	case roll < 0.71:
		trait = "soft anti-affinity by zone"
		avoid(v1.LabelTopologyZone)
	case roll < 0.77:
		trait = "strict anti-affinity by hostname"
		w.spec.Affinity.PodAntiAffinity = &v1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []v1.PodAffinityTerm{{LabelSelector: own, TopologyKey: v1.LabelHostname}}}
		w.alone, w.replicas = true, min(w.replicas, (len(w.nodes)+1)/2)
	case roll < 0.84:
		trait = "soft zone spreading"
		spread(v1.LabelTopologyZone, v1.ScheduleAnyway)
	case roll < 0.91:
		trait = "strict zone spreading"
		spread(v1.LabelTopologyZone, v1.DoNotSchedule)
	case roll < 0.96:
		trait = "soft hostname spreading"
		spread(v1.LabelHostname, v1.ScheduleAnyway)
	default:
		trait = "strict zone and soft hostname spreading"
		spread(v1.LabelTopologyZone, v1.DoNotSchedule)
		spread(v1.LabelHostname, v1.ScheduleAnyway)
	}
	w.traits = append(w.traits, trait)
}
