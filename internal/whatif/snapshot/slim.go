package snapshot

import (
	"slices"
	"strings"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/component-helpers/storage/volume"
	defaults "k8s.io/kubernetes/pkg/apis/core/v1"
)

// keptAnnotations start the keys that bear on moves. The others, such as kubectl's
// last applied configuration, can be most of an object.
var keptAnnotations = []string{
	v1.MirrorPodAnnotationKey, "gradstable.github.io/", "controller.kubernetes.io/", "deployment.kubernetes.io/",
	// Those who evict pods.
	"cluster-autoscaler.kubernetes.io/", "karpenter.sh/", "descheduler.alpha.kubernetes.io/",
	// Those who inject sidecars.
	"sidecar.istio.io/status", "linkerd.io/", "consul.hashicorp.com/", "kuma.io/", "vault.hashicorp.com/agent-inject-status",
}

func slimAnnotations(meta *metav1.ObjectMeta) {
	all := meta.Annotations
	meta.Annotations = nil
	for key, value := range all {
		if slices.ContainsFunc(keptAnnotations, func(prefix string) bool { return strings.HasPrefix(key, prefix) }) {
			metav1.SetMetaDataAnnotation(meta, key, value)
		}
	}
}

// slimPod drops the bulky parts of a pod that neither a scheduler plugin nor the rules for moves read.
func slimPod(pod *v1.Pod) {
	slimAnnotations(&pod.ObjectMeta)
	pod.Spec.Volumes = slices.Clone(slices.DeleteFunc(pod.Spec.Volumes, func(v v1.Volume) bool {
		return v.Projected != nil || v.ConfigMap != nil || v.Secret != nil || v.DownwardAPI != nil
	}))
	for _, containers := range [][]v1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i := range containers {
			c := &containers[i]
			c.Command, c.Args, c.Env, c.EnvFrom = nil, nil, nil, nil
			c.VolumeMounts = slimMounts(c.VolumeMounts, pod.Spec.Volumes)
			c.LivenessProbe, c.ReadinessProbe, c.StartupProbe = nil, nil, nil
		}
	}
	// During a resize, a pod's size depends on the first of these conditions and on the
	// resources in its containers' statuses.
	pod.Status.Conditions = slices.Clone(slices.DeleteFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type != v1.PodResizePending && c.Type != v1.PodResizeInProgress && c.Type != v1.PodReady && c.Type != v1.PodScheduled
	}))
	for _, statuses := range [][]v1.ContainerStatus{pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses} {
		for i, status := range statuses {
			statuses[i] = v1.ContainerStatus{Name: status.Name, Resources: status.Resources, AllocatedResources: status.AllocatedResources}
		}
	}
}

// slimMounts keeps the names of the mounts of some volumes.
func slimMounts(mounts []v1.VolumeMount, volumes []v1.Volume) []v1.VolumeMount {
	var kept []v1.VolumeMount
	for _, mount := range mounts {
		if slices.ContainsFunc(volumes, func(v v1.Volume) bool { return v.Name == mount.Name }) {
			kept = append(kept, v1.VolumeMount{Name: mount.Name})
		}
	}
	return kept
}

// slimTemplate makes a template read like the pod that the API server would make of
// it. Only there do limits stand for missing requests.
func slimTemplate(t *v1.PodTemplateSpec) {
	pod := &v1.Pod{ObjectMeta: t.ObjectMeta, Spec: t.Spec}
	defaults.SetObjectDefaults_Pod(pod)
	slimPod(pod)
	t.ObjectMeta, t.Spec = pod.ObjectMeta, pod.Spec
}

// slimClaim keeps which volume a claim has and who may use it, and marks it as the
// volume controller would. Only claims whose volume is known reach the scheduler.
func slimClaim(claim *v1.PersistentVolumeClaim) {
	claim.Annotations = map[string]string{volume.AnnBindCompleted: "yes"}
	claim.Labels, claim.Finalizers = nil, nil
	claim.Spec = v1.PersistentVolumeClaimSpec{
		VolumeName: claim.Spec.VolumeName, AccessModes: claim.Spec.AccessModes, StorageClassName: claim.Spec.StorageClassName,
	}
	claim.Status = v1.PersistentVolumeClaimStatus{Phase: v1.ClaimBound}
}
