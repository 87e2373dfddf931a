package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

const configHelp = "Scheduler configuration or Helm values `file` (default: the installed configuration, or else the shipped one)"

// configured returns the scheduler of --config, or else the installed one, or else a builtin.
func (o *planOptions) configured(cmd *cobra.Command, builtin string, notes *note.List) (simulator.Scheduler, error) {
	s, err := simulator.Builtin(builtin)
	if err != nil {
		return s, err
	}
	config, err := o.chooseConfig(cmd, o.config, o.profile, notes)
	s.Config = cmp.Or(config, s.Config)
	return s, err
}

// planningScheduler is the one that plans, by all flags. Without a configuration, a target holds for whatever use is at hand.
func (o *planOptions) planningScheduler(cmd *cobra.Command, notes *note.List) (simulator.Scheduler, error) {
	builtin := simulator.GradStable
	if o.target != "" {
		builtin = simulator.GradStableUsage
	}
	s, err := o.configured(cmd, builtin, notes)
	if err != nil {
		return s, err
	}
	return o.withFlags(s, "")
}

// withFlags picks a profile, and gives it the arguments that flags stand for. The profile
// is that of --profile, or else the preferred one, or else the first that enables GradStable.
func (o *planOptions) withFlags(s simulator.Scheduler, preferred string) (simulator.Scheduler, error) {
	var usable []string
	for _, profile := range s.Config.Profiles {
		if s.Profile = profile.SchedulerName; s.UsesGradStable() {
			usable = append(usable, s.Profile)
		}
	}
	switch s.Profile = cmp.Or(o.profile, preferred); {
	case len(usable) == 0:
		return s, fmt.Errorf("%s: no profile enables GradStable", cmp.Or(o.config, "the installed configuration"))
	case slices.Contains(usable, s.Profile):
	case o.profile != "":
		return s, fmt.Errorf("--profile %s: the profiles that enable GradStable are %s", o.profile, strings.Join(usable, ", "))
	default:
		s.Profile = usable[0]
	}
	return o.applyFlags(s)
}
