package install

import (
	"context"
	"errors"
	"fmt"

	v1 "k8s.io/api/core/v1"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"
	appconfig "k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/backend/queue"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/rebalance"
)

// Moves makes sched obey the rebalance argument, if one of its profiles has it, for as
// long as it leads. Call it after Search, Coexist and Foresight, and before the informers start.
func Moves(ctx context.Context, sched *scheduler.Scheduler, completed *appconfig.CompletedConfig) error {
	election := completed.ComponentConfig.LeaderElection
	options := rebalance.Options{
		Cache: sched.Cache, LeaseNamespace: election.ResourceNamespace, LeaseName: election.ResourceName,
		Wake: func(gone *v1.Pod) {
			sched.SchedulingQueue.MoveAllToActiveOrBackoffQueue(klog.FromContext(ctx), framework.EventAssignedPodDelete, gone, nil, nil)
		},
	}
	if completed.LeaderElection != nil {
		options.Identity = completed.LeaderElection.Lock.Identity()
	}
	for _, profile := range completed.ComponentConfig.Profiles {
		fw := sched.Profiles[profile.SchedulerName]
		switch pl, err := PluginOf(fw); {
		case err != nil:
			return err
		case pl == nil || !pl.IsScorer() || pl.Profile.Args.Rebalance == nil:
		case options.Profile != nil:
			return fmt.Errorf("profiles %q and %q both set rebalance; only one may, or each could undo the other's moves", options.Profile.Name, profile.SchedulerName)
		default:
			options.Profile, options.Framework = pl.Profile, fw
		}
	}
	if options.Profile == nil {
		return nil
	}
	r, err := rebalance.New(ctx, options)
	if err != nil {
		return err
	}
	steer(sched, r.Holds())
	OnLeading(ctx, sched, func(leading context.Context) {
		r.TakeOver(leading)
		go r.Run(leading)
	})
	return nil
}

// steer sends a pod to the room that is held for it.
func steer(sched *scheduler.Scheduler, holds *rebalance.Holds) {
	next, schedulePod := sched.NextEntity, sched.SchedulePod
	sched.NextEntity = func(logger klog.Logger) (framework.QueuedEntityInfo, error) {
		entity, err := next(logger)
		// The other kind is a pod group, whose pods never move.
		if info, ok := entity.(*framework.QueuedPodInfo); ok && info != nil && info.Pod != nil {
			holds.MakeWay(info.Pod)
		}
		return entity, err
	}
	sched.SchedulePod = func(ctx context.Context, fw framework.Framework, cycle fwk.CycleState, info *framework.QueuedPodInfo) (scheduler.ScheduleResult, error) {
		if node := holds.NodeFor(info.Pod); node != "" {
			info = info.DeepCopy()
			info.Pod.Status.NominatedNodeName = node
		}
		result, err := schedulePod(ctx, fw, cycle, info)
		if _, unschedulable := errors.AsType[*framework.FitError](err); unschedulable && holds.Yield(info.Pod) {
			// Any other error has the pod tried again, with nothing preempted.
			err = errors.New("trying again with the room that was held for a move")
		}
		return result, err
	}
}

// OnLeading calls start when sched begins to lead, before it schedules a pod. The context
// that start is given ends when sched stops.
func OnLeading(ctx context.Context, sched *scheduler.Scheduler, start func(context.Context)) {
	leading, stop := context.WithCancel(ctx)
	sched.SchedulingQueue = &term{SchedulingQueue: sched.SchedulingQueue, start: func() { start(leading) }, stop: stop}
}

// term follows the scheduler's time as leader, which is when its queue runs.
type term struct {
	queue.SchedulingQueue
	start, stop func()
}

func (t *term) Run(logger klog.Logger) {
	t.start()
	t.SchedulingQueue.Run(logger)
}

func (t *term) Close() {
	t.stop()
	t.SchedulingQueue.Close()
}
