package cli

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	usagesource "github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

type checkOptions struct {
	source
	strict, live bool
}

func newCheckCommand() *cobra.Command {
	o := &checkOptions{}
	cmd := &cobra.Command{
		Use:   "check CONFIG",
		Short: "Validate a scheduler configuration, and warn of settings that defeat GradStable",
		Long: `Validate a KubeSchedulerConfiguration offline, with the scheduler's own messages,
and warn of settings that are valid but defeat GradStable. CONFIG is a file, or
- for standard input. It may also be the chart's values, or hold the ConfigMap.

With --live, also try the source of measured use, and say how many nodes and pods
it measures, or what to try. Without CONFIG, the installed one is checked.`,
		Example: `  gradstable check values.yaml
  gradstable check --live --prometheus-url http://localhost:9090`,
		Args: func(cmd *cobra.Command, args []string) error {
			if o.isLive() && len(args) == 0 {
				return nil
			}
			return oneArgument("the configuration file")(cmd, args)
		},
		ValidArgsFunction: objectFiles,
		RunE:              o.run,
	}
	cmd.Flags().BoolVar(&o.strict, "strict", false, "Fail on warnings too")
	cmd.Flags().BoolVar(&o.live, "live", false, "Try the source of measured use on the cluster that kubectl would use; any connection flag implies this")
	o.addUseFlag(cmd)
	o.addFlags(cmd, false)
	return cmd
}

func (o *checkOptions) isLive() bool { return o.live || o.connectionGiven() || o.prometheus != "" }

// findings is what check prints.
type findings struct {
	strings.Builder
	warnings int
}

func (f *findings) say(format string, args ...any) { fmt.Fprintf(f, format+"\n", args...) }

func (f *findings) warn(warning string) {
	f.warnings++
	f.say("warning: %s", warning)
}

func (o *checkOptions) run(cmd *cobra.Command, args []string) (err error) {
	var found findings
	var measuring []simulator.Scheduler
	if len(args) > 0 {
		config, plugins, err := readConfig(cmd, args[0])
		if err != nil {
			return err
		}
		measuring = checkConfig(config, plugins, &found)
	} else if len(o.files) == 0 {
		measuring = o.checkInstalled(cmd, &found)
	}
	if o.isLive() {
		err = o.trySources(cmd, measuring, &found)
	}
	if _, writeErr := io.WriteString(cmd.OutOrStdout(), found.String()); err != nil || writeErr != nil {
		return errors.Join(err, writeErr)
	}
	if o.strict && found.warnings > 0 {
		return errors.New("there are warnings, and --strict is set")
	}
	return nil
}

// checkInstalled is checkConfig for the scheduler in the cluster, if there is one.
func (o *checkOptions) checkInstalled(cmd *cobra.Command, found *findings) []simulator.Scheduler {
	config, plugins, where, err := o.installedConfig(cmd, "")
	switch {
	case err == nil:
		found.say("This is the configuration of %s, as it is installed.", where)
		return checkConfig(config, plugins, found)
	case !errors.Is(err, schedconfig.ErrNotInstalled):
		found.say("No installed configuration is checked: %v.", err)
	}
	return nil
}

// checkConfig returns the profiles that measure use.
func checkConfig(config *schedconfig.Config, plugins schedconfig.Plugins, found *findings) []simulator.Scheduler {
	for _, warning := range schedconfig.Warnings(config, plugins) {
		found.warn(warning)
	}
	measuring := measuringProfiles(config)
	for _, s := range measuring {
		if usagesource.HasPassword(s.UsageArgs()) {
			found.warn(fmt.Sprintf("profile %q: %s", s.Profile, usagesource.PasswordWarning))
		}
	}
	switch found.warnings {
	case 0:
		found.say("The configuration is valid.")
	case 1:
		found.say("The configuration is valid, with 1 warning.")
	default:
		found.say("The configuration is valid, with %d warnings.", found.warnings)
	}
	return measuring
}
