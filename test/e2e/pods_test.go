package e2e

import (
	"cmp"
	"fmt"
	"os"
	"strings"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/utils/ptr"
)

// shippedProfile is the scheduler name in the shipped configuration.
const shippedProfile = "gradstable"

// container returns an idle container that the restricted Pod Security level
// admits.
func container(name, requests string) v1.Container {
	return v1.Container{
		Name:      name,
		Image:     cmp.Or(os.Getenv("E2E_IMAGE"), "registry.k8s.io/pause:3.10"),
		Resources: v1.ResourceRequirements{Requests: resources(requests)},
		SecurityContext: &v1.SecurityContext{
			RunAsNonRoot:             ptr.To(true),
			RunAsUser:                ptr.To[int64](65535),
			AllowPrivilegeEscalation: ptr.To(false),
			Capabilities:             &v1.Capabilities{Drop: []v1.Capability{"ALL"}},
			SeccompProfile:           &v1.SeccompProfile{Type: v1.SeccompProfileTypeRuntimeDefault},
		},
	}
}

// pod returns a template for GradStable's pods, which can land only on nodes
// that the test made.
func (e *env) pod(requests string, changes ...func(*v1.Pod)) *v1.Pod {
	pod := &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{GenerateName: "pod-", Namespace: e.namespace},
		Spec: v1.PodSpec{
			SchedulerName:                shippedProfile,
			Containers:                   []v1.Container{container("main", requests)},
			AutomountServiceAccountToken: ptr.To(false),
		},
	}
	if !e.kubelets {
		// Nobody would confirm a graceful deletion.
		pod.Spec.TerminationGracePeriodSeconds = ptr.To[int64](0)
	}
	if !e.embedded() {
		pod.Spec.NodeSelector = map[string]string{ownerKey: e.namespace}
		// The node controller soon taints a node that has no kubelet.
		for _, key := range []string{ownerKey, v1.TaintNodeNotReady, v1.TaintNodeUnreachable} {
			pod.Spec.Tolerations = append(pod.Spec.Tolerations, v1.Toleration{Key: key, Operator: v1.TolerationOpExists})
		}
	}
	for _, change := range changes {
		change(pod)
	}
	return pod
}

func scheduledBy(name string) func(*v1.Pod) {
	return func(pod *v1.Pod) { pod.Spec.SchedulerName = name }
}

// onlyIn confines a pod to a zone.
func onlyIn(zone string) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.Spec.NodeSelector = labels.Merge(pod.Spec.NodeSelector, labels.Set{v1.LabelTopologyZone: zone})
	}
}

// tiedTo gives a pod the affinity that a DaemonSet's has.
func tiedTo(node string) func(*v1.Pod) {
	only := v1.NodeSelectorRequirement{Key: metav1.ObjectNameField, Operator: v1.NodeSelectorOpIn, Values: []string{node}}
	return func(pod *v1.Pod) {
		pod.Spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &v1.NodeSelector{
			NodeSelectorTerms: []v1.NodeSelectorTerm{{MatchFields: []v1.NodeSelectorRequirement{only}}},
		}}}
	}
}

// create makes n pods from a template, in order, and returns their names.
func (e *env) create(n int, template *v1.Pod) []string {
	e.t.Helper()
	names := make([]string, n)
	for i := range names {
		pod, err := e.client.CoreV1().Pods(e.namespace).Create(e.ctx, template, metav1.CreateOptions{})
		e.must(err)
		names[i] = pod.Name
	}
	return names
}

// load puts a pod on each of the nodes without asking a scheduler.
func (e *env) load(requests string, nodes ...string) (pods []string) {
	e.t.Helper()
	for _, node := range nodes {
		pods = append(pods, e.create(1, e.pod(requests, func(pod *v1.Pod) { pod.Spec.NodeName = node }))...)
	}
	return pods
}

// place makes n pods from a template and returns how many each node got.
func (e *env) place(n int, template *v1.Pod) map[string]int {
	e.t.Helper()
	return e.awaitBound(e.create(n, template)...)
}

// awaitBound waits until the pods are bound, and returns how many each node got.
func (e *env) awaitBound(names ...string) (counts map[string]int) {
	e.t.Helper()
	e.eventually(func() error {
		pods := e.pods()
		counts = map[string]int{}
		for _, name := range names {
			pod, ok := pods[name]
			if !ok {
				e.t.Fatalf("pod %s is gone", name)
			}
			if pod.Spec.NodeName == "" {
				return fmt.Errorf("pod %s is not bound: %q", name, refusal(pod))
			}
			counts[pod.Spec.NodeName]++
		}
		return nil
	})
	return counts
}

// awaitRefusal waits until the pod is found unschedulable, and returns why.
func (e *env) awaitRefusal(name string) (message string) {
	e.t.Helper()
	e.eventually(func() error {
		pod := e.getPod(name)
		if pod.Spec.NodeName != "" {
			e.t.Fatalf("pod %s should wait, but was bound to %s", name, pod.Spec.NodeName)
		}
		if message = refusal(pod); message == "" {
			return fmt.Errorf("pod %s has not been tried", name)
		}
		return nil
	})
	return message
}

// awaitEvent waits until a pod has an event for that reason, with the words in its message.
func (e *env) awaitEvent(pod, reason, words string) {
	e.t.Helper()
	e.eventually(func() error {
		if messages := e.events("involvedObject.name=" + pod + ",reason=" + reason); !strings.Contains(strings.Join(messages, "\n"), words) {
			return fmt.Errorf("pod %s has no %s event with %q, only %q", pod, reason, words, messages)
		}
		return nil
	})
}

// events returns the messages of the test's events that a field selector picks.
func (e *env) events(fields string) (messages []string) {
	e.t.Helper()
	list, err := e.client.CoreV1().Events(e.namespace).List(e.ctx, metav1.ListOptions{FieldSelector: fields})
	e.must(err)
	for _, event := range list.Items {
		messages = append(messages, event.Message)
	}
	return messages
}

// refusal returns the scheduler's reason for leaving a pod unbound, if any.
func refusal(pod *v1.Pod) string {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == v1.PodScheduled && condition.Reason == v1.PodReasonUnschedulable {
			return condition.Message
		}
	}
	return ""
}

// pods returns the test's pods by name.
func (e *env) pods() map[string]*v1.Pod {
	e.t.Helper()
	list, err := e.client.CoreV1().Pods(e.namespace).List(e.ctx, metav1.ListOptions{})
	e.must(err)
	pods := make(map[string]*v1.Pod, len(list.Items))
	for i := range list.Items {
		pods[list.Items[i].Name] = &list.Items[i]
	}
	return pods
}

func (e *env) getPod(name string) *v1.Pod {
	e.t.Helper()
	pod, err := e.client.CoreV1().Pods(e.namespace).Get(e.ctx, name, metav1.GetOptions{})
	e.must(err)
	return pod
}

func (e *env) deletePods(names ...string) {
	e.t.Helper()
	for _, name := range names {
		e.must(e.client.CoreV1().Pods(e.namespace).Delete(e.ctx, name, metav1.DeleteOptions{}))
	}
}
