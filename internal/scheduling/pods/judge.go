package pods

import (
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/kubernetes/pkg/apis/scheduling"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/utils/ptr"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
)

// Judge applies the Rules at one moment, and remembers what it looks up. It is not
// safe for concurrent use.
type Judge struct {
	*Rules
	// args shadows the Rules' own, so that a Judge can try others.
	args config.Rebalance
	now  time.Time

	active               map[types.UID]int
	budgetsByNamespace   map[string][]budget
	selectorsByNamespace map[string][]labels.Selector
}

// At returns a Judge for some moment.
func (r *Rules) At(now time.Time) *Judge {
	return &Judge{Rules: r, args: r.args, now: now, budgetsByNamespace: map[string][]budget{}, selectorsByNamespace: map[string][]labels.Selector{}}
}

// With returns a Judge for the same moment, under other settings.
func (j *Judge) With(change func(*config.Rebalance)) *Judge {
	other := *j
	change(&other.args)
	return &other
}

// Check says whether a pod that runs on a node may move now. Replicas are those of its
// workload. If they are nil, a move of that workload is in progress, and the pod is
// judged as if that had ended well.
func (j *Judge) Check(pod *v1.Pod, node *framework.NodeInfo, replicas *Replicas) Verdict {
	if verdict := j.Lasting(pod, node); !verdict.MayMove() || j.AllowAll {
		return verdict
	}
	if verdict := j.byState(pod); !verdict.MayMove() || replicas == nil {
		return verdict
	}
	if verdict := j.byReplicas(pod, replicas); !verdict.MayMove() {
		return verdict
	}
	return j.byBudget(pod)
}

// Lasting is the part of Check that time does not change. Node is nil for a pod that has none.
func (j *Judge) Lasting(pod *v1.Pod, node *framework.NodeInfo) Verdict {
	if mirror.BelongsToNode(pod) {
		return Verdict{Reason: BelongsToNode}
	}
	if j.AllowAll {
		return Verdict{}
	}
	c := j.ControllerOf(pod)
	for _, rule := range []func() Verdict{
		func() Verdict { return j.byAnnotations(pod, &c, node) },
		func() Verdict { return j.byController(pod, &c) },
		func() Verdict { return j.bySpec(pod) },
		func() Verdict { return j.byClaims(pod) },
	} {
		if verdict := rule(); !verdict.MayMove() {
			return verdict
		}
	}
	if node != nil {
		if verdict := j.bySharing(pod, node); !verdict.MayMove() {
			return verdict
		}
	}
	if c.Replicas == 1 {
		if verdict := j.asOnlyReplica(pod); !verdict.MayMove() {
			return verdict
		}
	}
	if verdict := j.byBudget(pod); verdict.Reason.IsLasting() {
		return verdict
	}
	return Verdict{}
}

// KeepsNode says why one of a node's pods keeps it from going for good. A pod that
// belongs to the node goes with it, unless Karpenter would not allow that.
func (j *Judge) KeepsNode(pod *v1.Pod, node *framework.NodeInfo) Verdict {
	switch {
	case pod.DeletionTimestamp != nil:
		return Verdict{}
	case mirror.BelongsToNode(pod) && pod.Annotations[doNotDisrupt] == "true":
		return Verdict{Annotated, doNotDisrupt}
	case mirror.BelongsToNode(pod):
		return Verdict{}
	}
	if verdict := j.Lasting(pod, node); verdict.Reason.IsLasting() {
		return verdict
	}
	return Verdict{}
}

func (j *Judge) byAnnotations(pod *v1.Pod, c *Controller, node *framework.NodeInfo) Verdict {
	if key := againstEviction(pod); key != "" {
		return Verdict{Annotated, key}
	}
	if where := j.AskedToStay(pod, c, node.Node()); where != "" {
		return Verdict{Annotated, DoNotMove + " on " + where}
	}
	if pod.Annotations[safeToEvict] == "on-completion" {
		return Verdict{RunsToCompletion, safeToEvict}
	}
	return Verdict{}
}

func (j *Judge) byController(pod *v1.Pod, c *Controller) Verdict {
	if c.Gone {
		return Verdict{Reason: NoController}
	}
	if kind := metav1.GetControllerOfNoCopy(pod).Kind; !c.Known && !slices.Contains(j.args.OwnerKinds, kind) {
		if kind == "Job" {
			return Verdict{RunsToCompletion, "Job is not in ownerKinds"}
		}
		return Verdict{OtherOwner, kind}
	}
	next := pod // The pod itself is the best guess at a template that is not known.
	if c.template != nil {
		next = &v1.Pod{ObjectMeta: pod.ObjectMeta, Spec: c.template.Spec}
		next.Labels = c.template.Labels
		if next.Spec.NodeName != "" {
			return Verdict{BelongsToNode, "nodeName"}
		}
	}
	if !j.IsOurs(next) {
		return Verdict{Reason: OtherScheduler}
	}
	return Verdict{}
}

func (j *Judge) bySpec(pod *v1.Pod) Verdict {
	switch class := pod.Spec.PriorityClassName; {
	case corev1helpers.PodPriority(pod) >= scheduling.SystemCriticalPriority, class == scheduling.SystemClusterCritical, class == scheduling.SystemNodeCritical:
		return Verdict{Reason: Critical}
	case pod.Spec.NodeSelector[v1.LabelHostname] != "":
		return Verdict{BelongsToNode, "nodeSelector"}
	case len(pod.Spec.ResourceClaims) > 0 || pod.Status.ExtendedResourceClaimStatus != nil:
		return Verdict{Reason: DeviceClaims}
	case pod.Spec.SchedulingGroup != nil:
		return Verdict{Reason: PodGroup}
	}
	if volume := localData(pod); volume != "" && !j.args.MoveLocalData {
		return Verdict{LocalData, volume}
	}
	return Verdict{}
}

func (j *Judge) byState(pod *v1.Pod) Verdict {
	isResize := func(c v1.PodCondition) bool { return c.Type == v1.PodResizePending || c.Type == v1.PodResizeInProgress }
	switch {
	case pod.DeletionTimestamp != nil:
		return Verdict{Reason: Terminating}
	case !podutil.IsPodReady(pod):
		return Verdict{Reason: NotReady}
	case j.minPodAge > 0 && j.now.Sub(pod.CreationTimestamp.Time) < j.minPodAge:
		return Verdict{Reason: Young}
	case isProtected(pod, j.now):
		return Verdict{Protected, doNotDisrupt}
	case slices.ContainsFunc(pod.Status.Conditions, isResize):
		return Verdict{Reason: Resizing}
	}
	return Verdict{}
}

func (j *Judge) byReplicas(pod *v1.Pod, r *Replicas) Verdict {
	switch {
	case r.rollingOut:
		return Verdict{Reason: RollingOut}
	case r.starting > 0:
		return Verdict{Reason: ReplicaUnavailable}
	// Only a budget can say that a workload which is short may be shorter still.
	case r.failing > 0 && !j.Surges(pod) && (r.available == 1 || len(j.budgetsOf(pod)) == 0):
		return Verdict{Reason: ReplicaUnavailable}
	case r.available == 1:
		return j.asOnlyReplica(pod)
	}
	return Verdict{}
}

func (j *Judge) asOnlyReplica(pod *v1.Pod) Verdict {
	if j.args.MoveOnlyReplicas {
		return Verdict{}
	}
	if !j.args.Surge {
		return Verdict{Reason: OnlyReplica}
	}
	c := j.ControllerOf(pod)
	if why := j.whyNoSurge(pod, &c); why != "" {
		return Verdict{OnlyReplica, why}
	}
	return Verdict{}
}

// activeReplicaSets counts, for each Deployment, the ReplicaSets that want pods.
func (j *Judge) activeReplicaSets() map[types.UID]int {
	if j.active == nil {
		j.active = map[types.UID]int{}
		all, _ := j.replicaSets.List(labels.Everything()) // A lister's List never fails.
		for _, set := range all {
			if parent := metav1.GetControllerOfNoCopy(set); parent != nil && ptr.Deref(set.Spec.Replicas, 0) > 0 {
				j.active[parent.UID]++
			}
		}
	}
	return j.active
}
