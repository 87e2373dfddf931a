package moves

import (
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	appslisters "k8s.io/client-go/listers/apps/v1"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/utils/ptr"
)

// The controllers that are known to replace an evicted pod.
const (
	replicaSet            = "ReplicaSet"
	statefulSet           = "StatefulSet"
	replicationController = "ReplicationController"
)

// workload is the pods of one controller, or of all the ReplicaSets of one Deployment.
type workload struct {
	workloadKey
	pods map[*resident]struct{}
}

type workloadKey struct{ namespace, kind, name string }

func (p *Planner) join(r *resident) {
	pod := r.GetPod()
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil {
		return
	}
	key := workloadKey{pod.Namespace, owner.Kind, strings.TrimSuffix(owner.Name, "-"+pod.Labels[appsv1.DefaultDeploymentUniqueLabelKey])}
	if p.workloads[key] == nil {
		p.workloads[key] = &workload{key, map[*resident]struct{}{}}
	}
	r.workload = p.workloads[key]
	r.workload.pods[r] = struct{}{}
}

func (p *Planner) leave(r *resident) {
	if w := r.workload; w != nil {
		if delete(w.pods, r); len(w.pods) == 0 {
			delete(p.workloads, w.workloadKey)
		}
	}
}

// Controller is what moves need to know of a pod's controller.
type Controller struct {
	// Known says that it is of a kind that is looked up. Otherwise the rest is empty.
	Known bool
	// Gone says that it no longer exists, or is being deleted.
	Gone       bool
	Generation int64
	// Replicas is 0, and template nil, if the input does not tell.
	Replicas int
	template *v1.PodTemplateSpec
	revision string // that a StatefulSet gives new pods
	// Parent is a ReplicaSet's own controller, or nil.
	Parent *metav1.OwnerReference
}

// Controllers looks up the controllers of pods.
type Controllers struct {
	replicaSets            appslisters.ReplicaSetLister
	statefulSets           appslisters.StatefulSetLister
	replicationControllers corelisters.ReplicationControllerLister
}

// NewControllers uses the informers that default spreading does.
func NewControllers(informers informers.SharedInformerFactory) Controllers {
	apps := informers.Apps().V1()
	return Controllers{apps.ReplicaSets().Lister(), apps.StatefulSets().Lister(), informers.Core().V1().ReplicationControllers().Lister()}
}

// Get returns the controller that an owner reference names.
func (cs Controllers) Get(namespace string, owner *metav1.OwnerReference) Controller {
	var c Controller
	var meta *metav1.ObjectMeta
	var replicas *int32
	// Other projects have kinds of the same names.
	switch group, _, grouped := strings.Cut(owner.APIVersion, "/"); {
	case grouped && group != appsv1.GroupName:
		return c
	case owner.Kind == replicaSet:
		if rs, err := cs.replicaSets.ReplicaSets(namespace).Get(owner.Name); err == nil {
			meta, replicas, c.template, c.Parent = &rs.ObjectMeta, rs.Spec.Replicas, &rs.Spec.Template, metav1.GetControllerOfNoCopy(rs)
		}
	case owner.Kind == statefulSet:
		if set, err := cs.statefulSets.StatefulSets(namespace).Get(owner.Name); err == nil {
			meta, replicas, c.template, c.revision = &set.ObjectMeta, set.Spec.Replicas, &set.Spec.Template, set.Status.UpdateRevision
		}
	case owner.Kind == replicationController:
		if rc, err := cs.replicationControllers.ReplicationControllers(namespace).Get(owner.Name); err == nil {
			meta, replicas, c.template = &rc.ObjectMeta, rc.Spec.Replicas, rc.Spec.Template
		}
	default:
		return c
	}
	if meta == nil || meta.DeletionTimestamp != nil || meta.UID != "" && meta.UID != owner.UID {
		return Controller{Known: true, Gone: true}
	}
	// The API server always fills in the scheduler's name.
	if c.template != nil && c.template.Spec.SchedulerName == "" {
		c.template = nil
	}
	c.Known, c.Generation, c.Replicas = true, meta.Generation, int(ptr.Deref(replicas, 0))
	return c
}

// activeReplicaSets counts, for each Deployment, the ReplicaSets that want pods.
func (cs Controllers) activeReplicaSets() map[types.UID]int {
	active := map[types.UID]int{}
	all, _ := cs.replicaSets.List(labels.Everything()) // A lister's List never fails.
	for _, rs := range all {
		if parent := metav1.GetControllerOfNoCopy(rs); parent != nil && ptr.Deref(rs.Spec.Replicas, 0) > 0 {
			active[parent.UID]++
		}
	}
	return active
}
