package rebalance

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

const (
	// restPerWork keeps planning under a twentieth of one core, however large the cluster.
	restPerWork = 20
	// chainsPerSlot is how far a search looks into the plan for moves that can start
	// beside those in progress. The next few are often of one workload.
	chainsPerSlot = 8
	// explainEvery is how often events say which hot nodes no move can help.
	explainEvery = 15 * time.Minute
)

// search starts the next moves of the plan, or in a dry run reports them.
func (r *Rebalancer) search(ctx context.Context) error {
	now := r.clock.Now()
	r.searchAt, r.idle = now.Add(r.settings.Interval), pause{}
	r.forget(now)
	if r.evicts() {
		if err := r.returnStrays(ctx); err != nil || r.freeSlots() == 0 || r.budget(now) == 0 {
			return err
		}
	}
	if r.planner.UseIsStale() {
		r.idle = pause{useStale, r.store.reference(), "half of the nodes or more have no recent measurement of use"}
		return nil
	}
	nodes, _ := r.nodes.List(labels.Everything()) // A lister's List never fails.
	all, _ := r.pods.List(labels.Everything())
	r.rules.SetOptedIn(r.optedIn(ctx, all))

	work := stopwatch{clock: r.clock}
	work.time(func() { r.planner.SetCluster(nodes, r.afterMoves(all), r.progress()) })
	defer func() {
		r.restedAt = r.clock.Now().Add(restPerWork * work.elapsed)
		if r.searchAt.Before(r.restedAt) {
			r.searchAt = r.restedAt
		}
	}()
	if !r.evicts() {
		return r.rehearse(ctx, now, &work)
	}
	return r.startNext(ctx, now, all, &work)
}

type stopwatch struct {
	clock   interface{ Now() time.Time }
	elapsed time.Duration
}

func (s *stopwatch) time(work func()) {
	began := s.clock.Now()
	work()
	s.elapsed += s.clock.Now().Sub(began)
}

// freeSlots counts a chain as one, as its moves come one after another.
func (r *Rebalancer) freeSlots() int {
	chains := sets.New[types.UID]()
	for _, m := range r.record.Moves {
		chains.Insert(m.Chain)
	}
	return max(r.settings.Concurrent-len(chains), 0)
}

// budget returns the moves that the hour allows, beside those that are queued.
func (r *Rebalancer) budget(now time.Time) int {
	left := r.record.Spent.Left(now, r.settings.PerHour)
	for _, m := range r.record.Moves {
		if m.Queued {
			left--
		}
	}
	return max(left, 0)
}

// optedIn foresees admission. A dry run that nothing has opted in to yet reports what it would do if everything had.
func (r *Rebalancer) optedIn(ctx context.Context, all []*v1.Pod) func(*v1.Pod) bool {
	namespaces, _ := r.namespaces.List(labels.SelectorFromSet(labels.Set{pods.OptInLabel: r.profile}))
	if !r.evicts() && len(namespaces) == 0 && !slices.ContainsFunc(all, func(pod *v1.Pod) bool { return pod.Spec.SchedulerName == r.profile }) {
		return func(*v1.Pod) bool { return true }
	}
	return r.optIn.Read(ctx)
}

// afterMoves returns the pods as they will be once the moves in progress have ended.
func (r *Rebalancer) afterMoves(all []*v1.Pod) []*v1.Pod {
	gone, coming := sets.New[types.UID](), []*v1.Pod{}
	for _, m := range r.record.Moves {
		if m.Surge == nil || m.Surge.Undo == "" {
			gone.Insert(m.UID)
		}
		if double := r.holds.double(m.UID); double != nil {
			coming = append(coming, double)
			if replacement := r.replacement(&m); replacement != nil {
				gone.Insert(replacement.UID)
			}
		}
	}
	for _, room := range r.record.Rooms {
		if double := r.holds.double(room.UID); double != nil {
			coming = append(coming, double)
			gone.Insert(room.UID)
		}
	}
	return append(slices.DeleteFunc(slices.Clone(all), func(pod *v1.Pod) bool { return gone.Has(pod.UID) }), coming...)
}

func (r *Rebalancer) progress() moves.Progress {
	p := moves.Progress{Busy: sets.KeySet(r.resting), Leaving: sets.New[string]()}
	for _, m := range r.record.Moves {
		p.Busy.Insert(m.Workload)
		p.Leaving.Insert(m.From)
	}
	barred := sets.New[types.UID]()
	for _, c := range r.record.Barred {
		barred.Insert(c.Owner.UID)
	}
	p.MustStay = func(pod *v1.Pod) bool {
		_, failed := r.failed[workload.Of(pod)]
		owner := metav1.GetControllerOfNoCopy(pod)
		return failed || owner != nil && barred.Has(owner.UID)
	}
	return p
}

// startNext goes through the plan, and starts what can start now.
func (r *Rebalancer) startNext(ctx context.Context, now time.Time, all []*v1.Pod, work *stopwatch) (err error) {
	seen := map[string]sets.Set[types.UID]{}
	for _, pod := range all {
		if seen[pod.Spec.NodeName] == nil {
			seen[pod.Spec.NodeName] = sets.New[types.UID]()
		}
		seen[pod.Spec.NodeName].Insert(pod.UID)
	}
	var step []moves.Move
	var objectives []float64
	freed := sets.New[string]() // by earlier moves of the plan, and so not yet
	for slots, left := r.freeSlots(), chainsPerSlot*r.settings.Concurrent; slots > 0 && left > 0 && err == nil; left-- {
		if len(step) == 0 {
			work.time(func() { step, err = r.planner.Next(ctx, now) })
			if len(step) > 0 && r.drains.defers(step, now) {
				freed.Insert(step[0].From.Node)
				step = nil
				continue
			}
			work.time(func() { objectives = r.planner.Objectives(step) })
		}
		if len(step) == 0 {
			if len(freed) == 0 && len(r.record.Moves) == 0 && err == nil {
				work.time(func() { err = r.explain(ctx, now) })
			}
			return err
		}
		chain := moves.Chain(step)
		if !r.mustWait(chain, freed) {
			slots--
			err = r.startOrWait(ctx, chain, objectives, seen)
		}
		for _, m := range chain {
			freed.Insert(m.From.Node)
		}
		step, objectives = step[len(chain):], objectives[len(chain):]
	}
	return err
}

// mustWait reports whether a chain depends on moves that have not ended. Later ones may then go first.
func (r *Rebalancer) mustWait(chain []moves.Move, freed sets.Set[string]) bool {
	return slices.ContainsFunc(chain, func(planned moves.Move) bool {
		key := workload.Of(planned.Pod)
		return freed.Has(planned.To.Node) || slices.ContainsFunc(r.record.Moves, func(m Move) bool { return m.Workload == key })
	})
}

// startOrWait keeps a chain's turn for it while its workload rests, so that the moves are the plan's.
func (r *Rebalancer) startOrWait(ctx context.Context, chain []moves.Move, objectives []float64, seen map[string]sets.Set[types.UID]) error {
	now := r.clock.Now()
	if rested := r.resting[workload.Of(chain[0].Pod)]; !rested.IsZero() {
		if rested.Before(r.searchAt) {
			r.searchAt = rested
		}
		return nil
	}
	if len(chain) > r.budget(now) || len(r.record.Moves)+len(r.record.Rooms)+len(chain) >= mostMoves {
		return nil
	}
	started, err := r.begin(ctx, chain, objectives, seen)
	if !started && now.Add(retry).Before(r.searchAt) {
		r.searchAt = now.Add(retry)
	}
	for i := 0; started && i < len(chain); i++ {
		r.planner.Made(&chain[i], now)
	}
	return err
}

// rehearse reports an hour's moves. It names a pod once an hour, and no more pods than would move.
func (r *Rebalancer) rehearse(ctx context.Context, now time.Time, work *stopwatch) (err error) {
	defer r.planner.Forget()
	var plan, step []moves.Move
	var objectives []float64
	work.time(func() {
		for len(plan) < r.settings.PerHour {
			if step, err = r.planner.Next(ctx, now); len(step) == 0 {
				break
			}
			for i := range step {
				r.planner.Made(&step[i], now)
			}
			plan = append(plan, step...)
		}
		if len(plan) == 0 && err == nil {
			err = r.explain(ctx, now)
		}
		objectives = r.planner.Objectives(plan)
	})
	if err != nil {
		return err
	}
	plan = plan[:min(len(plan), r.settings.PerHour)]
	r.report.planned(len(plan), objectives[len(plan)])
	for i := range plan {
		if _, named := r.named[plan[i].Pod.UID]; !named && len(r.named) < r.settings.PerHour {
			r.named[plan[i].Pod.UID] = now.Add(time.Hour)
			r.report.wouldMove(plan[i].Pod, describe(&plan[i], objectives[i], objectives[i+1]))
		}
	}
	return nil
}

// explain tells why a search has found no move.
func (r *Rebalancer) explain(ctx context.Context, now time.Time) error {
	if pod := r.planner.BlockedBy(); pod != nil {
		r.idle = pause{podsWaiting, pod, fmt.Sprintf("pod %s is waiting for room that a move would take", klog.KObj(pod))}
	}
	r.report.unmovable(r.planner.Unmovable(now))
	if now.Before(r.explainAt) {
		return nil
	}
	stuck, err := r.planner.Stuck(ctx, now)
	r.explainAt = now.Add(explainEvery)
	r.report.stuck(stuck)
	return err
}

// describe says what a move does, after the words "Moving" or "Would move".
func describe(m *moves.Move, before, after float64) string {
	var b strings.Builder
	fmt.Fprintf(&b, "pod %s from %s", m.Pod.Name, m.From)
	if purpose := m.Purpose(); purpose != "" {
		fmt.Fprintf(&b, ", %s,", purpose)
	}
	fmt.Fprintf(&b, " to %s", m.To)
	if m.Surge {
		b.WriteString(", with its replacement started first")
	}
	fmt.Fprintf(&b, "; the cluster's objective goes from %.1f%% to %.1f%%", 100*before, 100*after)
	return b.String()
}
