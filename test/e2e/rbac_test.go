package e2e

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	authorizationv1 "k8s.io/api/authorization/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
)

// storageAndDevices has two claims that wait for their first consumer, one for
// an existing volume and one for a CSI provisioner, and two devices. All of it
// can be reached from one node. The format takes that node and a namespace.
const storageAndDevices = `
{apiVersion: storage.k8s.io/v1, kind: CSIDriver, metadata: {name: csi.example.com}, spec: {storageCapacity: true}}
---
apiVersion: storage.k8s.io/v1
kind: CSINode
metadata: {name: %[1]s}
spec: {drivers: [{name: csi.example.com, nodeID: %[1]s, allocatable: {count: 8}}]}
---
{apiVersion: storage.k8s.io/v1, kind: StorageClass, metadata: {name: csi}, provisioner: csi.example.com, volumeBindingMode: WaitForFirstConsumer}
---
{apiVersion: storage.k8s.io/v1, kind: StorageClass, metadata: {name: local}, provisioner: kubernetes.io/no-provisioner, volumeBindingMode: WaitForFirstConsumer}
---
apiVersion: storage.k8s.io/v1
kind: CSIStorageCapacity
metadata: {name: csi, namespace: %[2]s}
storageClassName: csi
capacity: 100Gi
nodeTopology: {matchLabels: {kubernetes.io/hostname: %[1]s}}
---
apiVersion: v1
kind: PersistentVolume
metadata: {name: local}
spec:
  storageClassName: local
  accessModes: [ReadWriteOnce]
  capacity: {storage: 1Gi}
  local: {path: /mnt/disk}
  nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [%[1]s]}]}]}}
---
{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: local, namespace: %[2]s}, spec: {storageClassName: local, accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
---
{apiVersion: v1, kind: PersistentVolumeClaim, metadata: {name: csi, namespace: %[2]s}, spec: {storageClassName: csi, accessModes: [ReadWriteOnce], resources: {requests: {storage: 1Gi}}}}
---
{apiVersion: resource.k8s.io/v1, kind: DeviceClass, metadata: {name: gpu}, spec: {extendedResourceName: example.com/gpu}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: gpus}
spec:
  driver: gpu.example.com
  nodeName: %[1]s
  pool: {name: %[1]s, generation: 1, resourceSliceCount: 1}
  devices: [{name: gpu-0}, {name: gpu-1}]
---
{apiVersion: resource.k8s.io/v1, kind: ResourceClaim, metadata: {name: gpu, namespace: %[2]s}, spec: {devices: {requests: [{name: gpu, exactly: {deviceClassName: gpu}}]}}}
---
{apiVersion: policy/v1, kind: PodDisruptionBudget, metadata: {name: all, namespace: %[2]s}, spec: {maxUnavailable: 1, selector: {}}}
---
{apiVersion: scheduling.k8s.io/v1, kind: PriorityClass, metadata: {name: urgent}, value: 1000}
`

// provisionedVolume is what the CSI provisioner would make.
const provisionedVolume = `
apiVersion: v1
kind: PersistentVolume
metadata: {name: csi}
spec:
  storageClassName: csi
  accessModes: [ReadWriteOnce]
  capacity: {storage: 1Gi}
  csi: {driver: csi.example.com, volumeHandle: one}
`

func mounting(claim string) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		source := v1.VolumeSource{PersistentVolumeClaim: &v1.PersistentVolumeClaimVolumeSource{ClaimName: claim}}
		pod.Spec.Volumes = append(pod.Spec.Volumes, v1.Volume{Name: claim, VolumeSource: source})
	}
}

func TestShippedRBACIsComplete(t *testing.T) {
	// With this plugin, an owner reference that blocks deletion needs a right too.
	e := newEmbeddedEnv(t, "--enable-admission-plugins=OwnerReferencesPermissionEnforcement")
	e.install()
	nodes := e.addNodes(3, "cpu=8 memory=32Gi")
	equipped := nodes[1]
	e.apply(strings.NewReader(fmt.Sprintf(storageAndDevices, equipped, e.namespace)))
	volumes, claims := e.client.CoreV1().PersistentVolumes(), e.client.CoreV1().PersistentVolumeClaims(e.namespace)
	_, err := volumes.Patch(e.ctx, "local", types.MergePatchType, []byte(`{"status":{"phase":"Available"}}`), metav1.PatchOptions{}, "status")
	e.must(err)
	scheduler := e.startInstalled(shippedNamespace, installName)
	e.wantNoDenial(scheduler)

	pods := e.create(1, e.pod("cpu=1", mounting("local"), mounting("csi")))
	pods = append(pods, e.create(1, e.pod("cpu=1", func(pod *v1.Pod) {
		pod.Spec.ResourceClaims = []v1.PodResourceClaim{{Name: "gpu", ResourceClaimName: ptr.To("gpu")}}
	}))...)
	pods = append(pods, e.create(1, e.pod("cpu=1 example.com/gpu=1", func(pod *v1.Pod) {
		pod.Spec.Containers[0].Resources.Limits = resources("example.com/gpu=1")
	}))...)

	// The scheduler starts each binding, and the test plays the controllers that finish it.
	e.eventually(func() error {
		volume, err := volumes.Get(e.ctx, "local", metav1.GetOptions{})
		e.must(err)
		claim, err := claims.Get(e.ctx, "csi", metav1.GetOptions{})
		e.must(err)
		if volume.Spec.ClaimRef == nil || claim.Annotations["volume.kubernetes.io/selected-node"] != equipped {
			return errors.New("the scheduler has not reserved the local volume and asked for the other")
		}
		return nil
	})
	e.apply(strings.NewReader(provisionedVolume))
	for _, name := range []string{"local", "csi"} {
		bound := `{"metadata":{"annotations":{"pv.kubernetes.io/bind-completed":"yes"}},"spec":{"volumeName":"` + name + `"}}`
		_, err := claims.Patch(e.ctx, name, types.MergePatchType, []byte(bound), metav1.PatchOptions{})
		e.must(err)
	}
	if placed := e.awaitBound(pods...); placed[equipped] != len(pods) {
		t.Errorf("pods with volumes and devices went to %v, want all on %s", placed, equipped)
	}

	// A refusal writes a status and an event, and preemption deletes a pod.
	e.load("cpu=8", nodes[0], nodes[2])
	e.awaitRefusal(e.create(1, e.pod("cpu=9"))[0])
	e.place(1, e.pod("cpu=8", func(pod *v1.Pod) { pod.Spec.PriorityClassName = "urgent" }))
	e.eventually(func() error {
		reasons := e.tool("kubectl", "get", "events", "-n", e.namespace, "-o", "jsonpath={.items[*].reason}",
			"--field-selector", "reportingComponent="+shippedProfile)
		for _, reason := range []string{"Scheduled", "FailedScheduling", "Preempted"} {
			if !strings.Contains(reasons, reason) {
				return fmt.Errorf("no %s among the events %q", reason, reasons)
			}
		}
		return nil
	})

	// The scheduler asks the API server who a scraper is and what it may read.
	e.tool("kubectl", "create", "serviceaccount", "scraper", "-n", e.namespace)
	scraper, err := e.cluster.ServiceAccountKubeconfig(e.ctx, e.namespace, "scraper")
	e.must(err)
	e.tool("kubectl", "create", "clusterrolebinding", "scraper", "--clusterrole=gradstable-metrics-reader", "--serviceaccount="+e.namespace+":scraper")
	e.eventually(func() error {
		_, err := runTool(t, scraper, "", "kubectl", "get", "--server", scheduler.URL, "--raw", "/metrics")
		return err
	})

	for _, beyond := range []authorizationv1.ResourceAttributes{
		{Verb: "update", Group: "coordination.k8s.io", Resource: "leases", Namespace: metav1.NamespaceSystem, Name: "kube-scheduler"},
		{Verb: "create", Group: "coordination.k8s.io", Resource: "leases", Namespace: metav1.NamespaceSystem},
		{Verb: "update", Group: "coordination.k8s.io", Resource: "leases", Namespace: shippedNamespace, Name: "another"},
		{Verb: "get", Resource: "secrets", Namespace: shippedNamespace},
		{Verb: "list", Resource: "configmaps", Namespace: metav1.NamespaceSystem},
		{Verb: "create", Resource: "pods", Namespace: e.namespace},
		{Verb: "patch", Resource: "pods", Namespace: e.namespace},
		{Verb: "patch", Resource: "nodes"},
	} {
		review, err := e.client.AuthorizationV1().SubjectAccessReviews().Create(e.ctx, &authorizationv1.SubjectAccessReview{
			Spec: authorizationv1.SubjectAccessReviewSpec{
				User:               "system:serviceaccount:" + shippedNamespace + ":" + installName,
				ResourceAttributes: &beyond,
			},
		}, metav1.CreateOptions{})
		e.must(err)
		if review.Status.Allowed {
			t.Errorf("the scheduler may %s %s in %q, which it has no need to", beyond.Verb, beyond.Resource, beyond.Namespace)
		}
	}
}
