package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

const withoutUse = "These schedulers go by requests, as the input has no measured use"

// withUse fits the schedulers to whether the input has use.
func withUse(cmd *cobra.Command, schedulers []simulator.Scheduler, in *input) ([]simulator.Scheduler, error) {
	if in.scenario.Usage == nil {
		for _, s := range schedulers {
			if s.Name == simulator.LeastUsed {
				return nil, fmt.Errorf("%s needs measured use, and %s has none: add usage.csv to a scenario, or use --live with a source", s.Name, in.name)
			}
			if s.UsageArgs() != nil {
				in.notes.Add(withoutUse, s.Name)
			}
		}
		return schedulers, nil
	}
	if cmd.Flags().Changed("schedulers") {
		return schedulers, nil
	}
	for _, name := range []string{simulator.LeastUsed, simulator.GradStableUsage} {
		s, err := simulator.Builtin(name)
		if err != nil {
			return nil, err
		}
		schedulers = append(schedulers, s)
	}
	return schedulers, nil
}
