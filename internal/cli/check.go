package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
)

func newCheckCommand() *cobra.Command {
	var strict bool
	cmd := &cobra.Command{
		Use:   "check CONFIG",
		Short: "Validate a scheduler configuration, and warn of settings that defeat GradStable",
		Long: `Validate a KubeSchedulerConfiguration offline, with the scheduler's own messages,
and warn of settings that are valid but defeat GradStable. CONFIG is a file, or
- for standard input.`,
		Example:           "  gradstable check scheduler-config.yaml",
		Args:              oneArgument("the configuration file"),
		ValidArgsFunction: objectFiles,
		RunE: func(cmd *cobra.Command, args []string) error {
			config, plugins, err := readConfig(cmd, args[0])
			if err != nil {
				return err
			}
			var b strings.Builder
			warnings := schedconfig.Warnings(config, plugins)
			for _, warning := range warnings {
				fmt.Fprintln(&b, "warning:", warning)
			}
			switch len(warnings) {
			case 0:
				b.WriteString("The configuration is valid.")
			case 1:
				b.WriteString("The configuration is valid, with 1 warning.")
			default:
				fmt.Fprintf(&b, "The configuration is valid, with %d warnings.", len(warnings))
			}
			if _, err := fmt.Fprintln(cmd.OutOrStdout(), b.String()); err != nil {
				return err
			}
			if strict && len(warnings) > 0 {
				return errors.New("there are warnings, and --strict is set")
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&strict, "strict", false, "Fail on warnings too")
	return cmd
}
