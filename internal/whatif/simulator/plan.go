package simulator

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	podutil "k8s.io/kubernetes/pkg/api/v1/pod"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Planning is a request for a plan of moves.
type Planning struct {
	// State has the running pods as its Fixed ones, and the pending ones as its Pods.
	State   *scenario.Scenario
	Related []runtime.Object
	// MaxMoves may be 0.
	MaxMoves int
	// AssumeOptIn treats every namespace as opted in.
	AssumeOptIn bool
	Now         time.Time
	// Notes hears of what had to be assumed.
	Notes *note.List
}

// Plan returns the moves that cool a cluster most, and the hot nodes that are then
// beyond help. The options of the profile's rebalance argument apply, but not its budget.
func Plan(ctx context.Context, s Scheduler, p Planning) (plan []moves.Move, stuck []moves.Stuck, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, nil, err
	}
	if p.MaxMoves > 0 {
		for move, err := range planner.Cool(ctx, p.Now) {
			if err != nil {
				return nil, nil, err
			}
			if plan = append(plan, move); len(plan) == p.MaxMoves {
				break
			}
		}
	}
	stuck, err = planner.Stuck(ctx, p.Now)
	return plan, stuck, err
}

func (p Planning) planner(ctx context.Context, s Scheduler) (*moves.Planner, error) {
	c, err := newCluster(ctx, s)
	if err != nil {
		return nil, err
	}
	if err := c.populate(nil, nil, p.Related); err != nil {
		return nil, err
	}
	if use := p.State.Usage; use != nil {
		c.meters.know(use.Live)
	}
	profile, err := moves.ProfileOf(c.profile.Framework, s.Config.Profiles)
	if err != nil {
		return nil, err
	}
	if profile.Args.Rebalance == nil {
		text := "{rebalance: {}}"
		if profile.Args.Usage != nil { // It changes the defaults.
			text = "{rebalance: {}, usage: {}}"
		}
		defaults, err := config.Decode(&runtime.Unknown{Raw: []byte(text)})
		if err != nil {
			return nil, err
		}
		profile.Args.Rebalance = defaults.Rebalance
	}
	var rules *moves.Rules
	if p.State.Real {
		rules = moves.NewRules(profile, p.optedIn(s.Profile))
	}
	planner, err := moves.NewPlanner(ctx, profile, rules)
	if err != nil {
		return nil, err
	}
	planner.SetNodes(p.State.Nodes)
	// No cluster is without a ready pod, but a file that was written by hand may be.
	assumeReady := p.State.Real && !slices.ContainsFunc(p.State.Fixed, func(pod *v1.Pod) bool { return len(pod.Status.Conditions) > 0 })
	if assumeReady {
		p.Notes.Add("inputs in which no pod has a Ready condition, so that all running pods count as ready", p.State.Name)
	}
	for _, pod := range p.State.Fixed {
		pod = c.own(pod, pod.Spec.NodeName)
		if assumeReady && pod.Status.Phase != v1.PodPending {
			podutil.UpdatePodCondition(&pod.Status, &v1.PodCondition{Type: v1.PodReady, Status: v1.ConditionTrue})
		}
		planner.Add(pod)
	}
	for _, pod := range p.State.Pods {
		planner.Add(c.own(pod, ""))
	}
	return planner, nil
}

// optedIn foresees the shipped admission policy from the namespaces' labels.
func (p Planning) optedIn(scheduler string) func(*v1.Pod) bool {
	labelled := map[string]bool{}
	for _, obj := range p.Related {
		if namespace, ok := obj.(*v1.Namespace); ok && namespace.Labels[moves.OptInLabel] == scheduler {
			labelled[namespace.Name] = true
		}
	}
	all := p.AssumeOptIn
	if !all && len(labelled) == 0 && !slices.ContainsFunc(p.State.Fixed, func(pod *v1.Pod) bool { return pod.Spec.SchedulerName == scheduler }) {
		// Whoever has yet to install the scheduler wants to know what it would do.
		p.Notes.Add("schedulers that no pod or namespace asks for yet, so that every namespace counts as opted in", scheduler)
		all = true
	}
	return func(pod *v1.Pod) bool {
		return (all || labelled[pod.Namespace]) && !strings.HasPrefix(pod.Namespace, "kube-") && pod.Labels[moves.OptInLabel] != v1.DefaultSchedulerName
	}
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
