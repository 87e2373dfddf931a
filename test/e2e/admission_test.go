package e2e

import (
	"fmt"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"

	"github.com/gradstable/gradstable/internal/scheduling/optin"
	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

const optInLabel = "gradstable.github.io/scheduler"

func ownedBy(kind string) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: kind, Name: "owner", UID: types.UID(kind), Controller: new(true)}}
	}
}

func TestAdmissionPolicy(t *testing.T) {
	e := newEmbeddedEnv(t, "--feature-gates=GenericWorkload=true")
	e.install()
	optedIn := e.addNamespace(map[string]string{optInLabel: shippedProfile})
	earlier, err := e.client.CoreV1().Pods(optedIn).Create(e.ctx, e.unassignedPod(), metav1.CreateOptions{})
	e.must(err)

	e.tool("kubectl", "apply", "--warnings-as-errors", "-f", "manifests/admission-policy.yaml")
	e.wantOptIn(optedIn)
	inGroup := func(pod *v1.Pod) { pod.Spec.SchedulingGroup = &v1.PodSchedulingGroup{PodGroupName: new("gang")} }
	e.wantAdmitted(admitted{"a pod of a group", optedIn, inGroup, v1.DefaultSchedulerName})

	e.addDevices(1, "node")
	// The API server draws the order of the two policies anew whenever one changes.
	for round := range 6 {
		e.tool("kubectl", "annotate", "mutatingadmissionpolicy", installName, "--overwrite", fmt.Sprint("round=", round))
		e.wantDevicesKept(optedIn)
	}

	// schedulerName is immutable: a policy that touched updates would freeze older pods.
	e.tool("kubectl", "label", "pod", earlier.Name, "-n", optedIn, "still=editable")
}

func TestAdmissionWebhookFailsOpenOnTheOldestSupportedKubernetes(t *testing.T) {
	e := newEmbeddedEnv(t, "--emulated-version=1.34", "--feature-gates=DRAExtendedResource=true")
	port, err := testcluster.FreePort()
	e.must(err)
	e.applyShipped("namespace.yaml")
	helm := func(args ...string) { e.tool("helm", append(args, installName, chart, "-n", shippedNamespace)...) }
	helm("install", "--set=extraFlags={--emulated-version=1.34}",
		"--set=admissionWebhook.enabled=true,admissionWebhook.excludedResources={nvidia.com/gpu},admissionWebhook.port="+port)
	certificate := func() string {
		return e.tool("kubectl", "get", "secret", installName+"-webhook", "-n", shippedNamespace, "-o", "jsonpath={.data}")
	}
	first := certificate()
	if helm("upgrade", "--reuse-values"); certificate() != first {
		t.Error("an upgrade replaced the certificate, which the running replicas still serve")
	}
	// No kube-proxy runs here. The API server still checks the certificate against the Service's name.
	e.tool("kubectl", "patch", "service", installName+"-webhook", "-n", shippedNamespace,
		"-p", `{"spec": {"type": "ExternalName", "externalName": "localhost"}}`)

	optedIn := e.addNamespace(map[string]string{optInLabel: shippedProfile})
	replica := e.startInstalled(shippedNamespace, installName)
	e.wantNoDenial(replica)
	e.wantOptIn(optedIn)
	e.wantAdmitted(admitted{"a pod with an excluded resource", optedIn, limitedTo("nvidia.com/gpu=1"), v1.DefaultSchedulerName})
	e.addDevices(1, "node")
	e.wantDevicesKept(optedIn)

	replica.Stop()
	if got := e.schedulerFor(optedIn); got != v1.DefaultSchedulerName {
		t.Errorf("with no replica, a pod goes to %s", got)
	}
	// A replica answers before it leads, and this one must wait for the last one's lease.
	e.startInstalled(shippedNamespace, installName)
	e.awaitScheduler(optedIn, shippedProfile)

	e.tool("helm", "uninstall", installName, "-n", shippedNamespace)
	if left := e.tool("kubectl", "get", "mutatingwebhookconfigurations", "-o", "name"); left != "" {
		t.Errorf("uninstalling left:\n%s", left)
	}
}

// admitted is a new pod, and the scheduler that it should get.
type admitted struct {
	name, namespace string
	change          func(*v1.Pod)
	want            string
}

// wantOptIn waits until a namespace's pods come to us, and checks those that must not.
func (e *env) wantOptIn(optedIn string) {
	e.t.Helper()
	optedForAnother := e.addNamespace(map[string]string{optInLabel: "another"})
	e.tool("kubectl", "label", "namespace", metav1.NamespaceSystem, shippedNamespace, optInLabel+"="+shippedProfile)
	e.awaitScheduler(optedIn, shippedProfile)
	plain := func(*v1.Pod) {}
	optsOut := func(pod *v1.Pod) { pod.Labels = map[string]string{optInLabel: v1.DefaultSchedulerName} }
	annotated := func(key string) func(*v1.Pod) {
		return func(pod *v1.Pod) { pod.Annotations = map[string]string{key: "a"} }
	}
	e.wantAdmitted(
		admitted{"a ReplicaSet's pod", optedIn, ownedBy("ReplicaSet"), shippedProfile},
		admitted{"an annotated pod", optedIn, annotated("team"), shippedProfile},
		admitted{"a pod with a device plugin's resource", optedIn, limitedTo("amd.com/gpu=1"), shippedProfile},
		admitted{"a DaemonSet's pod", optedIn, ownedBy("DaemonSet"), v1.DefaultSchedulerName},
		admitted{"a pod that opts out", optedIn, optsOut, v1.DefaultSchedulerName},
		admitted{"a pod with a claim", optedIn, claimingADevice, v1.DefaultSchedulerName},
		admitted{"a pod with a share of a GPU", optedIn, limitedTo("nvidia.com/gpumem=3000"), v1.DefaultSchedulerName},
		admitted{"a pod with a share of an MLU", optedIn, limitedTo("cambricon.com/vmlu=1"), v1.DefaultSchedulerName},
		admitted{"a pod with a wish for HAMi", optedIn, annotated("nvidia.com/use-gputype"), v1.DefaultSchedulerName},
		admitted{"a pod in a namespace with no label", e.namespace, plain, v1.DefaultSchedulerName},
		admitted{"a pod in another release's namespace", optedForAnother, plain, v1.DefaultSchedulerName},
		admitted{"a pod in kube-system, though labelled", metav1.NamespaceSystem, plain, v1.DefaultSchedulerName},
		admitted{"a pod in our own namespace, though labelled", shippedNamespace, plain, v1.DefaultSchedulerName},
	)
	if got := e.schedulerFor(optedIn, scheduledBy("another")); got != "another" {
		e.t.Errorf("a pod that names another scheduler goes to %s", got)
	}
	if got := e.schedulerFor(optedIn, func(pod *v1.Pod) { pod.Spec.NodeName = "node" }); got != v1.DefaultSchedulerName {
		e.t.Errorf("a pod that has a node goes to %s", got)
	}
}

// wantAdmitted checks what admission does with pods, and that the scheduler foresees it.
func (e *env) wantAdmitted(tests ...admitted) {
	e.t.Helper()
	factory := informers.NewSharedInformerFactory(e.client, 0)
	forecast := optin.Forecast{Client: e.client, Namespaces: factory.Core().V1().Namespaces().Lister(), Scheduler: shippedProfile}
	factory.Start(e.ctx.Done())
	factory.WaitForCacheSync(e.ctx.Done())
	comesToUs := forecast.Read(e.ctx)
	for _, test := range tests {
		if got := e.schedulerFor(test.namespace, test.change); got != test.want {
			e.t.Errorf("%s goes to %s, want %s", test.name, got, test.want)
		}
		running := e.unassignedPod(test.change)
		running.Namespace, running.Spec.NodeName = test.namespace, "node"
		if got := comesToUs(running); got != (test.want == shippedProfile) {
			e.t.Errorf("%s goes to %s, and the forecast that it comes to us is %t", test.name, test.want, got)
		}
	}
}

// wantDevicesKept checks the pods that ask for the DeviceClasses of addDevices.
func (e *env) wantDevicesKept(optedIn string) {
	e.t.Helper()
	e.awaitScheduler(optedIn, v1.DefaultSchedulerName, limitedTo("deviceclass.resource.kubernetes.io/other=1"))
	inInit := func(pod *v1.Pod) {
		pod.Spec.InitContainers = []v1.Container{container("init", "")}
		pod.Spec.InitContainers[0].Resources.Limits = resources("example.com/gpu=1")
	}
	annotated := func(pod *v1.Pod) { pod.Annotations = map[string]string{"team": "a"} }
	for _, test := range []struct {
		name    string
		changes []func(*v1.Pod)
		want    string
	}{
		{"a resource of a DeviceClass", []func(*v1.Pod){limitedTo("example.com/gpu=1"), annotated}, v1.DefaultSchedulerName},
		{"that in an init container", []func(*v1.Pod){inInit}, v1.DefaultSchedulerName},
		{"that, and names us", []func(*v1.Pod){limitedTo("example.com/gpu=1"), scheduledBy(shippedProfile)}, shippedProfile},
		{"a device plugin's resource", []func(*v1.Pod){limitedTo("example.com/fpga=1"), annotated}, shippedProfile},
	} {
		if got := e.schedulerFor(optedIn, test.changes...); got != test.want {
			e.t.Errorf("a pod that has %s goes to %s, want %s", test.name, got, test.want)
		}
	}
}

func (e *env) awaitScheduler(namespace, want string, changes ...func(*v1.Pod)) {
	e.t.Helper()
	e.eventually(func() error {
		if got := e.schedulerFor(namespace, changes...); got != want {
			return fmt.Errorf("a new pod goes to %s, want %s", got, want)
		}
		return nil
	})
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
