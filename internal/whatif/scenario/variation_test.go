package scenario

import (
	"math"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/sets"
)

func TestSyntheticFollowsItsSeed(t *testing.T) {
	s := Synthetic(1)
	checkEvents(t, s)
	if len(s.Nodes) != 100 || len(s.Pods) != 1500 || !s.HasDepartures() {
		t.Errorf("got %d nodes, %d pods, departures %t", len(s.Nodes), len(s.Pods), s.HasDepartures())
	}
	if describe(s) != describe(Synthetic(1)) || describe(s) == describe(Synthetic(2)) {
		t.Error("the scenario does not depend on the seed alone")
	}
}

func TestSyntheticOnLoadsAnyFleetAlike(t *testing.T) {
	// demand is the CPU that all pods request, over that of all nodes.
	demand := func(s *Scenario) float64 {
		var requested, allocatable int64
		for _, pod := range s.Pods {
			requested += pod.Spec.Containers[0].Resources.Requests.Cpu().MilliValue()
		}
		for _, node := range s.Nodes {
			allocatable += node.Status.Allocatable.Cpu().MilliValue()
		}
		return float64(requested) / float64(allocatable)
	}
	fleet, err := load(t, "name,cpu,memory\na,500,1Ti\n", cleanPods)
	if err != nil {
		t.Fatal(err)
	}
	s := SyntheticOn(1, slices.Repeat(fleet.Nodes, 200))
	if got, want := demand(s), demand(Synthetic(1)); math.Abs(got-want) > 0.03 {
		t.Errorf("demand is %.2f, want about %.2f", got, want)
	}
	if disk := s.Pods[0].Spec.Containers[0].Resources.Requests.StorageEphemeral(); !disk.IsZero() {
		t.Errorf("a pod requests %s of disk, which no node has", disk)
	}
}

func TestShuffledKeepsWhoRunsAtEachDeparture(t *testing.T) {
	s := Synthetic(1)
	before := describe(s)
	shuffled := s.Shuffled(7)
	checkEvents(t, shuffled)
	if describe(s) != before || describe(shuffled) == before || describe(shuffled) != describe(s.Shuffled(7)) {
		t.Error("want a new order that depends on the seed, and the original unchanged")
	}
	arrived, arrivedShuffled := sets.New[*v1.Pod](), sets.New[*v1.Pod]()
	for i, e := range s.Events {
		if e.Departure && (shuffled.Events[i] != e || !arrived.Equal(arrivedShuffled)) {
			t.Fatalf("event %d: other pods have arrived, or another leaves", i)
		}
		arrived.Insert(e.Pod)
		arrivedShuffled.Insert(shuffled.Events[i].Pod)
	}
}

func TestWithServicesSelectsEachSize(t *testing.T) {
	plain := Synthetic(1)
	s := plain.WithServices()
	checkEvents(t, s)
	sizes := map[string]bool{}
	selected := 0
	for _, service := range s.Services {
		size := ""
		for _, pod := range s.Pods {
			if labels.SelectorFromSet(service.Spec.Selector).Matches(labels.Set(pod.Labels)) {
				if selected++; size != "" && size != Size(pod) {
					t.Fatalf("%s selects both %s and %s", service.Name, size, Size(pod))
				}
				size = Size(pod)
			}
		}
		sizes[size] = true
	}
	if selected != len(s.Pods) || len(sizes) != len(s.Services) {
		t.Errorf("%d Services select %d sizes and %d of %d pods", len(s.Services), len(sizes), selected, len(s.Pods))
	}
	if plain.Pods[0].Labels != nil || plain.Services != nil {
		t.Error("the original was changed")
	}
}
