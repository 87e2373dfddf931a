package scaling

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	dynamicfake "k8s.io/client-go/dynamic/fake"
	"k8s.io/client-go/kubernetes/fake"
	clocktesting "k8s.io/utils/clock/testing"

	"github.com/gradstable/gradstable/internal/scheduling/spares"
)

func pool(name string, missing, kept int) spares.Pool {
	has := v1.ResourceList{v1.ResourceCPU: resource.MustParse("10"), v1.ResourceMemory: resource.MustParse("10Gi")}
	return spares.Pool{
		Pod:  &v1.Pod{Spec: v1.PodSpec{NodeSelector: map[string]string{"pool": name}}},
		Node: &v1.Node{Status: v1.NodeStatus{Allocatable: has}}, Missing: missing, Kept: kept,
	}
}

func TestARequestOutlastsADipButNotItsNode(t *testing.T) {
	clock := clocktesting.NewFakeClock(time.Now())
	var asked, writes int
	r := &Requester{clock: clock, write: func(_ context.Context, requests map[string]request) error {
		asked = requests[nameOf(pool("a", 0, 0))].nodes
		writes++
		return nil
	}}
	for _, step := range []struct {
		what                         string
		after                        time.Duration
		missing, kept, asked, writes int
	}{
		{"a new leader clears what the last one left", 0, 0, 1, 0, 1},
		{"load rises", time.Second, 2, 2, 2, 2},
		{"load dips", time.Second, 0, 2, 2, 2},
		{"load is back", time.Second, 2, 3, 2, 2},
		{"one new node comes into use", time.Second, 0, 1, 1, 3},
		{"the request is repaired", repairEvery, 0, 1, 1, 4},
		{"load falls", time.Second, 0, 0, 0, 5},
		{"load rises a little", time.Second, 0, 1, 0, 5},
		{"load soars", time.Second, 500, 550, mostNodes, 6},
	} {
		clock.Step(step.after)
		if err := r.Sync(t.Context(), []spares.Pool{pool("a", step.missing, step.kept)}); err != nil || asked != step.asked || writes != step.writes {
			t.Fatalf("%s: %d nodes are asked for after %d writes, want %d after %d; error %v", step.what, asked, writes, step.asked, step.writes, err)
		}
	}
}

func TestAFailedWriteIsTriedAgain(t *testing.T) {
	results := []error{nil, errors.New("half done"), nil}
	r := &Requester{clock: clocktesting.NewFakeClock(time.Now()), write: func(context.Context, map[string]request) (err error) {
		err, results = results[0], results[1:]
		return err
	}}
	for _, pools := range [][]spares.Pool{nil, {pool("a", 1, 1)}, nil} {
		_ = r.Sync(t.Context(), pools)
	}
	if len(results) > 0 {
		t.Error("what a failed write may have left was not cleared")
	}
}

func TestPlaceholderPodsFollowThePools(t *testing.T) {
	client := fake.NewClientset(&v1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: "ours", Name: "scheduler"}})
	buffers := dynamicfake.NewSimpleDynamicClientWithCustomListKinds(runtime.NewScheme(), map[schema.GroupVersionResource]string{capacityBuffers: "CapacityBufferList"})
	sync := func(pools ...spares.Pool) (got []string) {
		t.Helper()
		r := NewRequester(clocktesting.NewFakeClock(time.Now()), Placeholders{Client: client, Dynamic: buffers, Namespace: "ours", Scheduler: "cool"})
		if err := r.Sync(t.Context(), pools); err != nil {
			t.Fatal(err)
		}
		pods, err := client.CoreV1().Pods("ours").List(t.Context(), metav1.ListOptions{})
		if err != nil {
			t.Fatal(err)
		}
		for _, pod := range pods.Items {
			if pod.Name == "scheduler" {
				got = append(got, pod.Name)
				continue
			}
			requests := pod.Spec.Containers[0].Resources.Requests
			got = append(got, fmt.Sprint(path.Join(pod.Spec.NodeSelector["pool"], pod.Spec.NodeSelector[v1.LabelTopologyZone]), " ", requests.Cpu(), " ", requests.Memory(), " ", pod.Status.Conditions[0].Reason))
		}
		return slices.Sorted(slices.Values(got))
	}
	inZone := pool("b", 1, 1)
	inZone.Zone = "west"
	const a, b = "a 6 6Gi Unschedulable", "b 6 6Gi Unschedulable"
	if got := sync(pool("a", 2, 2), pool("b", 1, 1), inZone, pool("c", 0, 1)); !slices.Equal(got, []string{a, a, b, "b/west 6 6Gi Unschedulable", "scheduler"}) {
		t.Errorf("got %q", got)
	}
	if got := sync(pool("a", 1, 1)); !slices.Equal(got, []string{a, "scheduler"}) {
		t.Errorf("after a restart, got %q", got)
	}
}

func replica(name, owner, node string, annotations map[string]string) *v1.Pod {
	return &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: "shop", Name: name, Annotations: annotations,
			OwnerReferences: []metav1.OwnerReference{{Kind: "ReplicaSet", UID: types.UID(owner), Controller: new(true)}},
		},
		Spec: v1.PodSpec{NodeName: node, SchedulerName: "cool"},
	}
}

// scaleInOn returns a function that syncs after a wait, and returns each pod's cost.
func scaleInOn(t *testing.T, pods ...*v1.Pod) func(after time.Duration, spare ...string) []string {
	client, clock := fake.NewSimpleClientset(), clocktesting.NewFakeClock(time.Now())
	for _, pod := range pods {
		if err := client.Tracker().Add(pod); err != nil {
			t.Fatal(err)
		}
	}
	s := NewScaleIn(clock, client, "cool", SettleFor)
	return func(after time.Duration, spare ...string) (costs []string) {
		clock.Step(after)
		err := s.Sync(t.Context(), pods, sets.New(spare...))
		for i, pod := range pods {
			if err == nil {
				pods[i], err = client.CoreV1().Pods("shop").Get(t.Context(), pod.Name, metav1.GetOptions{})
			}
			if err != nil {
				t.Fatal(err)
			}
			if cost, ok := pods[i].Annotations[v1.PodDeletionCost]; ok {
				costs = append(costs, pod.Name+"="+cost)
			}
		}
		return costs
	}
}

func TestScaleInMarksOnlyWhatMatters(t *testing.T) {
	foreign := replica("foreign", "web", "spare", nil)
	foreign.Spec.SchedulerName = v1.DefaultSchedulerName
	sync := scaleInOn(t, foreign,
		replica("first", "web", "spare", nil), replica("stays", "web", "kept", nil), replica("only", "db", "spare", nil),
		replica("theirs", "web", "spare", map[string]string{v1.PodDeletionCost: "-1"}),
		replica("changed", "web", "kept", map[string]string{v1.PodDeletionCost: "7", costOwner: firstToGo}))
	unmarked := []string{"theirs=-1", "changed=7"}
	marked := append([]string{"first=-1"}, unmarked...)
	for i, step := range []struct {
		after time.Duration
		spare string
		want  []string
	}{
		{0, "spare", unmarked},
		{SettleFor / 2, "", unmarked},
		{SettleFor / 2, "spare", unmarked},
		{SettleFor, "spare", marked},
		{time.Second, "", marked},
		{SettleFor, "", unmarked},
	} {
		if got := sync(step.after, step.spare); !slices.Equal(got, step.want) {
			t.Errorf("step %d: got %q, want %q", i, got, step.want)
		}
	}
}

func TestScaleInWritesFew(t *testing.T) {
	pods := []*v1.Pod{replica("stays", "web", "kept", nil)}
	for i := range 2 * writeBurst {
		pods = append(pods, replica(fmt.Sprint(i), "web", "spare", nil))
	}
	sync := scaleInOn(t, pods...)
	sync(0, "spare")
	if first, next := len(sync(SettleFor, "spare")), len(sync(10*time.Second, "spare")); first != writeBurst || next != first+10*writesPerSecond {
		t.Errorf("%d pods are marked at once, and %d after ten seconds", first, next)
	}
}
