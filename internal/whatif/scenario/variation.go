package scenario

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	resourcehelper "k8s.io/component-helpers/resource"
)

// sizeLabel ties a pod to the Service for its size.
const sizeLabel = "scenario.gradstable.io/size"

// WithServices returns a copy with a Service for each pod size. The scheduler
// then spreads the pods of a size by default, as it does a Deployment's.
func (s *Scenario) WithServices() *Scenario {
	services, names := slices.Clone(s.Services), map[string]string{}
	out := s.withPods(func(_ int, pod *v1.Pod) *v1.Pod {
		size := pod.Namespace + "/" + Size(pod)
		name, ok := names[size]
		if !ok {
			name = fmt.Sprintf("size-%d", len(names))
			names[size] = name
			services = append(services, &v1.Service{
				ObjectMeta: metav1.ObjectMeta{Name: name, Namespace: pod.Namespace},
				// Headless, so that no address range can run out.
				Spec: v1.ServiceSpec{ClusterIP: v1.ClusterIPNone, Selector: map[string]string{sizeLabel: name}},
			})
		}
		p := *pod
		p.Labels = map[string]string{sizeLabel: name}
		maps.Copy(p.Labels, pod.Labels)
		return &p
	})
	out.Services = services
	return out
}

// withPods returns a copy in which each pod to place is replaced, in order of arrival.
func (s *Scenario) withPods(replace func(i int, pod *v1.Pod) *v1.Pod) *Scenario {
	replaced := make(map[*v1.Pod]*v1.Pod, len(s.Pods))
	for i, pod := range s.Pods {
		replaced[pod] = replace(i, pod)
	}
	events := slices.Clone(s.Events)
	for i := range events {
		events[i].Pod = replaced[events[i].Pod]
	}
	out := *s
	out.SetEvents(events)
	return &out
}

// Size spells out a pod's requests, such as "cpu=2 memory=4Gi".
func Size(pod *v1.Pod) string {
	var parts []string
	for name, q := range resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{}) {
		if !q.IsZero() {
			parts = append(parts, fmt.Sprintf("%s=%s", name, &q))
		}
	}
	if len(parts) == 0 {
		return "no requests"
	}
	slices.Sort(parts)
	return strings.Join(parts, " ")
}

// Shuffled returns a copy with the nodes in random order, and likewise each run
// of arrivals that no departure interrupts. The same pods are running at every
// departure as before, so the load on the fleet is the same. Pods that swap
// places swap times.
func (s *Scenario) Shuffled(seed uint64) *Scenario {
	random := rand.New(rand.NewPCG(seed, 0))
	out := *s
	out.Nodes = slices.Clone(s.Nodes)
	shuffle(random, out.Nodes)
	events := slices.Clone(s.Events)
	start := 0
	for i, e := range events {
		if e.Departure {
			shuffle(random, events[start:i])
			start = i + 1
		}
	}
	shuffle(random, events[start:])
	for i := range events {
		events[i].Time = s.Events[i].Time
	}
	out.SetEvents(events)
	return &out
}

func shuffle[T any](random *rand.Rand, s []T) {
	random.Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
}
