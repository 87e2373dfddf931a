package cli

import (
	"cmp"
	"errors"
	"slices"

	"github.com/spf13/cobra"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// target is the value of --target: a percentage, or empty.
type target string

func (t *target) String() string { return string(*t) }
func (t *target) Type() string   { return "percentage" }

func (t *target) Set(value string) error {
	if share, _ := new(pluginconfig.Share(value)).Fraction(); share == 0 {
		return errors.New("want a percentage above 0% and at most 100%, such as 85%")
	}
	*t = target(value)
	return nil
}

// apply gives the target, if there is one, to a scheduler that uses GradStable.
func (t target) apply(s simulator.Scheduler) (simulator.Scheduler, error) {
	if t == "" {
		return s, nil
	}
	return s.WithArgs(func(args *pluginconfig.GradStableArgs) {
		args.Consolidate = cmp.Or(args.Consolidate, &pluginconfig.Consolidate{})
		args.Consolidate.Target = new(pluginconfig.Share(t))
	})
}

// withTarget fits a comparison to whether any of its schedulers has a target.
func (o *simulateOptions) withTarget(cmd *cobra.Command, schedulers []simulator.Scheduler, in *input) (_ []simulator.Scheduler, err error) {
	for i := range schedulers {
		if schedulers[i], err = o.target.apply(schedulers[i]); err != nil {
			return nil, err
		}
	}
	in.scenario.HasTarget = o.target != "" || slices.ContainsFunc(schedulers, func(s simulator.Scheduler) bool { return s.Target() > 0 })
	if !in.scenario.HasTarget || cmd.Flags().Changed("schedulers") {
		return schedulers, nil
	}
	packing, err := simulator.Builtin(simulator.Packing)
	return slices.Insert(schedulers, 1, packing), err
}
