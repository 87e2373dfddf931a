package plans

import (
	"fmt"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/intstr"
)

const (
	namespace = "shop"
	driver    = "disk.csi.example.com"
	doNotMove = "gradstable.github.io/do-not-move"
)

// lastWeek is when every object was made, so that no pod is too young to move.
var lastWeek = metav1.NewTime(time.Now().Add(-7 * 24 * time.Hour))

// A dump is a cluster's objects. A test may change them until it plans.
type dump struct {
	nodes     []*v1.Node
	workloads []*workload
	// volumes are by the name of their claim.
	volumes map[string]*v1.PersistentVolume
	// attachLimits are by node.
	attachLimits map[string]int32
	others       []runtime.Object
}

// A workload is a controller and its pods.
type workload struct {
	name, kind string
	// template is what a replacement is made from.
	template *v1.Pod
	pods     []*v1.Pod
	strategy appsv1.DeploymentStrategy
	// budgets has the maxUnavailable of each of its PodDisruptionBudgets.
	budgets []int
	// stays is why none of its pods may move, if a test has made it so.
	stays string
}

func newDump() *dump {
	return &dump{volumes: map[string]*v1.PersistentVolume{}, attachLimits: map[string]int32{}}
}

// resources reads a list such as "cpu=8 memory=32Gi".
func resources(list string) v1.ResourceList {
	parsed := v1.ResourceList{}
	for field := range strings.FieldsSeq(list) {
		name, amount, _ := strings.Cut(field, "=")
		parsed[v1.ResourceName(name)] = resource.MustParse(amount)
	}
	return parsed
}

// addNodes adds n ready nodes, and returns their names.
func (d *dump) addNodes(prefix string, n int, allocatable string, changes ...func(*v1.Node)) (names []string) {
	for range n {
		name := fmt.Sprintf("%s-%02d", prefix, len(d.nodes))
		room := resources("pods=110 " + allocatable)
		node := &v1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: name, CreationTimestamp: lastWeek, Labels: labels.Set{v1.LabelHostname: name}},
			Status: v1.NodeStatus{
				Capacity: room, Allocatable: room,
				Conditions: []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue}},
			},
		}
		for _, change := range changes {
			change(node)
		}
		d.nodes = append(d.nodes, node)
		names = append(names, name)
	}
	return names
}

func labelled(key, value string) func(*v1.Node) {
	return func(node *v1.Node) { node.Labels[key] = value }
}

func (d *dump) node(name string) *v1.Node {
	if i := slices.IndexFunc(d.nodes, func(node *v1.Node) bool { return node.Name == name }); i >= 0 {
		return d.nodes[i]
	}
	return nil
}

func container(name, requests string) v1.Container {
	return v1.Container{Name: name, Image: "example.com/" + name, Resources: v1.ResourceRequirements{Requests: resources(requests)}}
}

// add makes a workload with a replica on each of the nodes, which may repeat.
func (d *dump) add(kind, name, requests string, nodes []string, changes ...func(*v1.Pod)) *workload {
	w := &workload{name: name, kind: kind, template: &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{Labels: labels.Set{"app": name}, Annotations: map[string]string{}},
		Spec:       v1.PodSpec{SchedulerName: "gradstable", Containers: []v1.Container{container("main", requests)}},
	}}
	if kind == "Deployment" {
		w.template.Labels[appsv1.DefaultDeploymentUniqueLabelKey] = templateHash
	}
	for _, change := range changes {
		change(w.template)
	}
	for _, node := range nodes {
		w.addReplica(node)
	}
	d.workloads = append(d.workloads, w)
	return w
}

func (d *dump) deploy(name, requests string, nodes []string, changes ...func(*v1.Pod)) *workload {
	return d.add("Deployment", name, requests, nodes, changes...)
}

// addDaemonSet puts a pod on every node, tied to it as the DaemonSet controller does.
func (d *dump) addDaemonSet(name, requests string) *workload {
	w := d.add("DaemonSet", name, requests, nil, func(pod *v1.Pod) {
		pod.Spec.SchedulerName = v1.DefaultSchedulerName
		pod.Spec.Tolerations = []v1.Toleration{{Operator: v1.TolerationOpExists}}
	})
	w.stays = "it is a DaemonSet's"
	for _, node := range d.nodes {
		only := v1.NodeSelectorRequirement{Key: metav1.ObjectNameField, Operator: v1.NodeSelectorOpIn, Values: []string{node.Name}}
		w.addReplica(node.Name).Spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{
			RequiredDuringSchedulingIgnoredDuringExecution: &v1.NodeSelector{
				NodeSelectorTerms: []v1.NodeSelectorTerm{{MatchFields: []v1.NodeSelectorRequirement{only}}},
			},
		}}
	}
	return w
}

const templateHash = "6b8f7c5d4"

func meta(kind, name string, owners ...metav1.OwnerReference) metav1.ObjectMeta {
	return metav1.ObjectMeta{
		Namespace: namespace, Name: name, UID: types.UID(kind + "-" + name), CreationTimestamp: lastWeek, OwnerReferences: owners,
	}
}

func controlledBy(kind, name string) metav1.OwnerReference {
	return metav1.OwnerReference{APIVersion: "apps/v1", Kind: kind, Name: name, UID: meta(kind, name).UID, Controller: new(true)}
}

func (w *workload) addReplica(node string) *v1.Pod {
	pod := w.newPod()
	pod.Spec.NodeName = node
	w.pods = append(w.pods, pod)
	return pod
}

// newPod returns the workload's next pod, Ready and on no node.
func (w *workload) newPod() *v1.Pod {
	owner := controlledBy(w.kind, w.name)
	if w.kind == "Deployment" {
		owner = controlledBy("ReplicaSet", w.name+"-"+templateHash)
	}
	template := w.template.DeepCopy()
	pod := &v1.Pod{ObjectMeta: meta("Pod", fmt.Sprintf("%s-%d", w.name, len(w.pods)), owner), Spec: template.Spec}
	pod.Labels, pod.Annotations = template.Labels, template.Annotations
	pod.Status = v1.PodStatus{
		Phase: v1.PodRunning, StartTime: &lastWeek,
		Conditions: []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue, LastTransitionTime: lastWeek}},
	}
	return pod
}

// crash has a pod fail since last week.
func crash(pod *v1.Pod) {
	pod.Status.Conditions[0].Status = v1.ConditionFalse
	pod.Status.ContainerStatuses = []v1.ContainerStatus{{
		Name: "main", RestartCount: 2000, State: v1.ContainerState{Waiting: &v1.ContainerStateWaiting{Reason: "CrashLoopBackOff"}},
	}}
}

func isReady(pod *v1.Pod) bool { return pod.Status.Conditions[0].Status == v1.ConditionTrue }

func (w *workload) ready() (n int) {
	for _, pod := range w.pods {
		if isReady(pod) {
			n++
		}
	}
	return n
}

// addVolume makes a bound claim, which can attach in any zone or only in the given one.
func (d *dump) addVolume(claim string, mode v1.PersistentVolumeAccessMode, zone string) {
	modes, size := []v1.PersistentVolumeAccessMode{mode}, resources("storage=20Gi")
	pv := &v1.PersistentVolume{
		ObjectMeta: metav1.ObjectMeta{Name: "pv-" + claim},
		Spec: v1.PersistentVolumeSpec{
			AccessModes: modes, Capacity: size, ClaimRef: &v1.ObjectReference{Namespace: namespace, Name: claim},
			PersistentVolumeSource: v1.PersistentVolumeSource{CSI: &v1.CSIPersistentVolumeSource{Driver: driver, VolumeHandle: claim}},
		},
		Status: v1.PersistentVolumeStatus{Phase: v1.VolumeBound},
	}
	if zone != "" {
		pv.Spec.NodeAffinity = &v1.VolumeNodeAffinity{Required: &v1.NodeSelector{NodeSelectorTerms: []v1.NodeSelectorTerm{{
			MatchExpressions: []v1.NodeSelectorRequirement{{Key: v1.LabelTopologyZone, Operator: v1.NodeSelectorOpIn, Values: []string{zone}}},
		}}}}
	}
	pvc := &v1.PersistentVolumeClaim{
		ObjectMeta: meta("PersistentVolumeClaim", claim),
		Spec:       v1.PersistentVolumeClaimSpec{AccessModes: modes, VolumeName: pv.Name, Resources: v1.VolumeResourceRequirements{Requests: size}},
		Status:     v1.PersistentVolumeClaimStatus{Phase: v1.ClaimBound, AccessModes: modes},
	}
	pvc.Annotations = map[string]string{"pv.kubernetes.io/bind-completed": "yes"}
	d.volumes[claim] = pv
	d.others = append(d.others, pv, pvc)
}

// addOwnVolume gives a pod a disk of its own, as a StatefulSet's claim template does.
func (d *dump) addOwnVolume(pod *v1.Pod, zone string) {
	claim := "data-" + pod.Name
	d.addVolume(claim, v1.ReadWriteOnce, zone)
	mounting(claim)(pod)
}

func mounting(claim string) func(*v1.Pod) {
	return withVolume("data", v1.VolumeSource{PersistentVolumeClaim: &v1.PersistentVolumeClaimVolumeSource{ClaimName: claim}})
}

func withVolume(name string, source v1.VolumeSource) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.Spec.Volumes = append(pod.Spec.Volumes, v1.Volume{Name: name, VolumeSource: source})
		main := &pod.Spec.Containers[0]
		main.VolumeMounts = append(main.VolumeMounts, v1.VolumeMount{Name: name, MountPath: "/" + name})
	}
}

func emptyDir(name string, medium v1.StorageMedium) func(*v1.Pod) {
	return withVolume(name, v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{Medium: medium}})
}

func annotated(key, value string) func(*v1.Pod) {
	return func(pod *v1.Pod) { pod.Annotations[key] = value }
}

// injectProxy does to a pod what a mesh's webhook does. The template knows nothing of it.
func injectProxy(pod *v1.Pod, name string, mark func(*v1.Pod), volumes ...string) {
	proxy := container(name, "cpu=100m memory=128Mi")
	proxy.RestartPolicy = new(v1.ContainerRestartPolicyAlways)
	for _, volume := range volumes {
		pod.Spec.Volumes = append(pod.Spec.Volumes, v1.Volume{Name: volume, VolumeSource: v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{}}})
		proxy.VolumeMounts = append(proxy.VolumeMounts, v1.VolumeMount{Name: volume, MountPath: "/var/run/" + volume})
	}
	pod.Spec.InitContainers = append(pod.Spec.InitContainers, proxy)
	mark(pod)
}

func injectIstio(pod *v1.Pod) {
	status := `{"initContainers":["istio-proxy"],"volumes":["workload-socket","credential-socket","workload-certs","istio-data"]}`
	injectProxy(pod, "istio-proxy", annotated("sidecar.istio.io/status", status), "workload-socket", "credential-socket", "workload-certs", "istio-data")
}

func spreadOver(key string, maxSkew int32, when v1.UnsatisfiableConstraintAction) func(*v1.Pod) {
	return func(pod *v1.Pod) {
		pod.Spec.TopologySpreadConstraints = []v1.TopologySpreadConstraint{{
			TopologyKey: key, MaxSkew: maxSkew, WhenUnsatisfiable: when, LabelSelector: selectorOf(pod.Labels["app"]),
		}}
	}
}

func onePerNode(pod *v1.Pod) {
	pod.Spec.Affinity = &v1.Affinity{PodAntiAffinity: &v1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []v1.PodAffinityTerm{
		{TopologyKey: v1.LabelHostname, LabelSelector: selectorOf(pod.Labels["app"])},
	}}}
}

func selectorOf(app string) *metav1.LabelSelector {
	return &metav1.LabelSelector{MatchLabels: labels.Set{"app": app}}
}

// objects returns all that the dump holds.
func (d *dump) objects() (all []runtime.Object) {
	for _, node := range d.nodes {
		all = append(all, node)
		if limit, ok := d.attachLimits[node.Name]; ok {
			all = append(all, &storagev1.CSINode{
				ObjectMeta: metav1.ObjectMeta{Name: node.Name},
				Spec: storagev1.CSINodeSpec{Drivers: []storagev1.CSINodeDriver{
					{Name: driver, NodeID: node.Name, Allocatable: &storagev1.VolumeNodeResources{Count: &limit}},
				}},
			})
		}
	}
	for _, w := range d.workloads {
		all = append(all, w.controllers()...)
		for i, maxUnavailable := range w.budgets {
			all = append(all, w.budget(fmt.Sprint(w.name, "-", i), maxUnavailable))
		}
		for _, pod := range w.pods {
			all = append(all, pod)
		}
	}
	return append(append(all, &v1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: namespace}}), d.others...)
}

func (w *workload) controllers() []runtime.Object {
	replicas, ready := int32(len(w.pods)), int32(w.ready())
	template := v1.PodTemplateSpec{ObjectMeta: w.template.ObjectMeta, Spec: w.template.Spec}
	switch w.kind {
	case "DaemonSet":
		return []runtime.Object{&appsv1.DaemonSet{
			ObjectMeta: meta(w.kind, w.name), Spec: appsv1.DaemonSetSpec{Selector: selectorOf(w.name), Template: template},
		}}
	case "StatefulSet":
		return []runtime.Object{&appsv1.StatefulSet{
			ObjectMeta: meta(w.kind, w.name),
			Spec:       appsv1.StatefulSetSpec{Replicas: &replicas, Selector: selectorOf(w.name), Template: template},
			Status:     appsv1.StatefulSetStatus{Replicas: replicas, UpdatedReplicas: replicas, ReadyReplicas: ready, AvailableReplicas: ready},
		}}
	}
	unhashed := *template.DeepCopy()
	delete(unhashed.Labels, appsv1.DefaultDeploymentUniqueLabelKey)
	return []runtime.Object{
		&appsv1.Deployment{
			ObjectMeta: meta(w.kind, w.name),
			Spec:       appsv1.DeploymentSpec{Replicas: &replicas, Selector: selectorOf(w.name), Template: unhashed, Strategy: w.strategy},
			Status:     appsv1.DeploymentStatus{Replicas: replicas, UpdatedReplicas: replicas, ReadyReplicas: ready, AvailableReplicas: ready},
		},
		&appsv1.ReplicaSet{
			ObjectMeta: meta("ReplicaSet", w.name+"-"+templateHash, controlledBy(w.kind, w.name)),
			Spec:       appsv1.ReplicaSetSpec{Replicas: &replicas, Selector: &metav1.LabelSelector{MatchLabels: template.Labels}, Template: template},
			Status:     appsv1.ReplicaSetStatus{Replicas: replicas, ReadyReplicas: ready, AvailableReplicas: ready},
		},
	}
}

func (w *workload) budget(name string, maxUnavailable int) *policyv1.PodDisruptionBudget {
	desired := max(0, len(w.pods)-maxUnavailable)
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: meta("PodDisruptionBudget", name),
		Spec:       policyv1.PodDisruptionBudgetSpec{Selector: selectorOf(w.name), MaxUnavailable: new(intstr.FromInt(maxUnavailable))},
		Status: policyv1.PodDisruptionBudgetStatus{
			ExpectedPods: int32(len(w.pods)), DesiredHealthy: int32(desired), CurrentHealthy: int32(w.ready()),
			DisruptionsAllowed: int32(max(0, w.ready()-desired)),
		},
	}
}
