package simulator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Run replays a scenario through a scheduler. related are the objects, beside
// the scenario's Services, that plugins look up. It adds one to done for each
// arrival.
func Run(ctx context.Context, s Scheduler, sc *scenario.Scenario, related []runtime.Object, done *atomic.Int64) (*figures.Recorder, error) {
	recorder := figures.NewRecorder(sc)
	return recorder, Record(ctx, s, sc, related, done, recorder)
}

// Record is Run with a recorder that the caller has made for the scenario.
func Record(ctx context.Context, s Scheduler, sc *scenario.Scenario, related []runtime.Object, done *atomic.Int64, recorder *figures.Recorder) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := newCluster(ctx, s)
	if err != nil {
		return err
	}
	related = slices.Clone(related)
	for _, service := range sc.Services {
		related = append(related, service)
	}
	if err := c.populate(sc.Nodes, sc.Fixed, related); err != nil {
		return err
	}

	if rules := c.rules(); rules != nil {
		rules.AllowAll = !sc.Real
		rules.SetOptedIn(func(*v1.Pod) bool { return true }) // The replay gives every pod that it places to this profile.
	}

	running := map[*v1.Pod]*v1.Pod{}
	use := c.meters.replay(sc, recorder, running)
	mover, err := c.newMover(ctx, sc, use)
	if err != nil {
		return err
	}
	queue := queueOf(sc)
	for _, event := range sc.Events {
		if len(queue) > 0 && event == queue[0] {
			for _, waiting := range queue {
				c.announce(c.own(waiting.Pod, ""))
			}
		}
		if err := mover.until(ctx, event.Time); err != nil {
			return err
		}
		use.before(event.Time)
		if event.Departure {
			if placed, ok := running[event.Pod]; ok {
				if err := c.sched.Cache.RemovePod(c.logger, placed); err != nil {
					return err
				}
				delete(running, event.Pod)
				recorder.Depart(event.Pod)
				mover.depart(placed)
			}
			continue
		}
		placed, err := c.place(ctx, event.Pod)
		var fitErr *framework.FitError
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.As(err, &fitErr):
			recorder.Drop(event.Pod)
		case err != nil:
			return fmt.Errorf("pod %s/%s: %w", event.Pod.Namespace, event.Pod.Name, err)
		default:
			running[event.Pod] = placed
			recorder.Place(event.Pod, placed.Spec.NodeName)
			use.placed(placed)
			mover.arrive(event.Pod, placed)
		}
		done.Add(1)
	}
	if sc.Usage != nil { // Use goes on changing after the last event.
		if err := mover.until(ctx, sc.End()); err != nil {
			return err
		}
	}
	use.finish()
	return nil
}

// queueOf returns the last arrivals, as far as their pods were pending when the input was
// taken. Those were in the queue together. Of no other pod could a scheduler know beforehand.
func queueOf(sc *scenario.Scenario) []scenario.Event {
	isPending := func(e scenario.Event) bool {
		return !e.Departure && e.Pod.Spec.NodeName == "" && e.Pod.Status.Phase == v1.PodPending
	}
	first := len(sc.Events)
	for first > 0 && isPending(sc.Events[first-1]) {
		first--
	}
	return sc.Events[first:]
}

// Current records each pod of a snapshot's scenario on the node that its spec
// names, and a pending one as unplaced. It returns nil if all are pending.
func Current(sc *scenario.Scenario) *figures.Recorder {
	if !slices.ContainsFunc(sc.Pods, func(p *v1.Pod) bool { return p.Spec.NodeName != "" }) {
		return nil
	}
	recorder := figures.NewRecorder(sc)
	for _, pod := range sc.Pods {
		recorder.Place(pod, pod.Spec.NodeName)
	}
	if sc.Usage != nil {
		recorder.Sample(sc.End())
	}
	return recorder
}
