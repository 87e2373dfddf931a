// Package command is kube-scheduler's command line, for the main scheduler and the
// bundle. It stands in for app.NewSchedulerCommand, which never lets go of its Scheduler.
package command

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"k8s.io/apiserver/pkg/server"
	cliflag "k8s.io/component-base/cli/flag"
	"k8s.io/component-base/cli/globalflag"
	"k8s.io/component-base/compatibility"
	"k8s.io/component-base/featuregate"
	"k8s.io/component-base/logs"
	logsapi "k8s.io/component-base/logs/api/v1"
	_ "k8s.io/component-base/logs/json/register"          // --logging-format=json
	_ "k8s.io/component-base/metrics/prometheus/clientgo" // client-go's metrics
	_ "k8s.io/component-base/metrics/prometheus/version"  // kubernetes_build_info
	"k8s.io/component-base/term"
	"k8s.io/component-base/version/verflag"
	"k8s.io/kubernetes/cmd/kube-scheduler/app"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/options"
	"k8s.io/kubernetes/pkg/scheduler"
)

// Setup calls app.Setup, and may alter the scheduler before it runs.
type Setup func(context.Context, *options.Options) (*config.CompletedConfig, *scheduler.Scheduler, error)

// New returns a command with kube-scheduler's flags, whose --version prints version.
// Each of more adds further flags.
func New(description, version string, setup Setup, more ...func(*cliflag.NamedFlagSets)) *cobra.Command {
	opts := options.NewOptions()
	cmd := &cobra.Command{
		Use:               "scheduler",
		Long:              description,
		Args:              cobra.NoArgs,
		PersistentPreRunE: func(*cobra.Command, []string) error { return opts.ComponentGlobalsRegistry.Set() },
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flag("version").Value.String() == string(verflag.VersionTrue) {
				_, err := fmt.Fprintln(cmd.OutOrStdout(), version)
				return err
			}
			verflag.PrintAndExitIfRequested() // --version=raw
			return run(cmd, opts, setup)
		},
	}
	global := opts.Flags.FlagSet("global")
	verflag.AddFlags(global)
	globalflag.AddGlobalFlags(global, cmd.Name(), logs.SkipLoggingConfigurationFlags())
	for _, add := range more {
		add(opts.Flags)
	}
	for _, name := range opts.Flags.Order {
		cmd.Flags().AddFlagSet(opts.Flags.FlagSet(name))
	}
	width, _, _ := term.TerminalSize(cmd.OutOrStdout())
	cliflag.SetUsageAndHelpFunc(cmd, *opts.Flags, width)
	return cmd
}

func run(cmd *cobra.Command, opts *options.Options, setup Setup) error {
	gates := opts.ComponentGlobalsRegistry.FeatureGateFor(compatibility.DefaultKubeComponent)
	if err := logsapi.ValidateAndApply(opts.Logs, gates); err != nil {
		return err
	}
	cliflag.PrintFlags(cmd.Flags())

	ctx := server.SetupSignalContext()
	completed, sched, err := setup(ctx, opts)
	if err != nil {
		return err
	}
	if mutable, ok := gates.(featuregate.MutableFeatureGate); ok {
		mutable.AddMetrics()
	}
	opts.ComponentGlobalsRegistry.AddMetrics()

	if err := app.Run(ctx, completed, sched); ctx.Err() == nil {
		return err
	}
	return nil // Run calls it an error even when it was asked to stop.
}
