package rebalance

import (
	"context"
	"errors"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

const (
	// restIntervals is how long a workload is left alone after a failed eviction, in intervals.
	restIntervals = 10
	// longestBackOff, in intervals, bounds the doubling wait after errors of the Eviction API.
	longestBackOff = 8
)

// begin holds the room for a chain of moves, and starts the first. It reports false if the
// cluster has changed since the plan. Seen are the pods that the plan knew on their nodes.
func (r *Rebalancer) begin(ctx context.Context, chain []moves.Move, objectives []float64, seen map[string]sets.Set[types.UID]) (bool, error) {
	next := r.record.clone()
	for i := range chain {
		planned := &chain[i]
		pod := planned.Pod
		if r.pod(pod.Namespace, pod.Name, pod.UID) != pod {
			return false, nil
		}
		next.Moves = append(next.Moves, Move{
			Controller: Controller{Namespace: pod.Namespace, Owner: *metav1.GetControllerOf(pod)},
			Workload:   workload.Of(pod), Method: planned.Method,
			Pod: pod.Name, UID: pod.UID, From: planned.From.Node, To: planned.To.Node,
			Note:  describe(planned, objectives[i], objectives[i+1]),
			Chain: chain[0].Pod.UID, Queued: true,
		})
	}
	if waiting := chain[0].For; waiting != nil {
		next.Rooms = append(next.Rooms, Room{Namespace: waiting.Namespace, Pod: waiting.Name, UID: waiting.UID, Node: chain[0].From.Node, Chain: chain[0].Pod.UID})
	}
	// Once the room is held no other pod can take it, but one may have done so already.
	r.syncHolds(&next)
	defer r.syncHolds(&r.record)
	for _, planned := range chain {
		if r.holds.isOvertaken(planned.To.Node, seen[planned.To.Node]) {
			return false, nil
		}
	}
	return r.start(ctx, next, chain[0].Pod.UID)
}

// start starts one of a record's queued moves, unless its pod may no longer move. It writes
// the record before it touches the pod, so that a new leader can always go on from there.
func (r *Rebalancer) start(ctx context.Context, next Record, uid types.UID) (bool, error) {
	ctx, cancel, err := r.lease.confirm(ctx)
	if err != nil {
		return false, err
	}
	defer cancel()
	m, now := next.move(uid), r.clock.Now()
	pod := r.oldPod(m)
	if pod == nil || !r.mayStart(m, now) {
		return false, nil
	}
	judge, replicas := r.rules.At(now), r.indexed(m.Workload.String())
	node, err := r.holds.cache.GetNode(m.From)
	if err != nil || len(replicas) == 0 || !judge.Check(pod, node, new(judge.Count(replicas))).MayMove() {
		return false, nil
	}

	note, c := m.Note, judge.ControllerOf(pod)
	m.Queued, m.Note, m.Generation = false, "", c.Generation
	m.Began, m.Deadline = now, now.Add(r.settings.ReadyTimeout)
	m.noteSiblings(r.podsOf(m.Controller))
	if judge.Surges(pod) {
		m.Surge = newSurge(pod, &c, available(replicas, &c, now))
	}
	next.Spent.Add(now)
	if err := r.save(ctx, next); err != nil {
		return false, err
	}
	if m.Surge != nil {
		r.report.started(m, note)
		return true, r.release(ctx, m)
	}
	err = r.evict(ctx, m)
	if err == nil {
		r.report.started(m, note)
		return true, nil
	}
	return false, r.evictionFailed(ctx, *m, err)
}

func (r *Rebalancer) evict(ctx context.Context, m *Move) error {
	// A process that was suspended can get here before the context's timer fires.
	if deadline, ok := ctx.Deadline(); ok && time.Now().After(deadline) {
		return context.DeadlineExceeded
	}
	eviction := &policyv1.Eviction{
		ObjectMeta:    metav1.ObjectMeta{Namespace: m.Namespace, Name: m.Pod},
		DeleteOptions: &metav1.DeleteOptions{Preconditions: metav1.NewUIDPreconditions(string(m.UID))},
	}
	// The typed client would repeat a refused eviction for minutes, while the plan goes stale.
	err := r.client.CoreV1().RESTClient().Post().Namespace(m.Namespace).Resource("pods").Name(m.Pod).
		SubResource("eviction").Body(eviction).MaxRetries(0).Do(ctx).Error()
	if err == nil {
		r.evicted.Insert(m.UID)
		r.backOff = 0
		r.report.evicted()
	}
	return err
}

// evictionFailed ends a move whose eviction has surely not happened.
func (r *Rebalancer) evictionFailed(ctx context.Context, m Move, cause error) error {
	var answer apierrors.APIStatus
	answered := errors.As(cause, &answer) && !apierrors.IsTimeout(cause)
	switch {
	case answered && answer.Status().Code < 500:
		// A 429 is a disruption budget's answer, and a 403 may be an admission policy's.
		return r.end(ctx, m, outcome{result: refused, why: cause.Error(), isFault: apierrors.IsForbidden(cause)})
	case answered && r.stillRuns(ctx, &m):
		return r.end(ctx, m, outcome{result: abandoned, why: cause.Error()})
	}
	r.report.logger.Error(cause, "An eviction got no clear answer, so the move counts until its pod shows what happened", "pod", klog.KRef(m.Namespace, m.Pod))
	return nil
}

// stillRuns asks the API server, as the informer may lag. A scheduler may list pods, but not get one.
func (r *Rebalancer) stillRuns(ctx context.Context, m *Move) bool {
	list, err := r.client.CoreV1().Pods(m.Namespace).List(ctx, metav1.SingleObject(metav1.ObjectMeta{Name: m.Pod}))
	return err == nil && slices.ContainsFunc(list.Items, func(pod v1.Pod) bool { return pod.UID == m.UID && pod.DeletionTimestamp == nil })
}

// syncHolds holds the room that a record still needs, and gives up all other.
func (r *Rebalancer) syncHolds(record *Record) {
	now, wanted := r.clock.Now(), sets.New[types.UID]()
	for _, m := range record.Moves {
		if like := r.stillComing(&m, now); like != nil {
			wanted.Insert(m.UID)
			r.holds.hold(m.UID, m.To, func() *v1.Pod { return r.rules.Replacement(like) }, m.isReplacement)
		}
	}
	for _, room := range record.Rooms {
		if pod := r.pod(room.Namespace, room.Pod, room.UID); pod != nil {
			wanted.Insert(room.UID)
			r.holds.hold(room.UID, room.Node, func() *v1.Pod { return pod }, func(other *v1.Pod) bool { return other.UID == room.UID })
		}
	}
	r.holds.keepOnly(wanted)
}

// stillComing returns a pod like the replacement that a move waits to have placed, or nil if it waits for none.
func (r *Rebalancer) stillComing(m *Move, now time.Time) *v1.Pod {
	replacement := r.replacement(m)
	if !m.Queued && now.After(m.Deadline) || m.Surge != nil && m.Surge.Undo != "" || replacement != nil && replacement.Spec.NodeName != "" {
		return nil
	}
	// A pod in mid-surge has lost a label and its controller, so it is the last resort.
	old := r.oldPod(m)
	alike := slices.DeleteFunc(append([]*v1.Pod{replacement, old}, r.podsOf(m.Controller)...), func(pod *v1.Pod) bool {
		return pod == nil || pod.Labels[surgeHashLabel] != ""
	})
	if len(alike) > 0 {
		return alike[0]
	}
	if old == nil {
		return r.holds.double(m.UID)
	}
	return old
}

// mayStart lets a chain that has begun go on when its window closes.
func (r *Rebalancer) mayStart(m *Move, now time.Time) bool {
	reason := r.whyStopped(now).reason
	return reason == "" || reason == outsideWindow && m.Chain != m.UID
}
