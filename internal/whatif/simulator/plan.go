package simulator

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Planning is a request for a plan of moves.
type Planning struct {
	// State has the running pods as its Fixed ones, and the pending ones as its Pods.
	State   *scenario.Scenario
	Related []runtime.Object
	// MaxMoves may be 0. Thorough spends them as long as moves help, however little.
	MaxMoves int
	Thorough bool
	// Unlocks asks, under a target, what would free more nodes.
	Unlocks bool
	// Prices, if not nil, replace those of the arguments.
	Prices *prices.Table
	// AssumeOptIn treats every namespace as opted in.
	AssumeOptIn bool
	Now         time.Time
	// Notes hears of what had to be assumed.
	Notes *note.List
}

// leastMargin is how far a thorough plan narrows a margin that nobody has stated. Use
// wavers, so a plan by use keeps its own.
const leastMargin = 0.0025

// Plan runs the scheduler's planner to its end. The options of the profile's rebalance
// argument apply, but not its mode and its budget.
func Plan(ctx context.Context, s Scheduler, p Planning) (*moves.Plan, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, err
	}
	plan, err := planner.Plan(ctx, p.Now)
	if err == nil && plan.Outcome != nil && p.Unlocks {
		plan.Unlocks, err = planner.Unlocks(ctx, p.Now)
	}
	return plan, err
}

func (p Planning) planner(ctx context.Context, s Scheduler) (*moves.Planner, error) {
	statesMargin := false
	s, err := s.WithArgs(func(args *config.GradStableArgs) {
		args.Rebalance = cmp.Or(args.Rebalance, &config.Rebalance{})
		args.Rebalance.Mode = config.DryRun
		statesMargin = args.Rebalance.Margin != nil
	})
	if err != nil {
		return nil, err
	}
	c, err := newCluster(ctx, s)
	if err != nil {
		return nil, err
	}
	if c.plugin == nil {
		return nil, fmt.Errorf("profile %q does not enable %s, so it has no plan", s.Profile, plugin.Name)
	}
	if err := c.populate(nil, nil, p.Related); err != nil {
		return nil, err
	}
	if use := p.State.Usage; use != nil {
		c.meters.know(use.Live)
	}
	if p.Prices != nil {
		c.plugin.Profile.Prices.Store(p.Prices)
	}
	rules := c.plugin.Profile.Rules
	rules.AllowAll = !p.State.Real
	if p.State.Real && p.assumesOptIn(s.Profile) {
		rules.SetOptedIn(func(*v1.Pod) bool { return true })
	}
	planner, err := moves.NewPlanner(ctx, c.plugin.Profile, c.profile.Framework)
	if err != nil {
		return nil, err
	}
	planner.Budget, planner.Thorough = p.MaxMoves, p.Thorough
	if !statesMargin && p.State.Usage == nil {
		planner.LeastMargin = leastMargin
	}
	planner.SetCluster(p.State.Nodes, p.pods(c), moves.Progress{})
	return planner, nil
}

// pods returns the running and the pending pods, as the planner takes them.
func (p Planning) pods(c *cluster) (pods []*v1.Pod) {
	// No cluster is without a ready pod, but a file that was written by hand may be.
	assumeReady := p.State.Real && !slices.ContainsFunc(p.State.Fixed, func(pod *v1.Pod) bool { return len(pod.Status.Conditions) > 0 })
	if assumeReady {
		p.Notes.Add("No pod of the input has a Ready condition, so all running pods count as ready", p.State.Name)
	}
	for _, pod := range p.State.Fixed {
		pod = c.own(pod, pod.Spec.NodeName)
		if assumeReady && pod.Status.Phase != v1.PodPending {
			pod.Status.Conditions = []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue}}
		}
		pods = append(pods, pod)
	}
	for _, pod := range p.State.Pods {
		pending := c.own(pod, "")
		// Opting in does not hand over a pod that exists.
		pending.Spec.SchedulerName, pending.Status.NominatedNodeName = pod.Spec.SchedulerName, pod.Status.NominatedNodeName
		pods = append(pods, pending)
	}
	return pods
}

func (p Planning) assumesOptIn(scheduler string) bool {
	if p.AssumeOptIn {
		return true
	}
	if asksFor(scheduler, p.Related, p.State.Fixed) {
		return false
	}
	// Whoever has yet to install the scheduler wants to know what it would do.
	p.Notes.Add("Nothing has opted in yet, so every namespace counts as opted in to this scheduler", scheduler)
	return true
}

// asksFor reports whether any namespace or running pod has opted in to a scheduler.
func asksFor(scheduler string, related []runtime.Object, running []*v1.Pod) bool {
	return slices.ContainsFunc(running, func(pod *v1.Pod) bool { return pod.Spec.SchedulerName == scheduler }) ||
		slices.ContainsFunc(related, func(obj runtime.Object) bool {
			namespace, ok := obj.(*v1.Namespace)
			return ok && namespace.Labels[pods.OptInLabel] == scheduler
		})
}

// StockState returns a moment of a scenario under the stock scheduler: its end, or
// if pods leave, the moment when three quarters of them have arrived.
func StockState(ctx context.Context, sc *scenario.Scenario) (*scenario.Scenario, error) {
	stock, err := Builtin(Stock)
	if err != nil {
		return nil, err
	}
	part := *sc
	part.SetEvents(stockEvents(sc))
	recorder, err := Run(ctx, stock, &part, nil, new(atomic.Int64))
	if err != nil {
		return nil, err
	}
	gone := map[*v1.Pod]bool{}
	for _, e := range part.Events {
		gone[e.Pod] = e.Departure
	}
	state := &scenario.Scenario{Name: sc.Name, Nodes: sc.Nodes, Fixed: slices.Clone(sc.Fixed)}
	for _, placed := range recorder.Placements() {
		if !gone[placed.Pod] {
			pod := *placed.Pod
			pod.Spec.NodeName = placed.Node
			state.Fixed = append(state.Fixed, &pod)
		}
	}
	return state, nil
}

func stockEvents(sc *scenario.Scenario) []scenario.Event {
	if !sc.HasDepartures() {
		return sc.Events
	}
	last := sc.Pods[(3*len(sc.Pods)-1)/4]
	return sc.Events[:1+slices.IndexFunc(sc.Events, func(e scenario.Event) bool { return e.Pod == last })]
}
