package pods

import (
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/utils/ptr"
)

// The kinds of controller that are known to replace an evicted pod.
const (
	ReplicaSet            = "ReplicaSet"
	StatefulSet           = "StatefulSet"
	ReplicationController = "ReplicationController"
)

// Controller is what moves need to know of a pod's controller.
type Controller struct {
	// Known says that it is of a kind that is looked up. Otherwise the rest is empty.
	Known bool
	// Gone says that it no longer exists, or is being deleted.
	Gone       bool
	Generation int64
	// Replicas is 0 if the input does not tell.
	Replicas int
	// Parent is a ReplicaSet's own controller, or nil. Deployment is that
	// controller, if it is one and could be read.
	Parent     *metav1.OwnerReference
	Deployment *appsv1.Deployment
	// CannotCreate is a ReplicaSet's message if the API server refuses its new pods.
	CannotCreate string

	annotations     map[string]string
	selector        *metav1.LabelSelector
	template        *v1.PodTemplateSpec // nil if the input does not tell
	revision        string              // that a StatefulSet gives new pods
	minReadySeconds int32
	// ordered says that it makes no pod while an earlier one is not ready.
	ordered bool
}

// Controller returns the controller that an owner reference names.
func (r *Rules) Controller(namespace string, owner *metav1.OwnerReference) Controller {
	var c Controller
	var meta *metav1.ObjectMeta
	var replicas *int32
	switch {
	case !isBuiltIn(owner):
		return c
	case owner.Kind == ReplicaSet:
		if set, err := r.replicaSets.ReplicaSets(namespace).Get(owner.Name); err == nil {
			meta, replicas = &set.ObjectMeta, set.Spec.Replicas
			c = r.describeReplicaSet(set)
		}
	case owner.Kind == StatefulSet:
		if set, err := r.statefulSets.StatefulSets(namespace).Get(owner.Name); err == nil {
			meta, replicas = &set.ObjectMeta, set.Spec.Replicas
			c = Controller{template: &set.Spec.Template, revision: set.Status.UpdateRevision, minReadySeconds: set.Spec.MinReadySeconds}
			c.ordered = set.Spec.PodManagementPolicy != appsv1.ParallelPodManagement
		}
	case owner.Kind == ReplicationController:
		if rc, err := r.replicationControllers.ReplicationControllers(namespace).Get(owner.Name); err == nil {
			meta, replicas = &rc.ObjectMeta, rc.Spec.Replicas
			c = Controller{template: rc.Spec.Template, minReadySeconds: rc.Spec.MinReadySeconds}
		}
	default:
		return c
	}
	if meta == nil || meta.DeletionTimestamp != nil || meta.UID != "" && meta.UID != owner.UID {
		return Controller{Known: true, Gone: true}
	}
	if c.template != nil && len(c.template.Spec.Containers) == 0 {
		c.template = nil
	}
	c.Known = true
	c.Generation = meta.Generation
	c.Replicas = int(ptr.Deref(replicas, 0))
	// A Deployment copies its annotations to its ReplicaSet, but never takes one back.
	if c.annotations = meta.Annotations; c.Deployment != nil {
		c.annotations = c.Deployment.Annotations
	}
	return c
}

func (r *Rules) describeReplicaSet(set *appsv1.ReplicaSet) Controller {
	c := Controller{Parent: metav1.GetControllerOfNoCopy(set), selector: set.Spec.Selector, template: &set.Spec.Template, minReadySeconds: set.Spec.MinReadySeconds}
	if c.Parent != nil {
		c.Deployment = r.Deployment(set.Namespace, c.Parent)
	}
	if c.Deployment != nil {
		c.minReadySeconds = max(c.minReadySeconds, c.Deployment.Spec.MinReadySeconds)
	}
	for _, condition := range set.Status.Conditions {
		if condition.Type == appsv1.ReplicaSetReplicaFailure && condition.Reason == "FailedCreate" {
			c.CannotCreate = condition.Message
		}
	}
	return c
}

// Deployment returns the Deployment that an owner reference names, or nil.
func (r *Rules) Deployment(namespace string, owner *metav1.OwnerReference) *appsv1.Deployment {
	if r.Deployments == nil || owner.Kind != "Deployment" || !isBuiltIn(owner) {
		return nil
	}
	deployment, err := r.Deployments.Deployments(namespace).Get(owner.Name)
	if err != nil || deployment.UID != "" && deployment.UID != owner.UID {
		return nil
	}
	return deployment
}

// isBuiltIn tells Kubernetes' own controllers from other projects' kinds of the same names.
func isBuiltIn(owner *metav1.OwnerReference) bool {
	group, _, grouped := strings.Cut(owner.APIVersion, "/")
	return !grouped || group == appsv1.GroupName
}

// ControllerOf returns a pod's controller. A pod with none has one that is Gone.
func (r *Rules) ControllerOf(pod *v1.Pod) Controller {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil {
		return r.Controller(pod.Namespace, owner)
	}
	return Controller{Gone: true}
}

// IsAvailable reports whether one of the controller's pods has been Ready for
// minReadySeconds, and is not on its way out.
func (c *Controller) IsAvailable(pod *v1.Pod, now time.Time) bool {
	if pod.DeletionTimestamp != nil || !podutil.IsPodReady(pod) {
		return false
	}
	since := podutil.GetPodReadyCondition(pod.Status).LastTransitionTime
	return c.minReadySeconds == 0 || now.Sub(since.Time) > time.Duration(c.minReadySeconds)*time.Second
}

// Replicas is the state of one workload's pods.
type Replicas struct {
	available int
	// starting ones are missing, on their way out, not yet available, or would hold up
	// a replacement. Failing ones have had the time to become available, and are not.
	starting, failing int
	rollingOut        bool
}

// Count sums up the pods of one workload, of which there is at least one.
func (j *Judge) Count(workload []*v1.Pod) (r Replicas) {
	first := workload[0]
	owner := metav1.GetControllerOfNoCopy(first)
	if j.AllowAll || owner == nil {
		return r
	}
	c := j.Controller(first.Namespace, owner)
	revision := c.revision
	if revision == "" {
		revision = first.Labels[appsv1.ControllerRevisionHashLabelKey]
	}
	r.rollingOut = c.Parent != nil && j.activeReplicaSets()[c.Parent.UID] > 1
	r.starting = max(c.Replicas-len(workload), 0)
	for _, pod := range workload {
		if other := metav1.GetControllerOfNoCopy(pod); other.Name != owner.Name || pod.Labels[appsv1.ControllerRevisionHashLabelKey] != revision {
			r.rollingOut = true
		}
		switch gone := pod.DeletionTimestamp; {
		case c.IsAvailable(pod, j.now):
			r.available++
		case gone != nil && owner.Kind != StatefulSet && j.now.Sub(gone.Time) > j.readyTimeout:
			// It is stuck, as on a node that has died, and was replaced long ago.
		case gone != nil || c.ordered || j.now.Sub(pod.CreationTimestamp.Time) < j.readyTimeout:
			r.starting++
		default:
			r.failing++
		}
	}
	return r
}
