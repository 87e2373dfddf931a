package rebalance

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// restIntervals is how long a workload is left alone after a refused eviction, in intervals.
const restIntervals = 10

// flight is the move that is under way. It never changes.
type flight struct {
	controller
	Pod      string    `json:"pod"`
	UID      types.UID `json:"uid"`
	From     string    `json:"from"`
	To       string    `json:"to"`
	Deadline time.Time `json:"deadline"`
	// Newest is when the controller's last pod was made, by the API server's clock,
	// and Newborn are its pods of that second. Any pod since is a replacement.
	Newest  time.Time   `json:"newest"`
	Newborn []types.UID `json:"newborn"`
}

// controller is a pod's controller, at one generation of its spec.
type controller struct {
	Namespace  string                `json:"namespace"`
	Owner      metav1.OwnerReference `json:"owner"`
	Generation int64                 `json:"generation"`
}

func (f *flight) isReplacement(pod *v1.Pod) bool {
	owner, created := metav1.GetControllerOfNoCopy(pod), pod.CreationTimestamp.Time
	return owner != nil && owner.UID == f.Owner.UID && pod.Namespace == f.Namespace &&
		(created.After(f.Newest) || created.Equal(f.Newest) && !slices.Contains(f.Newborn, pod.UID))
}

func (f *flight) hasLanded(siblings []*v1.Pod) bool {
	return slices.ContainsFunc(siblings, func(pod *v1.Pod) bool { return f.isReplacement(pod) && pod.Spec.NodeName != "" })
}

func (r *rebalancer) podsOf(c controller) (pods []*v1.Pod) {
	objects, _ := r.index.ByIndex(byController, c.Namespace+"/"+string(c.Owner.UID)) // It fails only if there is no such index.
	for _, object := range objects {
		pods = append(pods, object.(*v1.Pod))
	}
	return pods
}

func (r *rebalancer) siblings(f *flight) []*v1.Pod { return r.podsOf(f.controller) }

// newFlight returns nil if the pod or its siblings have changed since the plan.
func (r *rebalancer) newFlight(move plannedMove) *flight {
	pod := move.Pod
	owner := metav1.GetControllerOf(pod)
	f := &flight{
		controller: controller{pod.Namespace, *owner, r.controllers.Get(pod.Namespace, owner).Generation},
		Pod:        pod.Name, UID: pod.UID, From: move.From.Node, To: move.To.Node,
		Deadline: time.Now().Add(r.options.ReadyTimeout),
	}
	siblings := r.siblings(f)
	if !slices.Contains(siblings, pod) || slices.ContainsFunc(siblings, func(p *v1.Pod) bool { return !moves.IsServing(p) }) {
		return nil
	}
	for _, sibling := range siblings {
		switch created := sibling.CreationTimestamp.Time; {
		case created.After(f.Newest):
			f.Newest, f.Newborn = created, []types.UID{sibling.UID}
		case created.Equal(f.Newest):
			f.Newborn = append(f.Newborn, sibling.UID)
		}
	}
	return f
}

// begin holds the room, writes the ledger and evicts, in that order: a crash between
// any two then costs at most a move of the budget.
func (r *rebalancer) begin(ctx context.Context, move plannedMove) error {
	ctx, cancel, err := r.lease.confirm(ctx)
	if err != nil {
		return err
	}
	defer cancel()
	f := r.newFlight(move)
	if f == nil {
		return nil
	}
	if r.hold.begin(f, move.Pod); r.hold.isOvertaken(move.seen) {
		r.hold.end()
		return nil
	}
	before, next := r.ledger, r.ledger
	next.Flight, next.Spent = f, slices.Clone(before.Spent)
	next.Spent.Add(time.Now())
	if err := r.save(ctx, next); err != nil {
		r.hold.end()
		return err
	}
	r.report.resume()

	err = r.evict(ctx, move.Pod)
	var answer apierrors.APIStatus
	switch {
	case err == nil:
		r.report.move(moving, move)
	case errors.As(err, &answer) && answer.Status().Code < 500:
		// A 429 is a disruption budget's answer, and a 403 may be an admission policy's.
		r.hold.end()
		r.resting[f.Owner.UID] = time.Now().Add(restIntervals * r.options.Interval)
		r.report.refusal(move.Pod, err)
		return r.save(ctx, before)
	default:
		r.report.logger.Error(err, "An eviction got no clear answer, so the move counts until its deadline", "pod", f.Namespace+"/"+f.Pod)
	}
	return nil
}

func (r *rebalancer) evict(ctx context.Context, pod *v1.Pod) error {
	// A process that was suspended can get here before the context's timer fires.
	if deadline, ok := ctx.Deadline(); ok && time.Now().After(deadline) {
		return context.DeadlineExceeded
	}
	eviction := &policyv1.Eviction{
		ObjectMeta:    metav1.ObjectMeta{Namespace: pod.Namespace, Name: pod.Name},
		DeleteOptions: &metav1.DeleteOptions{Preconditions: metav1.NewUIDPreconditions(string(pod.UID))},
	}
	// The typed client would repeat a refused eviction for minutes, while the plan goes stale.
	return r.client.CoreV1().RESTClient().Post().Namespace(pod.Namespace).Resource("pods").Name(pod.Name).
		SubResource("eviction").Body(eviction).MaxRetries(0).Do(ctx).Error()
}

// follow looks at the move under way, and ends it if it can.
func (r *rebalancer) follow(ctx context.Context) {
	f := r.ledger.Flight
	siblings, c := r.siblings(f), r.controllers.Get(f.Namespace, &f.Owner)
	var old, replacement *v1.Pod
	serving, starting := 0, 0
	for _, pod := range siblings {
		switch {
		case pod.UID == f.UID:
			old = pod
		case pod.DeletionTimestamp == nil && f.isReplacement(pod) && (replacement == nil || pod.Spec.NodeName == f.To):
			replacement = pod
		}
		if moves.IsServing(pod) {
			serving++
		} else if pod.DeletionTimestamp == nil {
			starting++
		}
	}
	late, whole := time.Now().After(f.Deadline), starting == 0 && serving >= c.Replicas
	if late || f.hasLanded(siblings) {
		r.hold.end()
	}
	switch replaced := replacement != nil && moves.IsServing(replacement); {
	case old != nil && !late: // The next move is planned on the room that this one frees.
	case old != nil && old.DeletionTimestamp == nil:
		r.land(ctx, abandoned, nil)
	case replaced && replacement.Spec.NodeName == f.To:
		r.land(ctx, completed, replacement)
	case replaced:
		r.land(ctx, astray, replacement)
	case c.Gone || whole && (late || c.Generation != f.Generation):
		r.land(ctx, unreplaced, nil)
	case late:
		r.report.pause(notReady, f.ownerReference(), fmt.Sprintf("pod %s/%s was evicted from %s, and no replacement is Ready after %v",
			f.Namespace, f.Pod, f.From, r.options.ReadyTimeout))
	}
}

// land ends the move under way.
func (r *rebalancer) land(ctx context.Context, result string, replacement *v1.Pod) {
	f, next := r.ledger.Flight, r.ledger
	r.hold.end()
	next.Flight = nil
	if result == astray || result == unreplaced {
		// Whatever caused this may do so again, and the same move would be made for ever.
		next.Barred = append(slices.Clone(next.Barred), f.controller)
	}
	if err := r.save(ctx, next); err != nil {
		r.report.pause(failing, r.store.reference(), err.Error())
		return
	}
	r.report.outcome(result, f, replacement)
	r.report.resume()
}

func (r *rebalancer) save(ctx context.Context, next ledger) error {
	err := r.store.save(ctx, next)
	if err == nil {
		r.ledger = next
	}
	return err
}

// forget drops what no longer bears on any pod.
func (r *rebalancer) forget() {
	maps.DeleteFunc(r.resting, func(_ types.UID, until time.Time) bool { return time.Now().After(until) })
	maps.DeleteFunc(r.reported, func(_ types.UID, at time.Time) bool { return time.Since(at) > time.Hour })
	r.ledger.Barred = slices.DeleteFunc(r.ledger.Barred, func(c controller) bool {
		return len(r.podsOf(c)) == 0 || r.controllers.Get(c.Namespace, &c.Owner).Generation != c.Generation
	})
}
