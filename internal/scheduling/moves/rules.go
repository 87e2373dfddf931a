package moves

import (
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	policylisters "k8s.io/client-go/listers/policy/v1"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"
	"k8s.io/kubernetes/pkg/apis/scheduling"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
)

// Why a pod may not move.
const (
	nodeBound     = "it belongs to its node"
	ownerless     = "no controller would replace it"
	otherOwner    = "its controller's kind is not in ownerKinds"
	otherSchedule = "its replacement would go to another scheduler"
	critical      = "it is system-critical"
	terminating   = "it is terminating"
	unready       = "it is not ready"
	young         = "it is younger than minPodAge"
	annotated     = "an annotation asks not to evict it"
	localData     = "it has local data"
	deviceClaims  = "it has device claims"
	grouped       = "it is one of a pod group"
	resizing      = "it is being resized"
	onlyReplica   = "it is its workload's only replica"
	replicaAway   = "another replica is missing or not ready"
	rollingOut    = "its workload is in mid-rollout"
	overBudget    = "its disruption budget allows no eviction"
)

const (
	// OptInLabel sends a namespace's new pods to a scheduler, by the shipped admission policy.
	OptInLabel = "gradstable.github.io/scheduler"
	// With this annotation and value, that policy has left a pod to the default scheduler.
	optIn, keptForDevices = "gradstable.github.io/opt-in", "kept-for-its-devices"
)

// Annotations are those of a pod that the Rules read.
var Annotations = append([]string{v1.MirrorPodAnnotationKey, optIn}, spares.PodAnnotations...)

// Rules say which pods may be evicted.
type Rules struct {
	// OptedIn reports whether admission would send the profile a new pod like this
	// one, if it asked for the default scheduler.
	OptedIn func(*v1.Pod) bool
	// Veto, if set, may give a further reason to leave a pod alone.
	Veto func(*v1.Pod) string

	options     Settings
	scheduler   string
	controllers Controllers
	budgets     policylisters.PodDisruptionBudgetLister
}

// NewRules returns the rules of a profile that sets rebalance.
func NewRules(profile Profile, optedIn func(*v1.Pod) bool) *Rules {
	informers := profile.Framework.SharedInformerFactory()
	return &Rules{
		OptedIn: optedIn, options: profile.Settings(), scheduler: profile.Framework.ProfileName(),
		controllers: NewControllers(informers), budgets: informers.Policy().V1().PodDisruptionBudgets().Lister(),
	}
}

// judge applies the Rules at one moment, and remembers its verdicts. A nil judge allows all.
type judge struct {
	*Rules
	now       time.Time
	verdicts  map[*resident]string
	workloads map[*workload]string
	active    map[types.UID]int
	guards    map[string][]guard // by namespace
}

// guard is a PodDisruptionBudget.
type guard struct {
	selector labels.Selector
	allows   bool
}

func (r *Rules) at(now time.Time) *judge {
	if r == nil {
		return nil
	}
	return &judge{Rules: r, now: now, verdicts: map[*resident]string{}, workloads: map[*workload]string{}, guards: map[string][]guard{}}
}

// pin says why a pod may not be evicted, or is empty.
func (j *judge) pin(r *resident) string {
	if j == nil {
		return ""
	}
	verdict, known := j.verdicts[r]
	if !known {
		for _, rule := range []func(*resident) string{j.byOwner, j.bySpec, j.byState, j.byWorkload, j.byBudget} {
			if verdict = rule(r); verdict != "" {
				break
			}
		}
		j.verdicts[r] = verdict
	}
	return verdict
}

// isSettling reports whether a host is about to cool by itself. A pod that is past
// its grace period may never go, and is not waited for.
func (j *judge) isSettling(h *host) bool {
	return j != nil && slices.ContainsFunc(h.residents, func(r *resident) bool {
		gone := r.GetPod().DeletionTimestamp
		return gone != nil && gone.After(j.now)
	})
}

func (j *judge) byOwner(r *resident) string {
	pod := r.GetPod()
	owner := metav1.GetControllerOfNoCopy(pod)
	if mirror.Pinned(pod) {
		return nodeBound
	}
	if owner == nil {
		return ownerless
	}
	c := j.controllers.Get(pod.Namespace, owner)
	next := pod // The pod itself is the best guess at a template that is not known.
	if c.template != nil {
		next = new(*pod)
		next.Labels, next.Spec.SchedulerName = c.template.Labels, c.template.Spec.SchedulerName
	}
	switch name := next.Spec.SchedulerName; {
	case c.Gone:
		return ownerless
	case !c.Known && !slices.Contains(j.options.OwnerKinds, owner.Kind):
		return otherOwner
	case c.template != nil && c.template.Spec.NodeName != "":
		return nodeBound
	case name != j.scheduler && (name != v1.DefaultSchedulerName || pod.Annotations[optIn] == keptForDevices || !j.OptedIn(next)):
		return otherSchedule
	}
	return ""
}

func (j *judge) bySpec(r *resident) string {
	pod := r.GetPod()
	switch {
	case spares.AsksToStay(pod):
		return annotated
	case corev1helpers.PodPriority(pod) >= scheduling.SystemCriticalPriority,
		pod.Spec.PriorityClassName == scheduling.SystemClusterCritical, pod.Spec.PriorityClassName == scheduling.SystemNodeCritical:
		return critical
	case len(pod.Spec.ResourceClaims) > 0 || pod.Status.ExtendedResourceClaimStatus != nil:
		return deviceClaims
	case pod.Spec.SchedulingGroup != nil:
		return grouped
	case !j.options.MoveLocalData && spares.HasLocalData(pod):
		return localData
	}
	return ""
}

func (j *judge) byState(r *resident) string {
	pod := r.GetPod()
	isResize := func(c v1.PodCondition) bool { return c.Type == v1.PodResizePending || c.Type == v1.PodResizeInProgress }
	switch {
	case pod.DeletionTimestamp != nil:
		return terminating
	case !podutil.IsPodReady(pod):
		return unready
	case j.options.MinPodAge > 0 && j.now.Sub(pod.CreationTimestamp.Time) < j.options.MinPodAge:
		return young
	case slices.ContainsFunc(pod.Status.Conditions, isResize):
		return resizing
	case j.Veto != nil:
		return j.Veto(pod)
	}
	return ""
}

func (j *judge) byWorkload(r *resident) string {
	verdict, known := j.workloads[r.workload]
	if !known {
		verdict = j.judgeWorkload(r)
		j.workloads[r.workload] = verdict
	}
	return verdict
}

func (j *judge) judgeWorkload(r *resident) string {
	owner := metav1.GetControllerOfNoCopy(r.GetPod())
	c := j.controllers.Get(r.workload.namespace, owner)
	if j.active == nil {
		j.active = j.controllers.activeReplicaSets()
	}
	revision := c.revision
	if revision == "" {
		revision = r.GetPod().Labels[appsv1.ControllerRevisionHashLabelKey]
	}
	ready, mixed := 0, c.Parent != nil && j.active[c.Parent.UID] > 1
	for sibling := range r.workload.pods {
		pod := sibling.GetPod()
		mixed = mixed || metav1.GetControllerOfNoCopy(pod).Name != owner.Name || pod.Labels[appsv1.ControllerRevisionHashLabelKey] != revision
		if IsServing(pod) {
			ready++
		}
	}
	switch {
	case mixed:
		return rollingOut
	case ready < max(len(r.workload.pods), c.Replicas):
		return replicaAway
	case ready == 1 && !j.options.MoveOnlyReplicas:
		return onlyReplica
	}
	return ""
}

// IsServing reports whether a pod is Ready and not on its way out.
func IsServing(pod *v1.Pod) bool { return pod.DeletionTimestamp == nil && podutil.IsPodReady(pod) }

// byBudget foresees the Eviction API's answer. A plan's moves come one after
// another, so a budget that allows one allows them all.
func (j *judge) byBudget(r *resident) string {
	pod := r.GetPod()
	guards, known := j.guards[pod.Namespace]
	if !known {
		budgets, _ := j.budgets.PodDisruptionBudgets(pod.Namespace).List(labels.Everything()) // A lister's List never fails.
		for _, b := range budgets {
			if selector, err := metav1.LabelSelectorAsSelector(b.Spec.Selector); err == nil {
				guards = append(guards, guard{selector, b.Status.DisruptionsAllowed > 0 && b.Status.ObservedGeneration >= b.Generation})
			}
		}
		j.guards[pod.Namespace] = guards
	}
	covered := false
	for _, g := range guards {
		if g.selector.Matches(labels.Set(pod.Labels)) {
			if covered || !g.allows { // The API refuses a pod that is under two budgets.
				return overBudget
			}
			covered = true
		}
	}
	return ""
}
