package rebalance

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// outcome is how a move has ended.
type outcome struct {
	result      string
	replacement *v1.Pod
	why         string
	// isFault says that the operator should look into it.
	isFault bool
}

// follow takes each move in progress one step further. It returns the first error, and
// a move that is overdue, if there is any.
func (r *Rebalancer) follow(ctx context.Context) (overdue *Move, err error) {
	defer r.syncHolds(&r.record)
	for _, listed := range slices.Clone(r.record.Moves) {
		// The end of a move breaks its chain, or gives the next one its deadline.
		current := r.record.move(listed.UID)
		if current == nil {
			continue
		}
		m := *current
		var failed error
		switch old := r.oldPod(&m); {
		case m.Queued:
			failed = r.followQueued(ctx, m)
		case m.Surge != nil && old != nil && old.DeletionTimestamp == nil:
			failed = r.followSurge(ctx, m, old)
		default:
			failed = r.followEviction(ctx, m, old)
		}
		if err == nil {
			err = failed
		}
		if still := r.record.move(m.UID); still != nil && !m.Queued && r.clock.Now().After(m.Deadline) && (m.Surge == nil || still.Surge.Undo == "") {
			overdue = &m
		}
	}
	if err == nil {
		err = r.followRooms(ctx)
	}
	return overdue, err
}

func (r *Rebalancer) followQueued(ctx context.Context, m Move) error {
	now := r.clock.Now()
	first := slices.IndexFunc(r.record.Moves, func(other Move) bool { return other.Chain == m.Chain })
	switch {
	case r.record.Moves[first].UID != m.UID:
		return nil
	case r.oldPod(&m) == nil || now.After(m.Deadline) || r.isPaused():
		return r.end(ctx, m, outcome{result: dropped})
	case now.Before(r.resting[m.Workload]) || now.Before(r.retryAt[m.UID]):
		return nil
	}
	r.retryAt[m.UID] = now.Add(retry)
	_, err := r.start(ctx, r.record.clone(), m.UID)
	return err
}

// followEviction follows a move whose pod has been evicted, or should have been.
func (r *Rebalancer) followEviction(ctx context.Context, m Move, old *v1.Pod) error {
	now, c, replacement := r.clock.Now(), r.rules.Controller(m.Namespace, &m.Owner), r.replacement(&m)
	late := now.After(m.Deadline)
	if old != nil && old.DeletionTimestamp == nil {
		// A request that got no answer has had its effect by now, or will have none.
		unanswered := !m.Began.IsZero() && !r.evicted.Has(m.UID) && now.Sub(m.Began) > 2*requestTimeout
		if late || unanswered {
			return r.end(ctx, m, outcome{result: abandoned, why: "the eviction got no answer"})
		}
		return nil
	}
	whole := replacement == nil && len(r.podsOf(m.Controller)) >= c.Replicas
	switch replaced := replacement != nil && c.IsAvailable(replacement, now); {
	case old != nil && !late: // The next move is planned on the room that this one frees.
	case replaced && replacement.Spec.NodeName == m.To:
		return r.end(ctx, m, outcome{result: completed, replacement: replacement})
	case replaced:
		return r.end(ctx, m, outcome{result: astray, replacement: replacement, isFault: true})
	case c.Gone || whole && (late || c.Generation != m.Generation):
		return r.end(ctx, m, outcome{result: unreplaced})
	}
	return nil
}

// followRooms gives up the room of a pod that has a node, is gone, or has not taken it in time.
func (r *Rebalancer) followRooms(ctx context.Context) error {
	next := r.record.clone()
	next.Rooms = slices.DeleteFunc(next.Rooms, func(room Room) bool {
		pod := r.pod(room.Namespace, room.Pod, room.UID)
		over := pod == nil || pod.Spec.NodeName != "" || pod.DeletionTimestamp != nil
		if over { // Its moves that have not started are of no use now.
			next.Moves = slices.DeleteFunc(next.Moves, func(m Move) bool { return m.Chain == room.Chain && m.Queued })
		}
		return over || !room.Deadline.IsZero() && r.clock.Now().After(room.Deadline)
	})
	if len(next.Rooms) == len(r.record.Rooms) {
		return nil
	}
	return r.save(ctx, next)
}

// end takes a move off the record, and with it the rest of its chain unless it has done its part.
func (r *Rebalancer) end(ctx context.Context, m Move, o outcome) error {
	now, next := r.clock.Now(), r.record.clone()
	freed := o.result == completed || o.result == astray || o.result == unreplaced
	next.Moves = slices.DeleteFunc(next.Moves, func(other Move) bool { return other.UID == m.UID || other.Chain == m.Chain && other.Queued && !freed })
	next.Rooms = slices.DeleteFunc(next.Rooms, func(room Room) bool { return room.Chain == m.Chain && !freed })
	// What comes next in the chain has its workload's rest, and then as long as a replacement has.
	deadline := now.Add(r.settings.Interval + r.settings.ReadyTimeout)
	if i := slices.IndexFunc(next.Moves, func(other Move) bool { return other.Chain == m.Chain && other.Queued }); i >= 0 {
		next.Moves[i].Deadline = deadline
	} else if i := slices.IndexFunc(next.Rooms, func(room Room) bool { return room.Chain == m.Chain }); i >= 0 {
		next.Rooms[i].Deadline = deadline
	}
	if !freed && !m.Queued { // Only evictions count.
		next.Spent.Refund(m.Began)
	}
	halfTraded := o.result == refused && m.Method == moves.Trade && m.Chain != m.UID
	if o.result == astray || o.result == unreplaced || o.result == undone && o.isFault || halfTraded {
		// Whatever caused this may do so again, and the same move would be made for ever.
		next.Barred = append(next.Barred, m.Controller)
	}
	if err := r.save(ctx, next); err != nil {
		return err
	}
	r.evicted.Delete(m.UID)
	r.resting[m.Workload] = now.Add(r.settings.Interval)
	if o.result == abandoned {
		r.backOff = min(max(2*r.backOff, r.settings.Interval), longestBackOff*r.settings.Interval)
		r.backOffUntil = now.Add(r.backOff)
	}
	if o.result == abandoned || o.result == refused || o.result == dropped {
		r.failed[m.Workload] = now.Add(r.backOff + restIntervals*r.settings.Interval)
	}
	r.searchAt = r.restedAt
	r.report.ended(&m, o)
	return nil
}

func (r *Rebalancer) whyOverdue(m *Move) string {
	if m.Surge != nil && !r.evicted.Has(m.UID) {
		return fmt.Sprintf("pod %s/%s is serving in place of a rollout that is not available after %v", m.Namespace, m.Pod, r.settings.ReadyTimeout)
	}
	return fmt.Sprintf("pod %s/%s was evicted from %s, and no replacement is Ready after %v", m.Namespace, m.Pod, m.From, r.settings.ReadyTimeout)
}

// forget drops what no longer bears on any pod.
func (r *Rebalancer) forget(now time.Time) {
	for _, times := range []map[workload.Key]time.Time{r.resting, r.failed} {
		maps.DeleteFunc(times, func(_ workload.Key, until time.Time) bool { return !now.Before(until) })
	}
	for _, times := range []map[types.UID]time.Time{r.retryAt, r.named} {
		maps.DeleteFunc(times, func(_ types.UID, until time.Time) bool { return now.After(until) })
	}
	r.record.Barred = slices.DeleteFunc(r.record.Barred, func(c Controller) bool {
		return len(r.podsOf(c)) == 0 || r.rules.Controller(c.Namespace, &c.Owner).Generation != c.Generation
	})
}
