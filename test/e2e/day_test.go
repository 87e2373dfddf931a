package e2e

import (
	"fmt"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"
)

// optIn labels the test's namespace, and waits until its new pods go to GradStable.
func (e *env) optIn() {
	e.t.Helper()
	e.tool("kubectl", "label", "namespace", e.namespace, optInLabel+"="+shippedProfile)
	e.eventually(func() error {
		if got := e.schedulerFor(e.namespace); got != shippedProfile {
			return fmt.Errorf("a plain pod in a labelled namespace goes to %s", got)
		}
		return nil
	})
}

// addOtherWorkloads makes a StatefulSet, a DaemonSet and a Job that name no scheduler.
func (e *env) addOtherWorkloads() {
	e.t.Helper()
	selector, template := templateOf("db", e.unassignedPod())
	_, err := e.client.AppsV1().StatefulSets(e.namespace).Create(e.ctx, &appsv1.StatefulSet{
		ObjectMeta: metav1.ObjectMeta{Name: "db"},
		Spec:       appsv1.StatefulSetSpec{Replicas: ptr.To[int32](2), Selector: selector, Template: template},
	}, metav1.CreateOptions{})
	e.must(err)
	selector, template = templateOf("agent", e.unassignedPod())
	_, err = e.client.AppsV1().DaemonSets(e.namespace).Create(e.ctx, &appsv1.DaemonSet{
		ObjectMeta: metav1.ObjectMeta{Name: "agent"},
		Spec:       appsv1.DaemonSetSpec{Selector: selector, Template: template},
	}, metav1.CreateOptions{})
	e.must(err)
	_, template = templateOf("report", e.unassignedPod(succeedsAfter(1)))
	_, err = e.client.BatchV1().Jobs(e.namespace).Create(e.ctx, &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: "report"},
		Spec:       batchv1.JobSpec{Template: template},
	}, metav1.CreateOptions{})
	e.must(err)
}

func TestAUsersDay(t *testing.T) {
	const (
		shape  = "cpu=8 memory=32Gi"
		values = "admissionPolicy: {enabled: true}"
	)
	e := newRunningEnv(t)
	nodes := e.addNodes(4, shape)
	pods := e.recordPods()
	e.useStock()
	e.deploy("old", 4, e.pod("cpu=500m memory=1Gi", scheduledBy("")))
	e.awaitReady("old")

	t.Log("Install, opt in and deploy.")
	leader := e.useChart(values)
	e.leader(shippedNamespace, installName)
	e.startInstalled(shippedNamespace, installName)
	e.optIn()
	e.deploy("web", 4, e.pod("cpu=500m memory=1Gi", scheduledBy(""), takesToStop(1)))
	e.deploy("api", 3, e.pod("cpu=1 memory=4Gi", scheduledBy("")))
	e.addBudget("api", 1)
	e.addOtherWorkloads()
	all := []string{"old", "web", "api"}
	e.awaitReady(all...)

	t.Log("Roll out and scale up.")
	e.tool("kubectl", "-n", e.namespace, "rollout", "restart", "deployment/web")
	e.scale("web", 12)
	e.awaitReady(all...)

	t.Log("Drain a node, remove it and add another.")
	e.drain(nodes[0])
	e.wantEach(e.awaitReady(all...), nodes[:1], 0, 0)
	e.removeNode(nodes[0])
	added := e.addNodes(1, shape)
	e.awaitNodeKnown(shippedProfile, added[0])

	t.Log("Kill the leader and scale up.")
	leader.Stop()
	e.scale("api", 7)
	e.wantEach(e.awaitReady(all...), added, 1, 4)

	e.tool("kubectl", "-n", e.namespace, "wait", "job/report", "--for=condition=Complete", "--timeout="+patience.String())
	for _, workload := range []string{"statefulset/db", "daemonset/agent"} {
		e.tool("kubectl", "-n", e.namespace, "rollout", "status", workload, "--timeout="+patience.String())
	}
	for app, want := range map[string]string{"web": shippedProfile, "api": shippedProfile, "db": shippedProfile, "agent": v1.DefaultSchedulerName} {
		for _, pod := range e.replicas(app) {
			if pod.Spec.SchedulerName != want {
				t.Errorf("%s was placed by %s, want %s", pod.Name, pod.Spec.SchedulerName, want)
			}
		}
	}
	if refused := pods.refused(); len(refused) > 0 {
		t.Errorf("with room to spare, kubelets refused %v", refused)
	}
}
