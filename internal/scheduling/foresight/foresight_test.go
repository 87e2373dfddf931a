package foresight

import (
	"fmt"
	"math"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

const profile = "gradstable"

func makePod(name, cores string) *st.PodWrapper {
	return st.MakePod().Name(name).UID(name).SchedulerName(profile).Req(map[v1.ResourceName]string{v1.ResourceCPU: cores})
}

func cpu(cores int64) balance.Amounts { return balance.Amounts{{Resource: "cpu", Value: cores}} }

func convert(pod *v1.Pod) balance.Pod {
	return balance.Pod{Usage: balance.Usage{Requests: cpu(pod.Spec.Containers[0].Resources.Requests.Cpu().Value())}}
}

type listener struct{ *balance.Balancer }

func (l listener) Expect(key string, pod *v1.Pod, count int) {
	expected := balance.Expected{Count: count}
	if count > 0 {
		expected.Pod = convert(pod)
	}
	l.Balancer.Expect(key, expected)
}

func (l listener) SetPossible(pods []*v1.Pod) {
	var converted []balance.Pod
	for _, pod := range pods {
		converted = append(converted, convert(pod))
	}
	l.Balancer.SetPossible(converted)
}

// kept follows some events with a Balancer of one node, which has 100 cores. It says
// how many of those are booked in the end, and whether room is kept for a pod that may come.
func kept(t *testing.T, events ...any) string {
	args, err := config.Decode(nil)
	if err != nil {
		t.Fatal(err)
	}
	b, err := balance.New(args.Policy())
	if err != nil {
		t.Fatal(err)
	}
	b.Reset([]balance.Node{{Name: "node", Allocatable: cpu(100)}})
	f, small := New(profile), makePod("small", "1").Obj()
	var booked float64
	for _, event := range events {
		switch event := event.(type) {
		case deleted:
			f.OnDelete(event.object)
		case placing:
			f.Tell(listener{b}, event.pod)
		default:
			f.OnAdd(event, false)
		}
		f.Tell(listener{b}, small)
		ranking, err := b.Rank(convert(small))
		if err != nil {
			t.Fatal(err)
		}
		booked = 100 * ranking.Explain(0).Resources[0].Before
	}
	return fmt.Sprintf("%.0f booked, %d possible", booked, b.Headroom().Scarce)
}

type (
	deleted struct{ object any }
	placing struct{ pod *v1.Pod }
)

func statefulSet(pod *st.PodWrapper, wanted, present int32) *appsv1.StatefulSet {
	return &appsv1.StatefulSet{
		ObjectMeta: metav1.ObjectMeta{Name: "db"},
		Spec:       appsv1.StatefulSetSpec{Replicas: &wanted, Template: v1.PodTemplateSpec{Spec: pod.Spec}},
		Status:     appsv1.StatefulSetStatus{Replicas: present},
	}
}

func TestWhatIsAnnounced(t *testing.T) {
	const nothing, possible = "0 booked, 0 possible", "0 booked, 1 possible"
	large := func() *st.PodWrapper { return makePod("large", "60") }
	small := func() *st.PodWrapper { return makePod("db-0", "25") }
	replica := func() *st.PodWrapper {
		return small().OwnerReference("db", appsv1.SchemeGroupVersion.WithKind("StatefulSet"))
	}
	owned := func(name, cores string) *v1.Pod {
		return makePod(name, cores).OwnerReference("job", batchv1.SchemeGroupVersion.WithKind("Job")).Obj()
	}
	template := v1.PodTemplateSpec{Spec: large().Spec}
	cronJob := func(suspend bool) *batchv1.CronJob {
		return &batchv1.CronJob{Spec: batchv1.CronJobSpec{Suspend: &suspend, JobTemplate: batchv1.JobTemplateSpec{Spec: batchv1.JobSpec{Template: template}}}}
	}
	withResources := func(request, limit string) *st.PodWrapper {
		pod := large()
		pod.Spec.Containers[0].Resources = v1.ResourceRequirements{Limits: v1.ResourceList{v1.ResourceCPU: resource.MustParse(limit)}}
		if request != "" {
			pod.Spec.Containers[0].Resources.Requests = v1.ResourceList{v1.ResourceCPU: resource.MustParse(request)}
		}
		return pod
	}
	refused := []v1.PodCondition{{Type: v1.PodScheduled, Status: v1.ConditionFalse, Reason: v1.PodReasonUnschedulable}}
	revision := &appsv1.ReplicaSet{ObjectMeta: replica().ObjectMeta, Spec: appsv1.ReplicaSetSpec{Replicas: new(int32(0)), Template: template}}
	for name, tc := range map[string]struct {
		events []any
		want   string
	}{
		"a pod in the queue":          {[]any{large().Obj()}, "60 booked, 0 possible"},
		"another scheduler's pod":     {[]any{large().SchedulerName("other").Obj()}, nothing},
		"a pod that is bound":         {[]any{large().Obj(), large().Node("node").Obj()}, nothing},
		"a pod that is refused":       {[]any{large().Obj(), large().Conditions(refused).Obj()}, nothing},
		"a pod that is deleted":       {[]any{large().Obj(), deleted{large().Obj()}}, nothing},
		"a pod that is being placed":  {[]any{large().Obj(), placing{large().Obj()}}, nothing},
		"an informer that lags":       {[]any{placing{large().Obj()}, large().Obj()}, nothing},
		"replicas in the queue":       {[]any{owned("a", "20"), owned("b", "20"), owned("b", "20")}, "40 booked, 0 possible"},
		"one of them is placed":       {[]any{owned("a", "20"), owned("b", "20"), placing{owned("a", "20")}, deleted{owned("a", "20")}}, "20 booked, 0 possible"},
		"a controller's two sizes":    {[]any{owned("a", "20"), owned("b", "30")}, "50 booked, 0 possible"},
		"missing replicas":            {[]any{statefulSet(small(), 5, 2)}, "75 booked, 0 possible"},
		"a replica that runs":         {[]any{statefulSet(small(), 5, 2), replica().Node("node").Obj()}, "75 booked, 0 possible"},
		"a replica before the status": {[]any{statefulSet(small(), 5, 2), replica().Obj()}, "25 booked, 0 possible"},
		"replicas that have come":     {[]any{statefulSet(small(), 5, 2), statefulSet(small(), 5, 5)}, nothing},
		"absurdly many replicas":      {[]any{statefulSet(small(), math.MaxInt32, 0)}, nothing},
		"scaled down":                 {[]any{&appsv1.Deployment{Spec: appsv1.DeploymentSpec{Replicas: new(int32(0)), Template: template}}}, possible},
		"scaled down, then deleted":   {[]any{statefulSet(large(), 0, 0), deleted{statefulSet(large(), 0, 0)}}, nothing},
		"an old revision":             {[]any{revision}, nothing},
		"a CronJob":                   {[]any{cronJob(false)}, possible},
		"a CronJob that is suspended": {[]any{cronJob(false), cronJob(true)}, nothing},
		"a limit alone":               {[]any{statefulSet(withResources("", "60"), 0, 0)}, possible},
		"a request above its limit":   {[]any{statefulSet(withResources("60", "1"), 0, 0)}, nothing},
		"an amount that wraps to 60":  {[]any{statefulSet(withResources("", "18446744073709551676"), 0, 0)}, nothing},
		"no containers":               {[]any{statefulSet(st.MakePod(), 3, 0)}, nothing},
	} {
		if got := kept(t, tc.events...); got != tc.want {
			t.Errorf("%s: got %s, want %s", name, got, tc.want)
		}
	}
}

// A scheduler that does not lead places no pod.
func TestPodsThatComeAndGoUntoldLeaveNothing(t *testing.T) {
	f := New(profile)
	f.OnAdd(makePod("pod", "1").Obj(), false)
	f.OnAdd(makePod("pod", "1").Node("node").Obj(), false)
	if n := len(f.sure) + len(f.untold) + len(f.started) + len(f.queued); n > 0 {
		t.Errorf("%d entries are left", n)
	}
}
