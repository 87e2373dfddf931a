package e2e

import (
	"testing"

	v1 "k8s.io/api/core/v1"
	nodev1 "k8s.io/api/node/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
)

// resize changes the CPU request of a pod's first container in place.
func (e *env) resize(name, cpu string) {
	e.t.Helper()
	patch := `{"spec": {"containers": [{"name": "main", "resources": {"requests": {"cpu": "` + cpu + `"}}}]}}`
	_, err := e.client.CoreV1().Pods(e.namespace).
		Patch(e.ctx, name, types.StrategicMergePatchType, []byte(patch), metav1.PatchOptions{}, "resize")
	e.must(err)
}

// Each pod here is 6 cores to the stock fit check, though its main container
// asks for 1. One of two nodes holds it, so that node must get no new pod
// until the other has 6 cores too, and must get half of those that follow.
func TestAPodsSizeIsTheOneThatTheFitCheckUses(t *testing.T) {
	e := newEmbeddedEnv(t)
	_, err := e.client.NodeV1().RuntimeClasses().Create(e.ctx, &nodev1.RuntimeClass{
		ObjectMeta: metav1.ObjectMeta{Name: "heavy"},
		Handler:    "heavy",
		Overhead:   &nodev1.Overhead{PodFixed: resources("cpu=5")},
	}, metav1.CreateOptions{})
	e.must(err)
	sidecar := container("sidecar", "cpu=5")
	sidecar.RestartPolicy = ptr.To(v1.ContainerRestartPolicyAlways)
	// A kubelet reports what it has allocated, which lags behind a resize.
	allocated := func(name, cpu string) {
		pod := e.getPod(name)
		pod.Status.ContainerStatuses = []v1.ContainerStatus{{
			Name:               "main",
			AllocatedResources: resources("cpu=" + cpu),
			Resources:          &v1.ResourceRequirements{Requests: resources("cpu=" + cpu)},
		}}
		_, err := e.client.CoreV1().Pods(e.namespace).UpdateStatus(e.ctx, pod, metav1.UpdateOptions{})
		e.must(err)
	}

	cases := []struct {
		name  string
		spec  func(*v1.PodSpec)
		after func(pod string)
	}{
		{name: "init-container", spec: func(s *v1.PodSpec) { s.InitContainers = []v1.Container{container("init", "cpu=6")} }},
		{name: "sidecar", spec: func(s *v1.PodSpec) { s.InitContainers = []v1.Container{sidecar} }},
		{name: "overhead", spec: func(s *v1.PodSpec) { s.RuntimeClassName = ptr.To("heavy") }},
		{name: "pod-level", spec: func(s *v1.PodSpec) { s.Resources = &v1.ResourceRequirements{Requests: resources("cpu=6")} }},
		{name: "resized-up", after: func(pod string) { allocated(pod, "1"); e.resize(pod, "6") }},
		{name: "shrinking", after: func(pod string) {
			allocated(pod, "1")
			e.resize(pod, "6")
			allocated(pod, "6")
			e.resize(pod, "1")
		}},
	}
	for _, c := range cases {
		e.addNodes(2, "cpu=16 memory=256Gi", inZone(c.name))
	}
	// Headroom would keep room for another such pod, and so blur the count.
	e.useArgs(`{headroom: 0}`)
	for i, c := range cases {
		t.Log(c.name)
		pod := e.pod("cpu=1", onlyIn(c.name))
		if c.spec != nil {
			c.spec(&pod.Spec)
		}
		name := e.create(1, pod)[0]
		e.awaitBound(name)
		if c.after != nil {
			c.after(name)
		}
		holder := []string{e.getPod(name).Spec.NodeName}
		small := e.pod("cpu=1", onlyIn(c.name))
		e.wantEach(e.place(6, small), holder, 0, 0)
		e.wantEach(e.place(2, small), e.nodes[2*i:2*i+2], 1, 1)
	}
}
