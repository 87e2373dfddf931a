package e2e

import (
	"fmt"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const optInLabel = "gradstable.github.io/scheduler"

func ownedBy(kind string) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: "owner", UID: "owner"}}
	}
}

func TestAdmissionPolicy(t *testing.T) {
	e := newEmbeddedEnv(t)
	e.install()
	optedIn := e.addNamespace(map[string]string{optInLabel: shippedProfile})
	optedForAnother := e.addNamespace(map[string]string{optInLabel: "another"})
	e.tool("kubectl", "label", "namespace", metav1.NamespaceSystem, shippedNamespace, optInLabel+"="+shippedProfile)
	earlier, err := e.client.CoreV1().Pods(optedIn).Create(e.ctx, e.unassignedPod(), metav1.CreateOptions{})
	e.must(err)

	e.tool("kubectl", "apply", "--warnings-as-errors", "-f", "manifests/admission-policy.yaml")
	e.eventually(func() error {
		if got := e.schedulerFor(optedIn); got != shippedProfile {
			return fmt.Errorf("a plain pod in a labelled namespace goes to %s", got)
		}
		return nil
	})

	plain := func(*v1.Pod) {}
	for _, test := range []struct {
		name, namespace string
		change          func(*v1.Pod)
		want            string
	}{
		{"a ReplicaSet's pod", optedIn, ownedBy("ReplicaSet"), shippedProfile},
		{"a DaemonSet's pod", optedIn, ownedBy("DaemonSet"), v1.DefaultSchedulerName},
		{"a pod that names another scheduler", optedIn, scheduledBy("another"), "another"},
		{"a pod that has a node", optedIn, func(pod *v1.Pod) { pod.Spec.NodeName = "node" }, v1.DefaultSchedulerName},
		{"a pod that opts out", optedIn, func(pod *v1.Pod) {
			pod.Labels = map[string]string{optInLabel: v1.DefaultSchedulerName}
		}, v1.DefaultSchedulerName},
		{"a pod in a namespace with no label", e.namespace, plain, v1.DefaultSchedulerName},
		{"a pod in another release's namespace", optedForAnother, plain, v1.DefaultSchedulerName},
		{"a pod in kube-system, though labelled", metav1.NamespaceSystem, plain, v1.DefaultSchedulerName},
		{"a pod in our own namespace, though labelled", shippedNamespace, plain, v1.DefaultSchedulerName},
	} {
		if got := e.schedulerFor(test.namespace, test.change); got != test.want {
			t.Errorf("%s goes to %s, want %s", test.name, got, test.want)
		}
	}

	e.addDevices(1, "node")
	inInit := func(pod *v1.Pod) {
		pod.Spec.InitContainers = []v1.Container{container("init", "")}
		pod.Spec.InitContainers[0].Resources.Limits = resources("example.com/gpu=1")
	}
	annotated := func(pod *v1.Pod) { pod.Annotations = map[string]string{"team": "a"} }
	// The API server draws the order of the two policies anew whenever one changes.
	for round := range 6 {
		e.tool("kubectl", "annotate", "mutatingadmissionpolicy", installName, "--overwrite", fmt.Sprint("round=", round))
		e.eventually(func() error {
			if got := e.schedulerFor(optedIn, limitedTo("deviceclass.resource.kubernetes.io/other=1")); got != v1.DefaultSchedulerName {
				return fmt.Errorf("a pod that asks for a DeviceClass by name goes to %s", got)
			}
			return nil
		})
		for _, test := range []struct {
			name    string
			changes []func(*v1.Pod)
			want    string
		}{
			{"a claim", []func(*v1.Pod){claimingADevice}, v1.DefaultSchedulerName},
			{"a resource of a DeviceClass", []func(*v1.Pod){limitedTo("example.com/gpu=1"), annotated}, v1.DefaultSchedulerName},
			{"that in an init container", []func(*v1.Pod){inInit}, v1.DefaultSchedulerName},
			{"that, and names us", []func(*v1.Pod){limitedTo("example.com/gpu=1"), scheduledBy(shippedProfile)}, shippedProfile},
			{"a device plugin's resource", []func(*v1.Pod){limitedTo("example.com/fpga=1"), annotated}, shippedProfile},
		} {
			if got := e.schedulerFor(optedIn, test.changes...); got != test.want {
				t.Errorf("a pod that has %s goes to %s, want %s", test.name, got, test.want)
			}
		}
	}

	// schedulerName is immutable: a policy that touched updates would freeze older pods.
	e.tool("kubectl", "label", "pod", earlier.Name, "-n", optedIn, "still=editable")
}

// schedulerFor returns the scheduler that admission would give a new pod.
func (e *env) schedulerFor(namespace string, changes ...func(*v1.Pod)) string {
	e.t.Helper()
	pod, err := e.client.CoreV1().Pods(namespace).Create(e.ctx, e.unassignedPod(changes...), metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
	e.must(err)
	return pod.Spec.SchedulerName
}

// unassignedPod returns a pod that names no scheduler and no namespace.
func (e *env) unassignedPod(changes ...func(*v1.Pod)) *v1.Pod {
	pod := e.pod("", append([]func(*v1.Pod){scheduledBy("")}, changes...)...)
	pod.Namespace = ""
	return pod
}
