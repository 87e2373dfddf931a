package plugin

import (
	"fmt"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

// In each case a preference points to node 0, the hottest of 50.
func TestTheShortlistHidesNoPreferredNode(t *testing.T) {
	web := &metav1.LabelSelector{MatchLabels: map[string]string{"app": "web"}}
	prefersHot := &v1.NodeAffinity{PreferredDuringSchedulingIgnoredDuringExecution: []v1.PreferredSchedulingTerm{{
		Weight: 1, Preference: v1.NodeSelectorTerm{MatchExpressions: []v1.NodeSelectorRequirement{{Key: "rack", Operator: v1.NodeSelectorOpIn, Values: []string{"hot"}}}},
	}}}
	spreadOver := func(key string) func(*st.PodWrapper) {
		return func(p *st.PodWrapper) { p.SpreadConstraint(1, key, v1.ScheduleAnyway, web, nil, nil, nil, nil) }
	}
	editArgs := func(edit func(args any)) func(*schedulerconfig.KubeSchedulerProfile) {
		return func(p *schedulerconfig.KubeSchedulerProfile) {
			for _, c := range p.PluginConfig {
				edit(c.Args)
			}
		}
	}
	for name, tc := range map[string]struct {
		pod, resident func(*st.PodWrapper)
		coolNode      func(*st.NodeWrapper)
		profile       func(*schedulerconfig.KubeSchedulerProfile)
		searchesAll   bool
	}{
		"node affinity": {pod: func(p *st.PodWrapper) { p.Spec.Affinity = &v1.Affinity{NodeAffinity: prefersHot} }},
		"pod affinity":  {pod: func(p *st.PodWrapper) { p.PodAffinityExists("db", "rack", st.PodAffinityWithPreferredReq) }},
		"pod anti-affinity": {pod: func(p *st.PodWrapper) {
			p.PodAntiAffinityExists("app", v1.LabelHostname, st.PodAntiAffinityWithPreferredReq)
		}},
		"another pod's wish":    {resident: func(p *st.PodWrapper) { p.PodAffinityExists("new", "rack", st.PodAffinityWithPreferredReq) }},
		"spreading over racks":  {pod: spreadOver("rack")},
		"spreading over hosts":  {pod: spreadOver(v1.LabelHostname)},
		"spreading over zones":  {pod: spreadOver(v1.LabelTopologyZone), coolNode: func(n *st.NodeWrapper) { n.Label(v1.LabelTopologyZone, "b") }},
		"soft taints elsewhere": {coolNode: func(n *st.NodeWrapper) { n.Taints([]v1.Taint{{Key: "spot", Effect: v1.TaintEffectPreferNoSchedule}}) }},
		"the profile's affinity": {profile: editArgs(func(args any) {
			if a, ok := args.(*schedulerconfig.NodeAffinityArgs); ok {
				a.AddedAffinity = prefersHot
			}
		})},
		"a scorer that packs": {searchesAll: true, profile: func(p *schedulerconfig.KubeSchedulerProfile) {
			p.Plugins.Score = schedulerconfig.PluginSet{Enabled: []schedulerconfig.Plugin{{Name: "NodeResourcesFit", Weight: 10}}}
			editArgs(func(args any) {
				if a, ok := args.(*schedulerconfig.NodeResourcesFitArgs); ok {
					a.ScoringStrategy.Type = schedulerconfig.MostAllocated
				}
			})(p)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newTestScheduler(t, tc.profile)
			s.addNodes(makeNode(0, 8).Label("rack", "hot").Label(v1.LabelTopologyZone, "a").Obj())
			s.bind(edited(makePod("db", 4000).Label("db", ""), tc.resident).Obj(), nodeName(0))
			for i := 1; i < 50; i++ {
				s.addNodes(edited(makeNode(i, 8).Label("rack", "cool").Label(v1.LabelTopologyZone, "a"), tc.coolNode).Obj())
				s.bind(makePod(fmt.Sprint("web-", i), 100).Label("app", "web").Obj(), nodeName(i))
			}
			result := s.choose(edited(makePod("new", 100).Label("new", "").Label("app", "web"), tc.pod).Obj())
			if result.SuggestedHost != nodeName(0) || result.EvaluatedNodes == 50 != tc.searchesAll {
				t.Errorf("got %+v, want node-0 and a full search = %v", result, tc.searchesAll)
			}
		})
	}
}

func edited[T any](v T, edit func(T)) T {
	if edit != nil {
		edit(v)
	}
	return v
}
