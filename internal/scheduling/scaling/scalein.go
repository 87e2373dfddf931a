package scaling

import (
	"context"
	"time"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/util/flowcontrol"
	"k8s.io/utils/clock"
)

const (
	// firstToGo is a deletion cost just under the default of 0. A pod that someone else
	// has made cheaper still goes before it.
	firstToGo = "-1"
	// costOwner repeats a cost that was set here, to tell it from someone else's.
	costOwner = "gradstable.github.io/pod-deletion-cost"
	// SettleFor is how long a node must have been spare, or not, before its pods are
	// written to. An HPA waits five minutes before it scales in, so this is in time.
	SettleFor = 30 * time.Second
	// Each write goes to every watcher of pods. These allow a node's pods at once, and
	// then a fraction of what one kubelet may send.
	writeBurst, writesPerSecond = 50, 1
)

// ScaleIn has ReplicaSets delete their pods on spare nodes first, so that those
// nodes empty with no eviction.
type ScaleIn struct {
	client    kubernetes.Interface
	scheduler string
	clock     clock.PassiveClock
	settleFor time.Duration
	writes    flowcontrol.PassiveRateLimiter

	// since tells when a node in some state was first seen with pods that are marked otherwise.
	since map[nodeState]time.Time
}

type nodeState struct {
	name  string
	spare bool
}

// NewScaleIn returns a ScaleIn for the pods of one scheduler.
func NewScaleIn(clock clock.PassiveClock, client kubernetes.Interface, scheduler string, settleFor time.Duration) *ScaleIn {
	writes := flowcontrol.NewTokenBucketPassiveRateLimiterWithClock(writesPerSecond, writeBurst, clock)
	return &ScaleIn{client: client, scheduler: scheduler, clock: clock, settleFor: settleFor, writes: writes}
}

// Sync marks the pods that are on spare nodes, and unmarks the others.
func (s *ScaleIn) Sync(ctx context.Context, pods []*v1.Pod, spare sets.Set[string]) error {
	// A mark changes nothing unless the ReplicaSet has a pod elsewhere.
	elsewhere := sets.New[types.UID]()
	for _, pod := range pods {
		if owner := s.replicaSetOf(pod); owner != "" && !spare.Has(pod.Spec.NodeName) {
			elsewhere.Insert(owner)
		}
	}
	now, since := s.clock.Now(), map[nodeState]time.Time{}
	var due []*v1.Pod
	for _, pod := range pods {
		node := nodeState{pod.Spec.NodeName, spare.Has(pod.Spec.NodeName)}
		cost, hasCost := pod.Annotations[v1.PodDeletionCost]
		ours := hasCost && cost == pod.Annotations[costOwner]
		toMark := !hasCost && node.spare && elsewhere.Has(s.replicaSetOf(pod))
		toUnmark := ours && !node.spare && s.replicaSetOf(pod) != ""
		if !toMark && !toUnmark {
			continue
		}
		if since[node] = s.since[node]; since[node].IsZero() {
			since[node] = now
		}
		if now.Sub(since[node]) >= s.settleFor {
			due = append(due, pod)
		}
	}
	s.since = since
	for _, pod := range due {
		if !s.writes.TryAccept() {
			break
		}
		if err := s.mark(ctx, pod, spare.Has(pod.Spec.NodeName)); err != nil {
			return err
		}
	}
	return nil
}

// replicaSetOf returns the ReplicaSet of one of the scheduler's running pods, or "".
func (s *ScaleIn) replicaSetOf(pod *v1.Pod) types.UID {
	owner := metav1.GetControllerOfNoCopy(pod)
	if owner == nil || owner.Kind != "ReplicaSet" || pod.Spec.SchedulerName != s.scheduler || pod.Spec.NodeName == "" || pod.DeletionTimestamp != nil {
		return ""
	}
	return owner.UID
}

func (s *ScaleIn) mark(ctx context.Context, pod *v1.Pod, first bool) error {
	var cost *string // Null takes an annotation away.
	if first {
		cost = new(firstToGo)
	}
	patch := encode(map[string]any{"metadata": map[string]any{
		"resourceVersion": pod.ResourceVersion, // Someone else may just have set a cost.
		"annotations":     map[string]*string{v1.PodDeletionCost: cost, costOwner: cost},
	}})
	_, err := s.client.CoreV1().Pods(pod.Namespace).Patch(ctx, pod.Name, types.MergePatchType, patch, metav1.PatchOptions{})
	if apierrors.IsConflict(err) {
		return nil
	}
	return unlessGone(err)
}
