package cluster

import (
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/pkg/balance"
)

// Expect says that count pods like this one are sure to come, in place of what was last
// said under that key. With a count of 0, the pod may be nil.
func (m *Model) Expect(key string, pod *v1.Pod, count int) {
	if count == 0 {
		m.Balancer.Expect(key, balance.Expected{})
		return
	}
	isStrict := func(c v1.TopologySpreadConstraint) bool { return c.WhenUnsatisfiable == v1.DoNotSchedule }
	expected := balance.Expected{
		Pod:    m.convertComing(pod),
		Count:  count,
		Strict: slices.ContainsFunc(pod.Spec.TopologySpreadConstraints, isStrict),
	}
	if m.Preferences != nil {
		expected.Guess = func(costs *balance.Ranking, booked []int) balance.Search {
			r := m.withPreferences(pod, costs, booked)
			search := r.Search()
			search.Among = m.Preferences.Likely(pod, r.Preferences, costs.FitsBesideBookings)
			return search
		}
	}
	m.Balancer.Expect(key, expected)
}

// SetPossible names the pods that may come, in place of those last named.
func (m *Model) SetPossible(pods []*v1.Pod) {
	converted := make([]balance.Pod, len(pods))
	for i, pod := range pods {
		converted[i] = m.convertComing(pod)
	}
	m.Balancer.SetPossible(converted)
}

func (m *Model) convertComing(pod *v1.Pod) balance.Pod {
	return balance.Pod{Usage: Size(&framework.PodInfo{Pod: pod}), Reach: m.Reaches.Of(pod)}
}
