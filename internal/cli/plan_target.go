package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/prices"
	usagesource "github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// otherTargets are the points that the report's plot has beside the target, by their distance from it.
var otherTargets = []float64{-0.2, -0.1, -0.05, 0, 0.05, 0.1}

// loss is the value of --survive.
type loss string

func (l *loss) String() string { return string(*l) }
func (l *loss) Type() string   { return "loss" }

func (l *loss) Set(value string) error {
	if domain := pluginconfig.FailureDomain(value); domain != pluginconfig.NodeFailure && domain != pluginconfig.ZoneFailure {
		return errors.New("want node or zone")
	}
	*l = loss(value)
	return nil
}

func (o *planOptions) addTargetFlags(cmd *cobra.Command) {
	cmd.Flags().Var(&o.target, "target", "Empty as many nodes as leaves the others under this utilisation, such as 85%")
	cmd.Flags().Var(&o.survive, "survive", "With a target, keep room to lose any one: node or zone")
	cmd.Flags().StringVar(&o.prices, "prices", "", "With a target, a `table` with the columns instance-type and price, for an hour")
	complete(cmd, "survive", oneOf("node", "zone"))
}

// applyFlags gives the scheduler the arguments that flags stand for.
func (o *planOptions) applyFlags(s simulator.Scheduler) (simulator.Scheduler, error) {
	s, err := o.target.apply(s)
	switch {
	case err != nil:
		return s, err
	case o.survive != "" && s.Target() == 0:
		return s, errors.New("--survive needs --target")
	case o.prices != "" && s.Target() == 0:
		return s, errors.New("--prices needs --target")
	}
	return s.WithArgs(func(args *pluginconfig.GradStableArgs) {
		if o.survive != "" {
			args.Consolidate.Survive = pluginconfig.FailureDomain(o.survive)
		}
		if o.surge {
			args.Rebalance = cmp.Or(args.Rebalance, &pluginconfig.Rebalance{})
			args.Rebalance.Surge = true
		}
	})
}

// readPrices takes those of the flag, or else those of the arguments.
func (o *planOptions) readPrices(s simulator.Scheduler) (report.PlanInput, error) {
	if o.prices == "" {
		return report.PlanInput{Prices: s.Prices()}, nil
	}
	table, err := scenario.LoadPrices(o.prices)
	if err != nil {
		return report.PlanInput{}, err
	}
	return report.PlanInput{Prices: prices.New(table.ByType), Currency: table.Currency}, nil
}

// withOpenCost adds to a table, which may be nil, the prices of the Prometheus that has measured the input's use.
func (o *planOptions) withOpenCost(cmd *cobra.Command, s simulator.Scheduler, in *input, table *prices.Table) *prices.Table {
	isDumped := o.prometheus == "" && len(o.files) > 0
	if s.Target() == 0 || o.prices != "" || in.scenario.Usage == nil || isDumped {
		return table
	}
	var byNode map[string]float64
	args, err := o.usageArgs(s.UsageArgs())
	if err == nil {
		byNode, err = usagesource.ReadPrices(cmd.Context(), args, in.scenario.Nodes)
	}
	if err != nil {
		in.notes.Add("OpenCost's prices could not be read", err.Error())
	}
	if len(byNode) == 0 {
		return table
	}
	return table.WithNodes(byNode)
}

// plan makes the plan that the scheduler calls for, and for a report those of other targets too.
func (o *planOptions) plan(ctx context.Context, s simulator.Scheduler, p simulator.Planning, in report.PlanInput) (*report.Plan, error) {
	if s.Target() > 0 && !p.Thorough {
		p.MaxMoves = math.MaxInt
	}
	made, err := simulator.Plan(ctx, s, p)
	if err != nil {
		return nil, err
	}
	in.Target, in.Notes = s.Target(), *p.Notes
	if args := s.ConsolidateArgs(); args != nil {
		in.Survive = args.Survive
	}
	p.Notes, p.Unlocks = &note.List{}, false // The notes are the same each time.
	if in.Target > 0 && len(made.Stuck) > 0 {
		if in.Wanted, err = simulator.Wanted(ctx, s, p); err != nil {
			return nil, err
		}
	}
	plan := report.NewPlan(in, made)
	if in.Target == 0 || o.report == "" {
		return plan, nil
	}
	for _, distance := range otherTargets {
		percent := math.Round(100 * (s.Target() + distance))
		switch {
		case distance == 0:
			plan.Curve = append(plan.Curve, plan.Outcome())
		case percent > 0 && percent <= 100:
			other, err := target(fmt.Sprint(percent, "%")).apply(s)
			if err == nil {
				made, err = simulator.Plan(ctx, other, p)
			}
			if err != nil {
				return nil, err
			}
			plan.Curve = append(plan.Curve, report.NewPlan(report.PlanInput{State: p.State, Target: other.Target(), Prices: in.Prices}, made).Outcome())
		}
	}
	return plan, nil
}
