// Package rebalance carries out, in the scheduler's leader, the moves that package
// moves plans: one at a time, each planned afresh from the informers.
//
// A move holds room on its target, is written to a ledger that outlives the process,
// and only then evicts. It ends when the replacement is Ready. Until then no other
// move starts, so a replacement that never becomes Ready stops them all.
package rebalance

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/kubernetes"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"
	appconfig "k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/pkg/scheduler"
	"k8s.io/kubernetes/pkg/scheduler/backend/queue"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

const (
	// poll is how often a move is looked at while it is under way. That reads only the informers.
	poll = 200 * time.Millisecond
	// restPerWork keeps planning under a twentieth of one core, however large the cluster.
	restPerWork = 20
	// requestTimeout bounds each call to the API server.
	requestTimeout = 10 * time.Second
	// takeoverTimeout bounds how long a new leader's pods wait while it reads the ledger.
	takeoverTimeout = 2 * time.Second

	byController = "gradstable.controller" // an index of the pod informer
)

// rebalancer serves the profile that sets rebalance. All but its hold belongs to one goroutine.
type rebalancer struct {
	options moves.Settings
	client  kubernetes.Interface
	planner *moves.Planner
	rules   *moves.Rules
	report  *reporter
	hold    *hold
	store   *store
	ledger  ledger
	lease   lease

	nodes       corelisters.NodeLister
	pods        corelisters.PodLister
	index       cache.Indexer
	controllers moves.Controllers
	optIn       optIn

	resting  map[types.UID]time.Time // until when a controller's pods are not asked for again
	reported map[types.UID]time.Time // when a dry run last named a pod
}

// Attach makes sched obey the rebalance argument, if one of its profiles has it, for
// as long as it leads. Call it once, before the informers start and after all else
// that wraps sched.
func Attach(ctx context.Context, sched *scheduler.Scheduler, completed *appconfig.CompletedConfig) error {
	cfg := &completed.ComponentConfig
	var profile *moves.Profile
	for _, p := range cfg.Profiles {
		switch candidate, err := moves.ProfileOf(sched.Profiles[p.SchedulerName], cfg.Profiles); {
		case err != nil:
			return err
		case candidate.Args.Rebalance == nil:
		case profile != nil:
			return fmt.Errorf("profiles %q and %q both set rebalance; only one may, or each could undo the other's moves",
				profile.Framework.ProfileName(), p.SchedulerName)
		default:
			profile = &candidate
		}
	}
	if profile == nil {
		return nil
	}
	fw, election := profile.Framework, cfg.LeaderElection
	core, leases := fw.SharedInformerFactory().Core().V1(), fw.ClientSet().CoordinationV1().Leases(election.ResourceNamespace)
	r := &rebalancer{
		options: profile.Settings(), client: fw.ClientSet(),
		store: &store{leases: leases, namespace: election.ResourceNamespace, name: election.ResourceName + "-moves"},
		lease: lease{leases: leases, name: election.ResourceName},
		nodes: core.Nodes().Lister(), pods: core.Pods().Lister(), index: core.Pods().Informer().GetIndexer(),
		controllers: moves.NewControllers(fw.SharedInformerFactory()),
		optIn:       optIn{client: fw.ClientSet(), namespaces: core.Namespaces().Lister(), scheduler: fw.ProfileName()},
		resting:     map[types.UID]time.Time{}, reported: map[types.UID]time.Time{},
	}
	if completed.LeaderElection != nil {
		r.lease.identity = completed.LeaderElection.Lock.Identity()
	}
	r.report, r.rules = newReporter(klog.FromContext(ctx), fw, r.controllers), moves.NewRules(*profile, nil)
	r.rules.Veto = r.veto
	var err error
	if r.planner, err = moves.NewPlanner(ctx, *profile, r.rules); err != nil {
		return err
	}
	if r.options.Mode == config.Evict {
		r.hold = newHold(klog.FromContext(ctx), sched)
		if err := core.Pods().Informer().AddIndexers(cache.Indexers{byController: controllerKey}); err != nil {
			return fmt.Errorf("indexing pods by controller: %w", err)
		}
	}
	leading, stop := context.WithCancel(ctx)
	sched.SchedulingQueue = &term{SchedulingQueue: sched.SchedulingQueue, start: func() { r.start(leading) }, stop: stop}
	return nil
}

func controllerKey(object any) ([]string, error) {
	if pod, ok := object.(*v1.Pod); ok {
		if owner := metav1.GetControllerOfNoCopy(pod); owner != nil {
			return []string{pod.Namespace + "/" + string(owner.UID)}, nil
		}
	}
	return nil, nil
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

func (r *rebalancer) start(ctx context.Context) {
	r.report.logger.Info("Rebalancing", "mode", r.options.Mode, "maxMovesPerHour", r.options.PerHour)
	// The last leader may have left a move half made, whose replacement is in the queue.
	takeover, cancel := context.WithTimeout(ctx, takeoverTimeout)
	defer cancel()
	_ = r.load(takeover) // The first step tries again, and reports.
	go func() {
		// Placing pods matters more than moving them, so a bug here ends only this.
		defer func() {
			if cause := recover(); cause != nil {
				r.report.logger.Error(nil, "Rebalancing has crashed", "cause", cause, "stack", string(debug.Stack()))
				r.report.pause(failing, r.store.reference(), "rebalancing has crashed, and waits for a restart; see the scheduler's log")
				if r.hold != nil {
					r.hold.end()
				}
			}
		}()
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(r.step(ctx)):
			}
		}
	}()
}

// step does what is due, and returns how long to wait before the next.
func (r *rebalancer) step(ctx context.Context) time.Duration {
	interval := r.options.Interval
	if f := r.ledger.Flight; f == nil || r.report.isPaused() {
		if err := r.load(ctx); err != nil {
			r.report.pause(failing, r.store.reference(), err.Error())
			return interval
		}
	}
	left := r.ledger.Spent.Left(time.Now(), r.options.PerHour)
	r.report.budget(left)
	if r.ledger.Flight != nil {
		if r.follow(ctx); r.report.isPaused() {
			return interval
		}
		return poll
	}
	if left == 0 && r.options.Mode == config.Evict {
		r.report.resume()
		return interval
	}

	began := time.Now()
	move, err := r.plan(ctx)
	worked := time.Since(began)
	if move != nil {
		interval, err = poll, r.begin(ctx, *move)
	}
	if err != nil && ctx.Err() == nil {
		r.report.pause(failing, r.store.reference(), err.Error())
		interval = r.options.Interval
	}
	if r.ledger.Flight != nil {
		return poll
	}
	return max(interval, restPerWork*worked)
}

// load reads the ledger, and takes up any move that is new to this process.
func (r *rebalancer) load(ctx context.Context) error {
	if r.options.Mode == config.DryRun {
		return nil
	}
	ledger, err := r.store.load(ctx)
	if err != nil {
		return err
	}
	r.ledger = ledger
	switch f := ledger.Flight; {
	case f == nil:
		r.hold.end()
	case !r.hold.isFor(f):
		if siblings := r.siblings(f); len(siblings) > 0 && time.Now().Before(f.Deadline) && !f.hasLanded(siblings) {
			r.hold.begin(f, siblings[0])
		}
	}
	return nil
}

// plan returns the move to make now, if any.
func (r *rebalancer) plan(ctx context.Context) (*plannedMove, error) {
	if r.planner.UseIsStale() {
		r.report.pause(useStale, r.store.reference(), "half of the nodes or more have no recent measurement of use")
		return nil, nil
	}
	nodes, _ := r.nodes.List(labels.Everything()) // A lister's List never fails.
	pods, _ := r.pods.List(labels.Everything())
	r.planner.SetNodes(nodes)
	r.planner.SetPods(pods)
	if pod := r.planner.WaitingForRoom(ctx); pod != nil {
		r.report.pause(podsWaiting, pod, fmt.Sprintf("pod %s is waiting for room", klog.KObj(pod)))
		return nil, nil
	}
	r.rules.OptedIn = r.optIn.read(ctx)
	r.forget()

	var plan []plannedMove
	heat := r.planner.Objective()
	for move, err := range r.planner.Cool(ctx, time.Now()) {
		if err != nil {
			return nil, err
		}
		next := plannedMove{move, heat, r.planner.Objective(), pods}
		if r.options.Mode == config.Evict {
			return &next, nil
		}
		if len(plan) == r.options.PerHour {
			break
		}
		plan, heat = append(plan, next), next.after
	}
	r.report.resume()
	if r.options.Mode == config.DryRun {
		r.rehearse(plan, heat)
	}
	return nil, nil
}

// plannedMove is a move, with the cluster's objective before and after it.
type plannedMove struct {
	moves.Move
	before, after float64
	seen          []*v1.Pod // all that the plan knew of
}

// rehearse reports an hour's moves. It names a pod once an hour, and no more pods than would move.
func (r *rebalancer) rehearse(plan []plannedMove, heat float64) {
	r.report.planned(len(plan), heat)
	for _, move := range plan {
		if _, named := r.reported[move.Pod.UID]; !named && len(r.reported) < r.options.PerHour {
			r.reported[move.Pod.UID] = time.Now()
			r.report.move(wouldMove, move)
		}
	}
}

// veto keeps the planner from pods whose moves have gone wrong.
func (r *rebalancer) veto(pod *v1.Pod) string {
	owner := metav1.GetControllerOfNoCopy(pod)
	if _, ok := r.resting[owner.UID]; ok {
		return "an eviction was refused a moment ago"
	}
	for _, bar := range r.ledger.Barred {
		if bar.Owner.UID == owner.UID && bar.Generation == r.controllers.Get(pod.Namespace, owner).Generation {
			return "a replacement did not come to its target"
		}
	}
	return ""
}
