package foresight

import (
	"cmp"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	defaults "k8s.io/kubernetes/pkg/apis/core/v1"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// largestAmount is above what any node has, even in bytes. In thousandths it fits an int64 nine times.
const largestAmount = 1e15

// controller is what a workload announces.
type controller struct {
	key        workload.Key
	generation int64
	template   *v1.PodTemplateSpec
	missing    int
	hasPods    bool
	// isIdle is set if it wants no pod now, but may at any time.
	isIdle bool
}

func read(object any) (controller, bool) {
	switch o := object.(type) {
	case *appsv1.Deployment:
		return replicated("Deployment", &o.ObjectMeta, &o.Spec.Template, o.Spec.Replicas, o.Status.Replicas), true
	case *appsv1.StatefulSet:
		return replicated("StatefulSet", &o.ObjectMeta, &o.Spec.Template, o.Spec.Replicas, o.Status.Replicas), true
	case *appsv1.ReplicaSet:
		// One that has an owner is a revision, and its owner speaks for it.
		if metav1.GetControllerOfNoCopy(o) != nil {
			return controller{key: workload.Key{Namespace: o.Namespace, Kind: "ReplicaSet", Name: o.Name}}, true
		}
		return replicated("ReplicaSet", &o.ObjectMeta, &o.Spec.Template, o.Spec.Replicas, o.Status.Replicas), true
	case *batchv1.CronJob:
		c := replicated("CronJob", &o.ObjectMeta, &o.Spec.JobTemplate.Spec.Template, new(int32(0)), 0)
		c.isIdle = c.isIdle && !ptr.Deref(o.Spec.Suspend, false)
		return c, true
	}
	return controller{}, false
}

func replicated(kind string, meta *metav1.ObjectMeta, template *v1.PodTemplateSpec, wanted *int32, present int32) controller {
	c := controller{key: workload.Key{Namespace: meta.Namespace, Kind: kind, Name: meta.Name}, generation: meta.Generation, template: template}
	if wanted != nil && meta.DeletionTimestamp == nil {
		c.missing, c.hasPods, c.isIdle = int(*wanted)-int(present), present > 0, *wanted == 0
	}
	return c
}

// podOf returns the pod that a workload would make, or nil if that is no concern of the
// profile. One that names the default scheduler may be, as admission can change the name.
func (f *Forecast) podOf(w controller) *v1.Pod {
	spec := &w.template.Spec
	scheduler := cmp.Or(spec.SchedulerName, v1.DefaultSchedulerName)
	if scheduler != f.profile && scheduler != v1.DefaultSchedulerName || spec.NodeName != "" || !hasValidSize(spec) {
		return nil
	}
	pod := &v1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: w.key.Namespace, Labels: w.template.Labels}, Spec: *spec.DeepCopy()}
	defaults.SetObjectDefaults_Pod(pod) // Only in a pod do limits stand for missing requests.
	return pod
}

// hasValidSize comes before any arithmetic, which an absurd amount would overflow or stall.
func hasValidSize(spec *v1.PodSpec) bool {
	all := []v1.ResourceRequirements{{Requests: spec.Overhead}, ptr.Deref(spec.Resources, v1.ResourceRequirements{})}
	for _, c := range slices.Concat(spec.InitContainers, spec.Containers) {
		all = append(all, c.Resources)
	}
	total := 0.0
	for _, resources := range all {
		for name, limit := range resources.Limits {
			if request := resources.Requests[name]; request.AsApproximateFloat64() > limit.AsApproximateFloat64() {
				return false
			}
			total += limit.AsApproximateFloat64()
		}
		for _, request := range resources.Requests {
			if request.Sign() < 0 {
				return false
			}
			total += request.AsApproximateFloat64()
		}
	}
	return len(spec.Containers) > 0 && total <= largestAmount
}

// Slim is an informer's transform. Of a template it keeps what decides a pod's size and nodes.
func Slim(object any) (any, error) {
	switch o := object.(type) {
	case *appsv1.Deployment:
		slim(&o.ObjectMeta, &o.Spec.Template)
	case *batchv1.CronJob:
		slim(&o.ObjectMeta, &o.Spec.JobTemplate.Spec.Template)
	}
	return object, nil
}

func slim(meta *metav1.ObjectMeta, template *v1.PodTemplateSpec) {
	meta.ManagedFields = nil
	delete(meta.Annotations, v1.LastAppliedConfigAnnotation)
	template.ObjectMeta, template.Spec.Volumes = metav1.ObjectMeta{Labels: template.Labels}, nil
	for _, containers := range [][]v1.Container{template.Spec.InitContainers, template.Spec.Containers} {
		for i, c := range containers {
			containers[i] = v1.Container{Name: c.Name, Resources: c.Resources, RestartPolicy: c.RestartPolicy}
		}
	}
}
