package simulator

import (
	"context"
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/apis/config"
	model "github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// MobilityOf asks the planner whether a pod, by namespace/name, may move. It returns nil for one that does not run.
func MobilityOf(ctx context.Context, s Scheduler, p Planning, pod string) (*moves.Mobility, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, err
	}
	return planner.MobilityOf(types.UID(pod), p.Now), nil
}

// AccountFor asks the planner about one node, with no limit on moves, and the scheduler whether that is spare.
func AccountFor(ctx context.Context, s Scheduler, p Planning, node string) (_ *moves.Account, spare bool, _ error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p.MaxMoves = math.MaxInt
	planner, err := p.planner(ctx, s)
	if err != nil {
		return nil, false, err
	}
	account, err := planner.AccountFor(ctx, node, p.Now)
	if err != nil || s.Target() == 0 {
		return account, false, err
	}
	survey, err := p.survey(ctx, s, p.AssumeOptIn || !asksFor(s.Profile, p.Related, p.State.Fixed))
	return account, slices.Contains(survey.Spare, node), err
}

// Survey returns what the metrics of a scheduler that uses GradStable would say of a cluster.
func Survey(ctx context.Context, s Scheduler, p Planning) (model.Survey, error) {
	// Only a dry run takes a cluster in which nothing has opted in for one in which all has.
	rebalance := s.RebalanceArgs()
	return p.survey(ctx, s, rebalance != nil && rebalance.Mode == config.DryRun && !asksFor(s.Profile, p.Related, p.State.Fixed))
}

func (p Planning) survey(ctx context.Context, s Scheduler, allOptedIn bool) (model.Survey, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c, err := newCluster(ctx, s)
	if err != nil {
		return model.Survey{}, err
	}
	objects := slices.Clone(p.Related)
	for _, node := range p.State.Nodes {
		objects = append(objects, node)
	}
	for _, pod := range p.State.Fixed {
		objects = append(objects, c.own(pod, pod.Spec.NodeName))
	}
	if err := snapshot.Fill(c.informers, objects); err != nil {
		return model.Survey{}, err
	}
	if use := p.State.Usage; use != nil {
		c.meters.know(use.Live)
	}
	if p.Prices != nil {
		c.plugin.Profile.Prices.Store(p.Prices)
	}
	if rules := c.rules(); rules != nil && allOptedIn {
		rules.SetOptedIn(func(*v1.Pod) bool { return true })
	}
	return c.plugin.Survey(), nil
}

// RebalanceArgs returns the profile's rebalance argument with its defaults, or nil.
func (s Scheduler) RebalanceArgs() *config.Rebalance {
	if args := s.args(); args != nil {
		return args.Rebalance
	}
	return nil
}

// ConsolidateArgs returns the profile's consolidate argument, or nil.
func (s Scheduler) ConsolidateArgs() *config.Consolidate {
	if args := s.args(); args != nil {
		return args.Consolidate
	}
	return nil
}
