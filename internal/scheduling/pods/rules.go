// Package pods answers one question for the whole product: may this pod move? Spare
// nodes, plans, events and metrics all ask a Judge, and get a typed Reason.
//
// A lasting reason holds until somebody changes the workload or a setting, so the pod
// keeps its node in use for good. A passing one ends by itself.
package pods

import (
	"strings"
	"sync/atomic"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/client-go/informers"
	appslisters "k8s.io/client-go/listers/apps/v1"
	corelisters "k8s.io/client-go/listers/core/v1"
	policylisters "k8s.io/client-go/listers/policy/v1"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/apis/config"
)

// Rules say which of a profile's pods may be evicted. Set their fields before the
// first Judge is made; they are then safe for concurrent use.
type Rules struct {
	// Deployments may be nil. No pod then surges.
	Deployments appslisters.DeploymentLister
	// AllowAll is for a trace, whose pods have no controllers: any of them may move.
	AllowAll bool

	scheduler               string
	args                    config.Rebalance
	minPodAge, readyTimeout time.Duration
	optedIn                 atomic.Pointer[func(*v1.Pod) bool]

	namespaces             corelisters.NamespaceLister
	services               corelisters.ServiceLister
	claims                 corelisters.PersistentVolumeClaimLister
	volumes                corelisters.PersistentVolumeLister
	budgets                policylisters.PodDisruptionBudgetLister
	replicaSets            appslisters.ReplicaSetLister
	statefulSets           appslisters.StatefulSetLister
	replicationControllers corelisters.ReplicationControllerLister
}

// NewRules returns the rules of a scheduler, whose args may be nil. They use only the
// informers that kube-scheduler's own plugins do.
func NewRules(scheduler string, args *config.Rebalance, informers informers.SharedInformerFactory) *Rules {
	core, apps := informers.Core().V1(), informers.Apps().V1()
	r := &Rules{
		scheduler:              scheduler,
		args:                   ptr.Deref(args, config.Rebalance{}),
		namespaces:             core.Namespaces().Lister(),
		services:               core.Services().Lister(),
		claims:                 core.PersistentVolumeClaims().Lister(),
		volumes:                core.PersistentVolumes().Lister(),
		budgets:                informers.Policy().V1().PodDisruptionBudgets().Lister(),
		replicaSets:            apps.ReplicaSets().Lister(),
		statefulSets:           apps.StatefulSets().Lister(),
		replicationControllers: core.ReplicationControllers().Lister(),
	}
	r.minPodAge, _ = time.ParseDuration(r.args.MinPodAge) // Decoding has checked both.
	r.readyTimeout, _ = time.ParseDuration(r.args.ReadyTimeout)
	r.SetOptedIn(func(pod *v1.Pod) bool {
		namespace, err := r.namespaces.Get(pod.Namespace)
		return err == nil && namespace.Labels[OptInLabel] == scheduler
	})
	return r
}

// SetOptedIn says whether admission would send the scheduler a new pod that asks for the
// default one. Until it is called, the label of the pod's namespace decides.
func (r *Rules) SetOptedIn(optedIn func(*v1.Pod) bool) { r.optedIn.Store(&optedIn) }

// IsOurs reports whether a pod like this one, if it were made now, would come to the scheduler.
func (r *Rules) IsOurs(pod *v1.Pod) bool {
	if pod.Spec.SchedulerName != v1.DefaultSchedulerName || r.scheduler == v1.DefaultSchedulerName {
		return pod.Spec.SchedulerName == r.scheduler
	}
	optedOut := pod.Labels[OptInLabel] == v1.DefaultSchedulerName || strings.HasPrefix(pod.Annotations[keptFromOptIn], "kept-")
	return !optedOut && !strings.HasPrefix(pod.Namespace, "kube-") && (*r.optedIn.Load())(pod)
}

// AskedToStay says where DoNotMove is set for a pod, or returns "". Node may be nil.
func (r *Rules) AskedToStay(pod *v1.Pod, c *Controller, node *v1.Node) string {
	namespace, err := r.namespaces.Get(pod.Namespace)
	switch {
	case pod.Annotations[DoNotMove] == "true":
		return "the pod"
	case c.annotations[DoNotMove] == "true":
		return "its workload"
	case err == nil && namespace.Annotations[DoNotMove] == "true":
		return "its namespace"
	case node != nil && node.Annotations[DoNotMove] == "true":
		return "its node"
	}
	return ""
}
