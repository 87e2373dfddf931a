package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	schedulingv1 "k8s.io/api/scheduling/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
	"k8s.io/utils/ptr"
)

// appKey labels a workload's pods with its name.
const appKey = "app"

// takesToStop has a deleted pod hold its room for that many seconds.
func takesToStop(seconds int64) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.Spec.TerminationGracePeriodSeconds = ptr.To(seconds + 30)
		pod.Spec.Containers[0].Lifecycle = &v1.Lifecycle{PreStop: &v1.LifecycleHandler{Sleep: &v1.SleepAction{Seconds: seconds}}}
	}
}

// neverReady has a pod run, and wait for a condition that nobody sets.
func neverReady(pod *v1.Pod) {
	pod.Spec.ReadinessGates = []v1.PodReadinessGate{{ConditionType: "example.com/never"}}
}

func annotated(key, value string) func(*v1.Pod) {
	return func(pod *v1.Pod) { metav1.SetMetaDataAnnotation(&pod.ObjectMeta, key, value) }
}

// succeedsAfter has a pod end by itself, as a Job's does.
func succeedsAfter(seconds int) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.Spec.RestartPolicy = v1.RestartPolicyNever
		pod.Spec.Containers[0].Command = []string{"sleep", strconv.Itoa(seconds)}
	}
}

// withPriority gives a pod a priority, and makes the class for it.
func (e *env) withPriority(value int32) func(*v1.Pod) {
	e.t.Helper()
	class := &schedulingv1.PriorityClass{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("priority%d", value)}, Value: value}
	if _, err := e.client.SchedulingV1().PriorityClasses().Create(e.ctx, class, metav1.CreateOptions{}); !apierrors.IsAlreadyExists(err) {
		e.must(err)
	}
	// Admission refuses a pod until its cache has the class.
	change := func(pod *v1.Pod) { pod.Spec.PriorityClassName = class.Name }
	e.eventually(func() error {
		_, err := e.client.CoreV1().Pods(e.namespace).Create(e.ctx, e.pod("", change), metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
		return err
	})
	return change
}

// templateOf returns a workload's selector and template, for pods like the given one.
func templateOf(name string, pod *v1.Pod) (*metav1.LabelSelector, v1.PodTemplateSpec) {
	app := labels.Set{appKey: name}
	meta := metav1.ObjectMeta{Labels: labels.Merge(pod.Labels, app), Annotations: pod.Annotations}
	return &metav1.LabelSelector{MatchLabels: app}, v1.PodTemplateSpec{ObjectMeta: meta, Spec: pod.Spec}
}

// deploy makes a Deployment of pods like the given one. It does not wait.
func (e *env) deploy(name string, replicas int32, pod *v1.Pod, changes ...func(*appsv1.DeploymentSpec)) {
	e.t.Helper()
	selector, template := templateOf(name, pod)
	deployment := &appsv1.Deployment{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       appsv1.DeploymentSpec{Replicas: &replicas, Selector: selector, Template: template},
	}
	for _, change := range changes {
		change(&deployment.Spec)
	}
	_, err := e.client.AppsV1().Deployments(e.namespace).Create(e.ctx, deployment, metav1.CreateOptions{})
	e.must(err)
}

// availableAfter has a Deployment's pods count as available only once they have been Ready so long.
func availableAfter(seconds int32) func(*appsv1.DeploymentSpec) {
	return func(spec *appsv1.DeploymentSpec) { spec.MinReadySeconds = seconds }
}

func (e *env) getDeployment(name string) *appsv1.Deployment {
	e.t.Helper()
	deployment, err := e.client.AppsV1().Deployments(e.namespace).Get(e.ctx, name, metav1.GetOptions{})
	e.must(err)
	return deployment
}

// rollOut has a Deployment replace its pods. It does not wait.
func (e *env) rollOut(name string) {
	e.t.Helper()
	patch := fmt.Appendf(nil, `{"spec": {"template": {"metadata": {"annotations": {"restartedAt": "%d"}}}}}`, time.Now().UnixNano())
	_, err := e.client.AppsV1().Deployments(e.namespace).Patch(e.ctx, name, types.MergePatchType, patch, metav1.PatchOptions{})
	e.must(err)
}

// scale sets a Deployment's replicas. It does not wait.
func (e *env) scale(name string, replicas int) {
	e.t.Helper()
	patch := fmt.Appendf(nil, `{"spec": {"replicas": %d}}`, replicas)
	_, err := e.client.AppsV1().Deployments(e.namespace).Patch(e.ctx, name, types.MergePatchType, patch, metav1.PatchOptions{})
	e.must(err)
}

// clear deletes the test's Deployments and pods, sooner than deleting its namespace would.
func (e *env) clear() {
	e.t.Helper()
	all, now := metav1.ListOptions{}, *metav1.NewDeleteOptions(1)
	e.must(e.client.AppsV1().Deployments(e.namespace).DeleteCollection(e.ctx, now, all))
	e.eventually(func() error {
		e.must(e.client.AppsV1().ReplicaSets(e.namespace).DeleteCollection(e.ctx, now, all))
		if err := e.client.CoreV1().Pods(e.namespace).DeleteCollection(e.ctx, now, all); err != nil {
			return err // A busy API server gives up halfway.
		}
		if left := len(e.pods()); left > 0 {
			return fmt.Errorf("%d pods are left", left)
		}
		return nil
	})
}

// addBudget gives a workload a PodDisruptionBudget.
func (e *env) addBudget(name string, maxUnavailable int32) {
	e.t.Helper()
	_, err := e.client.PolicyV1().PodDisruptionBudgets(e.namespace).Create(e.ctx, &policyv1.PodDisruptionBudget{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec: policyv1.PodDisruptionBudgetSpec{
			Selector:       &metav1.LabelSelector{MatchLabels: labels.Set{appKey: name}},
			MaxUnavailable: ptr.To(intstr.FromInt32(maxUnavailable)),
		},
	}, metav1.CreateOptions{})
	e.must(err)
}

// replicas returns a workload's pods, less those that are stopping or have ended.
func (e *env) replicas(name string) []*v1.Pod {
	e.t.Helper()
	return slices.DeleteFunc(slices.Collect(maps.Values(e.pods())), func(pod *v1.Pod) bool {
		return pod.Labels[appKey] != name || pod.DeletionTimestamp != nil || hasEnded(pod)
	})
}

// awaitReady waits until the Deployments are rolled out with every replica
// Ready, and returns how many replicas each node has.
func (e *env) awaitReady(deployments ...string) (counts map[string]int) {
	e.t.Helper()
	e.eventually(func() error {
		counts = map[string]int{}
		for _, name := range deployments {
			deployment, pods := e.getDeployment(name), e.replicas(name)
			for _, pod := range pods {
				if !isReady(pod) {
					return fmt.Errorf("pod %s is not Ready: %s on %q %s", pod.Name, pod.Status.Phase, pod.Spec.NodeName, refusal(pod))
				}
				counts[pod.Spec.NodeName]++
			}
			want, status := *deployment.Spec.Replicas, deployment.Status
			if len(pods) != int(want) || status.ObservedGeneration != deployment.Generation ||
				status.Replicas != want || status.UpdatedReplicas != want || status.ReadyReplicas != want {
				return fmt.Errorf("the Deployment %s wants %d replicas, and has %d: %+v", name, want, len(pods), status)
			}
		}
		return nil
	})
	return counts
}

func isReady(pod *v1.Pod) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type == v1.PodReady && c.Status == v1.ConditionTrue
	})
}

func hasEnded(pod *v1.Pod) bool {
	return pod.Status.Phase == v1.PodFailed || pod.Status.Phase == v1.PodSucceeded
}
