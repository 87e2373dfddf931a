package scenario

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
)

// asks spells out a pod's constraint.
func asks(pod *v1.Pod) string {
	switch spec := pod.Spec; {
	case spec.Affinity != nil:
		term := spec.Affinity.PodAntiAffinity.PreferredDuringSchedulingIgnoredDuringExecution[0].PodAffinityTerm
		return fmt.Sprint("avoids ", term.LabelSelector.MatchLabels[appLabel], " by ", term.TopologyKey)
	case spec.TopologySpreadConstraints != nil:
		c := spec.TopologySpreadConstraints[0]
		return fmt.Sprint("spreads ", c.LabelSelector.MatchLabels[appLabel], " by ", c.TopologyKey, " or ", c.WhenUnsatisfiable)
	}
	return pod.Spec.NodeSelector[v1.LabelTopologyZone]
}

func mixed(t *testing.T, s *Scenario, mix string) *Scenario {
	t.Helper()
	out, err := s.WithMix(mix)
	if err != nil {
		t.Fatal(err)
	}
	checkEvents(t, out)
	return out
}

func TestMixGivesAppsEachConstraintByTurns(t *testing.T) {
	s := Synthetic(1)
	all := mixed(t, s, WholeMix)
	if describe(all) != describe(s) || s.Pods[20].Labels != nil || s.Nodes[0].Labels[v1.LabelTopologyZone] != "" {
		t.Error("the load has changed, or the original has")
	}
	for app, want := range []string{
		"", "avoids app-1 by kubernetes.io/hostname", "zone-0", "spreads app-3 by topology.kubernetes.io/zone or DoNotSchedule",
		"spreads app-4 by kubernetes.io/hostname or ScheduleAnyway", "", "avoids app-6 by kubernetes.io/hostname", "zone-1",
	} {
		for _, pod := range all.Pods[20*app : 20*app+20] {
			if got := asks(pod); got != want || pod.Labels[appLabel] != fmt.Sprint("app-", app) {
				t.Fatalf("a pod of app %d has %v and %q, want %q", app, pod.Labels, got, want)
			}
		}
	}
	zones := map[string]int{}
	for _, node := range all.Nodes {
		zones[node.Labels[v1.LabelTopologyZone]]++
	}
	if !maps.Equal(zones, map[string]int{"zone-0": 34, "zone-1": 33, "zone-2": 33}) {
		t.Errorf("the zones have %v nodes", zones)
	}
	if slices.ContainsFunc(mixed(t, s, "anti-affinity").Pods, func(p *v1.Pod) bool { return !strings.HasPrefix(asks(p), "avoids") }) {
		t.Error("a mix of one kind has another")
	}
	if _, err := s.WithMix("soft"); err == nil || !strings.Contains(err.Error(), "all, plain, anti-affinity") {
		t.Errorf("got %v, want the names allowed", err)
	}
}

func TestUnschedulableMixLeavesNoRoom(t *testing.T) {
	s, err := load(t, cleanNodes, cleanPods)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	full := mixed(t, s, Unschedulable)
	for _, pod := range append(full.Fixed, full.Pods[3]) {
		got = append(got, pod.Spec.NodeName+" "+Size(pod))
	}
	if want := []string{"a cpu=4", "b cpu=8500m", " cpu=1m"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
