package e2e

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// The other tests on kubelets rest on what this one checks.
func TestPodsRunOnTheEmbeddedKubelets(t *testing.T) {
	e := newRunningEnv(t)
	nodes := e.addNodes(2, "cpu=3920m memory=16Gi example.com/gpu=1", inZone("a"))
	pods := e.recordPods()
	e.wantNoDenial(e.startScheduler(testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Kubeconfig: e.shippedAccount()}))
	for _, node := range e.listNodes() {
		if cpu := node.Status.Allocatable.Cpu().String(); cpu != "3920m" || node.Status.NodeInfo.KubeletVersion == "" {
			t.Errorf("a kubelet of version %q reports %s of CPU, want 3920m", node.Status.NodeInfo.KubeletVersion, cpu)
		}
	}

	const stopping = 3
	e.deploy("web", 4, e.pod("cpu=1", takesToStop(stopping), func(pod *v1.Pod) { pod.Spec.AutomountServiceAccountToken = nil }))
	e.wantEach(e.awaitReady("web"), nodes, 2, 2)

	tooLarge, unready, job := e.load("cpu=2", nodes[0]), e.create(1, e.pod("", neverReady))[0], e.create(1, e.pod("", succeedsAfter(1)))[0]
	e.awaitRunning(unready)
	e.eventually(func() error {
		if refused, phase := pods.refused(), e.getPod(job).Status.Phase; !slices.Equal(refused, tooLarge) || phase != v1.PodSucceeded {
			return fmt.Errorf("the kubelets refused %v, want %v; a short pod is %s", refused, tooLarge, phase)
		}
		return nil
	})

	start := time.Now()
	e.must(e.client.AppsV1().Deployments(e.namespace).Delete(e.ctx, "web", metav1.DeleteOptions{}))
	e.eventually(func() error {
		if left := slices.Collect(maps.Keys(e.pods())); len(left) != 3 {
			return fmt.Errorf("the replicas are not gone from %v", left)
		}
		return nil
	})
	if took := time.Since(start); took < stopping*time.Second {
		t.Errorf("pods that take %d s to stop were gone in %v", stopping, took)
	}
	if isReady(e.getPod(unready)) {
		t.Error("a pod that should never be Ready is")
	}
}
