// Package rebalance carries out, in the scheduler's leader, the moves that package moves plans.
//
// It is a state machine that takes one Step at a time. A move holds room on its new node, is
// written to a record that outlives the process, and only then touches its pod. It ends when
// the replacement is available and the old pod has gone. Each Step reads from the informers
// what has come of every move, so a new leader goes on where the last one stopped.
package rebalance

import (
	"context"
	"fmt"
	"runtime/debug"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/kubernetes"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/client-go/tools/cache"
	"k8s.io/klog/v2"
	schedulercache "k8s.io/kubernetes/pkg/scheduler/backend/cache"
	"k8s.io/kubernetes/pkg/scheduler/framework"
	"k8s.io/utils/clock"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/optin"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// PausedAnnotation keeps any move from starting while it is "true" on the namespace of the scheduler's lease.
const PausedAnnotation = "gradstable.github.io/paused"

const (
	// poll is the time between Steps. Most read only the informers.
	poll = 200 * time.Millisecond
	// retry is the time between attempts at one request.
	retry = time.Second
	// requestTimeout bounds each call to the API server.
	requestTimeout = 10 * time.Second
	// takeoverTimeout bounds how long a new leader's pods wait while it reads the record.
	takeoverTimeout = 2 * time.Second
)

// Options is what a Rebalancer needs of its scheduler.
type Options struct {
	// Profile sets rebalance, and Framework is its own.
	Profile   *cluster.Profile
	Framework framework.Framework
	Cache     schedulercache.Cache
	// Wake has the pods that wait for room tried again, now that one has left its node.
	Wake func(gone *v1.Pod)
	// The scheduler's lease, and as whom it holds that. Identity is empty without leader election.
	LeaseNamespace, LeaseName, Identity string
}

// Rebalancer serves one profile. All but its Holds belongs to one goroutine.
type Rebalancer struct {
	profile  string
	settings moves.Settings
	clock    clock.PassiveClock
	client   kubernetes.Interface
	planner  *moves.Planner
	rules    *pods.Rules
	optIn    optin.Forecast
	report   *reporter
	holds    *Holds
	store    *store
	lease    lease

	nodes      corelisters.NodeLister
	namespaces corelisters.NamespaceLister
	pods       corelisters.PodLister
	index      cache.Indexer

	record Record
	// trouble is the last error, after which the record is read again at reloadAt.
	trouble  error
	reloadAt time.Time
	// The next search is at searchAt, or if a move ends at restedAt. Idle is what the last one ran into.
	searchAt, restedAt time.Time
	idle               pause
	crashed            bool
	backOff            time.Duration
	backOffUntil       time.Time
	explainAt          time.Time

	drains  drains
	resting map[workload.Key]time.Time // until when a workload rests after a move
	failed  map[workload.Key]time.Time // until when it is not planned for
	evicted sets.Set[types.UID]        // by this process, of the moves in progress
	retryAt map[types.UID]time.Time    // of a request for some pod
	named   map[types.UID]time.Time    // until when a dry run does not name a pod again
}

// New returns a Rebalancer that has not started. Call it before the informers start.
func New(ctx context.Context, o Options) (*Rebalancer, error) {
	logger, client, core := klog.FromContext(ctx), o.Framework.ClientSet(), o.Profile.Informers.Core().V1()
	leases := client.CoordinationV1().Leases(o.LeaseNamespace)
	r := &Rebalancer{
		profile:  o.Profile.Name,
		settings: moves.SettingsOf(o.Profile.Args.Rebalance),
		clock:    o.Profile.Clock,
		client:   client,
		rules:    o.Profile.Rules,
		optIn:    optin.Forecast{Client: client, Namespaces: core.Namespaces().Lister(), Scheduler: o.Profile.Name},
		report:   newReporter(logger, o.Framework, o.Profile.Rules),
		holds:    &Holds{logger: logger, cache: o.Cache, wake: o.Wake, rooms: map[types.UID]*heldRoom{}},
		store:    &store{leases: leases, namespace: o.LeaseNamespace, name: o.LeaseName + RecordSuffix},
		lease:    lease{leases: leases, name: o.LeaseName, identity: o.Identity},

		nodes:      core.Nodes().Lister(),
		namespaces: core.Namespaces().Lister(),
		pods:       core.Pods().Lister(),
		index:      core.Pods().Informer().GetIndexer(),

		resting: map[workload.Key]time.Time{},
		failed:  map[workload.Key]time.Time{},
		evicted: sets.New[types.UID](),
		retryAt: map[types.UID]time.Time{},
		named:   map[types.UID]time.Time{},
	}
	if target := o.Profile.Args.Consolidate; target != nil && target.SteerScaleIn {
		r.drains = drains{patience: drainIntervals * r.settings.Interval, byNode: map[string]drain{}}
	}
	var err error
	if r.planner, err = moves.NewPlanner(ctx, o.Profile, o.Framework); err != nil {
		return nil, err
	}
	r.planner.NodeIsComing = func(pod *v1.Pod) bool { return r.nodeIsComing(ctx, pod) }
	if r.evicts() {
		if err := core.Pods().Informer().AddIndexers(cache.Indexers{indexName: indexKeys}); err != nil {
			return nil, fmt.Errorf("indexing pods by controller: %w", err)
		}
	}
	return r, nil
}

// Holds must hear of each pod that the scheduler tries.
func (r *Rebalancer) Holds() *Holds { return r.holds }

func (r *Rebalancer) evicts() bool { return r.settings.Mode == config.Evict }

// TakeOver holds the room for the moves that the last leader left, whose replacements may be
// in the queue. Call it before the first pod is scheduled.
func (r *Rebalancer) TakeOver(ctx context.Context) {
	r.report.logger.Info("Rebalancing", "mode", r.settings.Mode, "maxMovesPerHour", r.settings.PerHour)
	ctx, cancel := context.WithTimeout(ctx, takeoverTimeout)
	defer cancel()
	r.trouble = r.load(ctx) // The first Step tries again, and reports.
}

// Run takes Steps until ctx ends.
func (r *Rebalancer) Run(ctx context.Context) {
	for {
		r.Step(ctx)
		select {
		case <-ctx.Done():
			return
		case <-time.After(poll):
		}
	}
}

// Step does what is due.
func (r *Rebalancer) Step(ctx context.Context) {
	// Placing pods matters more than moving them, so a bug here ends only the search for new moves.
	defer func() {
		if cause := recover(); cause != nil && !r.crashed {
			r.crashed = true
			r.report.logger.Error(nil, "Rebalancing has crashed", "cause", cause, "stack", string(debug.Stack()))
			r.holds.keepOnly(nil)
			r.report.setPause(r.whyStopped(r.clock.Now()))
		}
	}()
	stopped, err := r.advance(ctx)
	if err != nil && ctx.Err() == nil {
		r.trouble, r.reloadAt = err, r.clock.Now().Add(min(r.settings.Interval, requestTimeout))
	}
	if r.trouble != nil {
		stopped = pause{failing, r.store.reference(), r.trouble.Error()}
	}
	r.report.setPause(stopped)
	r.report.progress(len(r.record.Moves), r.record.Spent.Left(r.clock.Now(), r.settings.PerHour))
}

func (r *Rebalancer) advance(ctx context.Context) (pause, error) {
	now := r.clock.Now()
	if r.trouble != nil && now.Before(r.reloadAt) {
		return pause{}, nil
	}
	// An operator may have deleted the record.
	if r.trouble != nil || len(r.record.Moves) == 0 && !now.Before(r.searchAt) && r.whyStopped(now).reason == "" {
		if err := r.load(ctx); err != nil {
			return pause{}, err
		}
	}
	r.trouble = nil
	overdue, err := r.follow(ctx)
	if err != nil {
		return pause{}, err
	}
	if stopped := r.whyStopped(now); stopped.reason != "" {
		return stopped, nil
	}
	if overdue != nil {
		return pause{notReady, overdue.ownerReference(), r.whyOverdue(overdue)}, nil
	}
	if !now.Before(r.searchAt) {
		err = r.search(ctx)
	}
	return r.idle, err
}

// whyStopped returns what keeps any move from starting, if anything.
func (r *Rebalancer) whyStopped(now time.Time) pause {
	record := r.store.reference()
	switch {
	case r.isPaused():
		return pause{byOperator, record, fmt.Sprintf("namespace %s is annotated %s", r.store.namespace, PausedAnnotation)}
	case r.crashed:
		return pause{failing, record, "rebalancing has crashed, and waits for a restart; see the scheduler's log"}
	case now.Before(r.backOffUntil):
		return pause{failing, record, "the Eviction API has failed, and will be tried again"}
	case !r.settings.InWindow(now):
		return pause{outsideWindow, record, "it is outside the windows"}
	}
	return pause{}
}

func (r *Rebalancer) isPaused() bool {
	namespace, err := r.namespaces.Get(r.store.namespace)
	return err == nil && namespace.Annotations[PausedAnnotation] == "true"
}

// load reads the record, and takes up any move that is new to this process.
func (r *Rebalancer) load(ctx context.Context) error {
	if !r.evicts() {
		return nil
	}
	if err := r.store.load(ctx, &r.record); err != nil {
		return err
	}
	for i := range r.record.Moves {
		m := &r.record.Moves[i]
		if siblings := r.podsOf(m.Controller); m.Workload == (workload.Key{}) && len(siblings) > 0 {
			m.Workload = workload.Of(siblings[0])
		}
	}
	r.syncHolds(&r.record)
	return nil
}

func (r *Rebalancer) save(ctx context.Context, next Record) error {
	if err := r.store.save(ctx, next); err != nil {
		return err
	}
	r.record = next
	r.syncHolds(&r.record)
	return nil
}
