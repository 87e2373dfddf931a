package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// otherTargets are the points that the report's plot has beside the target, by their distance from it.
var otherTargets = []float64{-0.2, -0.1, -0.05, 0, 0.05, 0.1}

// loss is the value of --survive.
type loss string

func (l *loss) String() string { return string(*l) }
func (l *loss) Type() string   { return "loss" }

func (l *loss) Set(value string) error {
	if *l = loss(value); l.domainOf() == nil {
		return errors.New("want node or zone")
	}
	return nil
}

func (l loss) domainOf() func(*v1.Node) string {
	switch l {
	case "node":
		return func(node *v1.Node) string { return node.Name }
	case "zone":
		return func(node *v1.Node) string {
			return cmp.Or(node.Labels[v1.LabelTopologyZone], "the nodes without a zone")
		}
	}
	return nil
}

func (o *planOptions) addTargetFlags(cmd *cobra.Command) {
	cmd.Flags().Var(&o.target, "target", "Empty as many nodes as leaves the others under this utilisation, such as 85%")
	cmd.Flags().Var(&o.survive, "survive", "With a target, keep room to lose any one: node or zone")
	complete(cmd, "survive", oneOf("node", "zone"))
}

// plan makes the plan that the scheduler calls for: to its target if it has one.
func (o *planOptions) plan(cmd *cobra.Command, s simulator.Scheduler, p simulator.Planning) (*report.Plan, error) {
	if s.Target() == 0 {
		moves, stuck, err := simulator.Plan(cmd.Context(), s, p)
		return report.NewPlan(p.State, moves, len(moves) == p.MaxMoves, stuck, *p.Notes), err
	}
	if !cmd.Flags().Changed("max-moves") {
		p.MaxMoves = math.MaxInt
	}
	plan, err := o.shrink(cmd.Context(), s, p)
	if err != nil || o.report == "" {
		return plan, err
	}
	p.Notes = &note.List{}
	for _, distance := range otherTargets {
		other := plan
		if target := math.Round(100 * (s.Target() + distance)); distance != 0 {
			if target <= 0 || target > 100 {
				continue
			}
			tried, err := s.WithTarget(fmt.Sprint(target, "%"))
			if err != nil {
				return nil, err
			}
			if other, err = o.shrink(cmd.Context(), tried, p); err != nil {
				return nil, err
			}
		}
		plan.Curve = append(plan.Curve, other.Outcome())
	}
	return plan, nil
}

func (o *planOptions) shrink(ctx context.Context, s simulator.Scheduler, p simulator.Planning) (*report.Plan, error) {
	made, wanted, err := simulator.Shrink(ctx, s, p, o.survive.domainOf())
	if err != nil {
		return nil, err
	}
	return report.NewShrinkPlan(p.State, s.Target(), made, wanted, *p.Notes), nil
}
