package e2e

import (
	"context"
	"os/exec"
	"strings"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// patience is only ever used up by a failing test, so it allows for a very busy machine.
const patience = 2 * time.Minute

// An env is one test's use of the cluster's default namespace.
type env struct {
	t *testing.T
	*testcluster.Cluster
}

// newEnv returns an env that has no pods.
func newEnv(t *testing.T, c *testcluster.Cluster) env {
	e := env{t, c}
	e.must(c.Client.CoreV1().Pods(metav1.NamespaceDefault).DeleteCollection(t.Context(), metav1.DeleteOptions{}, metav1.ListOptions{}))
	return e
}

func (e env) must(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e env) kubectl(stdin string, args ...string) {
	e.t.Helper()
	binary, err := testcluster.Binary("tools/kubectl")
	e.must(err)
	command := exec.Command(binary, append(args, "--kubeconfig", e.Kubeconfig, "--cache-dir", e.t.TempDir())...)
	// The comment keeps kubectl from taking YAML that starts with a brace for JSON.
	command.Stdin = strings.NewReader("# YAML\n" + stdin)
	if output, err := command.CombinedOutput(); err != nil {
		e.t.Fatalf("kubectl %v: %v\n%s", args, err, output)
	}
}

// start runs the bundle until the test ends.
func (e env) start(config string) error {
	binary, err := testcluster.Binary("scheduler-bundle")
	e.must(err)
	scheduler, err := e.StartScheduler(e.t.Context(), testcluster.SchedulerOptions{Binary: binary, Config: []byte(config)})
	if err == nil {
		e.t.Cleanup(scheduler.Stop)
	}
	return err
}

func (e env) mustStart(config string) {
	e.t.Helper()
	e.must(e.start(config))
}

func (e env) addNode(name string) {
	room := v1.ResourceList{
		v1.ResourceCPU:              resource.MustParse("64"),
		v1.ResourceMemory:           resource.MustParse("256Gi"),
		v1.ResourceEphemeralStorage: resource.MustParse("100Gi"),
		v1.ResourcePods:             resource.MustParse("110"),
	}
	node := &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}, Status: v1.NodeStatus{Capacity: room, Allocatable: room}}
	_, err := e.Client.CoreV1().Nodes().Create(e.t.Context(), node, metav1.CreateOptions{})
	e.must(err)
}

// create makes n pods with a role. Each asks for a tenth of a node's disk.
func (e env) create(role string, n int, changes ...func(*v1.Pod)) {
	e.t.Helper()
	pod := &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{GenerateName: role + "-", Labels: map[string]string{"role": role}},
		Spec: v1.PodSpec{
			SchedulerName:                 "gradstable",
			TerminationGracePeriodSeconds: new(int64), // No kubelet would confirm a graceful deletion.
			Containers: []v1.Container{{Name: "main", Image: "none", Resources: v1.ResourceRequirements{
				Requests: v1.ResourceList{v1.ResourceEphemeralStorage: resource.MustParse("10Gi")},
			}}},
		},
	}
	for _, change := range changes {
		change(pod)
	}
	for range n {
		_, err := e.Client.CoreV1().Pods(metav1.NamespaceDefault).Create(e.t.Context(), pod, metav1.CreateOptions{})
		e.must(err)
	}
}

// await waits until describe has something to say of n pods with a role, and counts its answers.
func (e env) await(role string, n int, describe func(*v1.Pod) string) (counts map[string]int) {
	e.t.Helper()
	err := wait.PollUntilContextTimeout(e.t.Context(), 200*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
		pods, err := e.Client.CoreV1().Pods(metav1.NamespaceDefault).List(ctx, metav1.ListOptions{LabelSelector: "role=" + role})
		if err != nil {
			return false, err
		}
		counts = map[string]int{}
		for i := range pods.Items {
			counts[describe(&pods.Items[i])]++
		}
		return len(pods.Items) == n && counts[""] == 0, nil
	})
	if err != nil {
		e.t.Fatalf("waiting for %d pods of role %s: %v; they are at %v", n, role, err, counts)
	}
	return counts
}

// awaitBound returns how many of the pods each node got.
func (e env) awaitBound(role string, n int) map[string]int {
	e.t.Helper()
	return e.await(role, n, func(pod *v1.Pod) string { return pod.Spec.NodeName })
}

// awaitRefusal waits until all the pods are found unschedulable, and returns why one is.
func (e env) awaitRefusal(role string, n int) (why string) {
	e.t.Helper()
	e.await(role, n, func(pod *v1.Pod) string {
		if pod.Spec.NodeName != "" {
			e.t.Fatalf("pod %s should wait, but was bound", pod.Name)
		}
		for _, condition := range pod.Status.Conditions {
			if condition.Reason == v1.PodReasonUnschedulable {
				why = condition.Message
				return why
			}
		}
		return ""
	})
	return why
}
