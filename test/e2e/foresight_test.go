package e2e

import (
	"testing"

	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Each case has four nodes to itself. Small pods take half of them, and then come pods
// that an even spread would leave no room for. The first case shows that.
func TestRoomIsKeptForPodsThatAreAnnounced(t *testing.T) {
	const node, small, large = "cpu=8 memory=32Gi", "cpu=1 memory=1Gi", "cpu=6 memory=1Gi"
	e := newEmbeddedEnv(t)
	among := func(name string, zones ...string) func(*v1.Pod) {
		return func(pod *v1.Pod) {
			pod.Spec.NodeSelector = map[string]string{"case": name}
			for _, zone := range zones {
				pod.Spec.NodeSelector[v1.LabelTopologyZone] = zone
			}
		}
	}
	cases := []string{"nothing", "queue", "cronjob", "scaled-down", "short"}
	for _, name := range cases {
		e.addNodes(3, node, labelled("case", name), inZone("a"))
		e.addNodes(1, node, labelled("case", name), inZone("b"))
	}

	_, template := templateOf("report", e.pod(large, among("cronjob")))
	template.Spec.RestartPolicy = v1.RestartPolicyNever
	_, err := e.client.BatchV1().CronJobs(e.namespace).Create(e.ctx, &batchv1.CronJob{
		ObjectMeta: metav1.ObjectMeta{Name: "report"},
		Spec:       batchv1.CronJobSpec{Schedule: "@daily", JobTemplate: batchv1.JobTemplateSpec{Spec: batchv1.JobSpec{Template: template}}},
	}, metav1.CreateOptions{})
	e.must(err)
	e.deploy("idle", 0, e.pod(large, among("scaled-down")))
	e.deploy("short", 7, e.pod(small, among("short", "b"))) // No controller makes its pods.
	e.deploy("absurd", 2_000_000_000, e.pod("cpu=1 memory=1Ei"))
	queued := e.create(16, e.pod(small, among("queue")))
	queued = append(queued, e.create(1, e.pod(large, among("queue")))...)
	e.useShipped()

	e.awaitBound(queued...)
	e.place(16, e.pod(small, among("nothing")))
	e.awaitRefusal(e.create(1, e.pod(large, among("nothing")))[0])
	for _, name := range cases[2:] {
		e.place(16, e.pod(small, among(name)))
	}
	e.place(1, e.pod(large, among("cronjob")))
	e.place(1, e.pod(large, among("scaled-down")))
	e.place(7, e.pod(small, among("short", "b")))
}
