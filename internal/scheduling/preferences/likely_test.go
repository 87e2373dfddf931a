package preferences

import (
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"
)

func TestWhereAPodIsLikelyToLand(t *testing.T) {
	spread := func(skew int, mode v1.UnsatisfiableConstraintAction) *st.PodWrapper {
		ofWeb := &metav1.LabelSelector{MatchLabels: web().Obj().Labels}
		return web().SpreadConstraint(skew, v1.LabelTopologyZone, mode, ofWeb, nil, nil, nil, nil)
	}
	shy := web().PodAntiAffinityExists("app", v1.LabelHostname, st.PodAntiAffinityWithPreferredReq)
	for name, tc := range map[string]struct {
		pod                         *st.PodWrapper
		running, booked, full, want []int
	}{
		"no wishes":                     {pod: web(), booked: []int{0}, full: []int{3}, want: []int{0, 1, 2}},
		"strict spreading":              {pod: spread(1, v1.DoNotSchedule), running: []int{0}, want: []int{2, 3}},
		"strict, and evened out":        {pod: spread(1, v1.DoNotSchedule), running: []int{0}, booked: []int{2}, want: []int{0, 1, 2, 3}},
		"strict, within the skew":       {pod: spread(2, v1.DoNotSchedule), booked: []int{0}, want: []int{0, 1, 2, 3}},
		"strict, with a full zone":      {pod: spread(1, v1.DoNotSchedule), booked: []int{0}, full: []int{2, 3}},
		"soft spreading":                {pod: spread(1, v1.ScheduleAnyway), booked: []int{0}, want: []int{2, 3}},
		"soft, with a full zone":        {pod: spread(1, v1.ScheduleAnyway), booked: []int{0}, full: []int{2, 3}, want: []int{0, 1}},
		"anti-affinity to a booked one": {pod: shy, booked: []int{1, 2}, want: []int{0, 3}},
	} {
		r := newTestReader(t, "aabb")
		r.count(web(), +1, tc.running...)
		r.cluster.Booked = tc.booked
		isLikely := r.Likely(tc.pod.Obj(), r.read(tc.pod), func(node int) bool { return !slices.Contains(tc.full, node) })
		if got := slices.DeleteFunc([]int{0, 1, 2, 3}, func(node int) bool { return !isLikely(node) }); !slices.Equal(got, tc.want) {
			t.Errorf("%s: got nodes %v, want %v", name, got, tc.want)
		}
	}
}
