package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"
)

// devicePool gives a node, the first argument, the devices in the third. Pods of
// the namespace in the second get one through a claim or as example.com/gpu.
const devicePool = `
{apiVersion: resource.k8s.io/v1, kind: DeviceClass, metadata: {name: gpu}, spec: {extendedResourceName: example.com/gpu}}
---
{apiVersion: resource.k8s.io/v1, kind: DeviceClass, metadata: {name: other}, spec: {}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: %[1]s}
spec: {driver: gpu.example.com, nodeName: %[1]s, pool: {name: %[1]s, generation: 1, resourceSliceCount: 1}, devices: [%[3]s]}
---
apiVersion: resource.k8s.io/v1
kind: ResourceClaimTemplate
metadata: {name: gpu, namespace: %[2]s}
spec: {spec: {devices: {requests: [{name: gpu, exactly: {deviceClassName: gpu}}]}}}
`

func (e *env) addDevices(n int, nodes ...string) {
	e.t.Helper()
	var devices []string
	for i := range n {
		devices = append(devices, fmt.Sprintf("{name: gpu-%d}", i))
	}
	for _, node := range nodes {
		e.apply(strings.NewReader(fmt.Sprintf(devicePool, node, e.namespace, strings.Join(devices, ", "))))
	}
}

func claimingADevice(pod *v1.Pod) {
	pod.Spec.ResourceClaims = []v1.PodResourceClaim{{Name: "gpu", ResourceClaimTemplateName: ptr.To("gpu")}}
}

func limitedTo(limits string) func(*v1.Pod) {
	return func(pod *v1.Pod) { pod.Spec.Containers[0].Resources.Limits = resources(limits) }
}

func TestOptingInLeavesDevicesToOneScheduler(t *testing.T) {
	e := newRunningEnv(t)
	e.addDevices(40, e.addNodes(2, "cpu=64 memory=64Gi")...)
	e.useStock()
	e.useChart("admissionPolicy: {enabled: true}")
	e.optIn()
	e.eventually(func() error {
		if got := e.schedulerFor(e.namespace, limitedTo("example.com/gpu=1")); got != v1.DefaultSchedulerName {
			return fmt.Errorf("a pod whose resource a DeviceClass backs goes to %s", got)
		}
		return nil
	})

	optedOut := func(pod *v1.Pod) { pod.Labels = map[string]string{optInLabel: v1.DefaultSchedulerName} }

	t.Log("While all devices are ours, nobody is warned.")
	e.place(1, e.pod("", scheduledBy(v1.DefaultSchedulerName), optedOut))
	for _, pod := range e.create(3, e.pod("", claimingADevice)) {
		e.awaitEvent(pod, "Scheduled", "assigned") // A warning would have come first.
	}
	if warnings := e.events("reason=DevicesShared"); len(warnings) > 0 {
		t.Errorf("got the warnings %q", warnings)
	}
	e.clear()

	t.Log("Half of a burst has opted in.")
	var pods []*v1.Pod
	for range 10 {
		for _, device := range []func(*v1.Pod){claimingADevice, limitedTo("example.com/gpu=1")} {
			pods = append(pods, e.unassignedPod(device), e.unassignedPod(device, optedOut))
		}
	}
	e.must(e.send(pods, func(int) {}))
	bound := e.pods()
	e.awaitBound(slices.Collect(maps.Keys(bound))...)
	claims, err := e.client.ResourceV1().ResourceClaims(e.namespace).List(e.ctx, metav1.ListOptions{})
	e.must(err)
	given := map[string]bool{}
	for _, claim := range claims.Items {
		if allocation := claim.Status.Allocation; allocation != nil && bound[claim.OwnerReferences[0].Name] != nil {
			given[allocation.Devices.Results[0].Pool+"/"+allocation.Devices.Results[0].Device] = true
		}
	}
	if warnings := e.events("reason=DevicesShared"); len(given) != len(pods) || len(warnings) > 0 {
		t.Errorf("%d pods have %d devices between them, with the warnings %q", len(pods), len(given), warnings)
	}

	t.Log("Whoever splits the pool by hand is warned.")
	for _, device := range []func(*v1.Pod){claimingADevice, limitedTo("example.com/gpu=1")} {
		e.awaitEvent(e.create(1, e.pod("", device))[0], "DevicesShared", "can allocate one device twice")
	}
}
