package snapshot

import (
	"cmp"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/component-helpers/storage/volume"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// slimPod drops the bulky parts of a pod that neither a scheduler plugin nor the rules for moves read.
func slimPod(pod *v1.Pod) {
	all := pod.Annotations
	pod.Annotations = nil
	for _, key := range moves.Annotations {
		if value, ok := all[key]; ok {
			metav1.SetMetaDataAnnotation(&pod.ObjectMeta, key, value)
		}
	}
	for _, containers := range [][]v1.Container{pod.Spec.InitContainers, pod.Spec.Containers} {
		for i := range containers {
			c := &containers[i]
			c.Command, c.Args, c.Env, c.EnvFrom, c.VolumeMounts = nil, nil, nil, nil, nil
			c.LivenessProbe, c.ReadinessProbe, c.StartupProbe = nil, nil, nil
		}
	}
	pod.Spec.Volumes = slices.Clone(slices.DeleteFunc(pod.Spec.Volumes, func(v v1.Volume) bool {
		return v.Projected != nil || v.ConfigMap != nil || v.Secret != nil || v.DownwardAPI != nil
	}))
	// During a resize, a pod's size depends on the first of these conditions and on the
	// resources in its containers' statuses.
	pod.Status.Conditions = slices.Clone(slices.DeleteFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
		return c.Type != v1.PodResizePending && c.Type != v1.PodResizeInProgress && c.Type != v1.PodReady
	}))
	for _, statuses := range [][]v1.ContainerStatus{pod.Status.InitContainerStatuses, pod.Status.ContainerStatuses} {
		for i, status := range statuses {
			statuses[i] = v1.ContainerStatus{Name: status.Name, Resources: status.Resources, AllocatedResources: status.AllocatedResources}
		}
	}
}

// slimRelated drops a controller's pod template, but for what decides who schedules its pods.
func slimRelated(obj runtime.Object) runtime.Object {
	switch obj := obj.(type) {
	case *appsv1.ReplicaSet:
		obj.Annotations, obj.Spec.Template = nil, slimTemplate(obj.Spec.Template)
	case *appsv1.StatefulSet:
		obj.Annotations, obj.Spec.Template = nil, slimTemplate(obj.Spec.Template)
	case *v1.ReplicationController:
		if obj.Annotations = nil; obj.Spec.Template != nil {
			obj.Spec.Template = new(slimTemplate(*obj.Spec.Template))
		}
	case *v1.PersistentVolumeClaim:
		return slimClaim(obj)
	}
	return obj
}

func slimTemplate(t v1.PodTemplateSpec) v1.PodTemplateSpec {
	if len(t.Spec.Containers) == 0 {
		return v1.PodTemplateSpec{}
	}
	return v1.PodTemplateSpec{
		ObjectMeta: metav1.ObjectMeta{Labels: t.Labels},
		Spec:       v1.PodSpec{SchedulerName: cmp.Or(t.Spec.SchedulerName, v1.DefaultSchedulerName), NodeName: t.Spec.NodeName},
	}
}

// slimClaim keeps which volume a claim has, and marks it as the volume controller
// would. Only claims whose volume is known reach the scheduler.
func slimClaim(claim *v1.PersistentVolumeClaim) *v1.PersistentVolumeClaim {
	return &v1.PersistentVolumeClaim{
		ObjectMeta: metav1.ObjectMeta{Namespace: claim.Namespace, Name: claim.Name, Annotations: map[string]string{volume.AnnBindCompleted: "yes"}},
		Spec:       v1.PersistentVolumeClaimSpec{VolumeName: claim.Spec.VolumeName, AccessModes: claim.Spec.AccessModes},
		Status:     v1.PersistentVolumeClaimStatus{Phase: v1.ClaimBound},
	}
}
