// Scheduler is kube-scheduler with the GradStable plugin and its fast path. It
// takes kube-scheduler's flags and configuration.
package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"k8s.io/apiserver/pkg/server"
	"k8s.io/client-go/tools/cache"
	"k8s.io/component-base/cli"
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
	"k8s.io/kubernetes/cmd/kube-scheduler/app/options"

	"github.com/gradstable/gradstable/internal/version"
	"github.com/gradstable/gradstable/pkg/plugin"
)

func main() {
	os.Exit(cli.Run(newCommand()))
}

// newCommand stands in for app.NewSchedulerCommand, which never lets go of the
// Scheduler that plugin.Accelerate needs.
func newCommand() *cobra.Command {
	opts := options.NewOptions()
	cmd := &cobra.Command{
		Use:               "scheduler",
		Long:              "kube-scheduler with the GradStable plugin, which keeps the hottest nodes cool.",
		Args:              cobra.NoArgs,
		PersistentPreRunE: func(*cobra.Command, []string) error { return opts.ComponentGlobalsRegistry.Set() },
		RunE:              func(cmd *cobra.Command, _ []string) error { return run(cmd, opts) },
	}
	global := opts.Flags.FlagSet("global")
	verflag.AddFlags(global)
	globalflag.AddGlobalFlags(global, cmd.Name(), logs.SkipLoggingConfigurationFlags())
	for _, name := range opts.Flags.Order {
		cmd.Flags().AddFlagSet(opts.Flags.FlagSet(name))
	}
	width, _, _ := term.TerminalSize(cmd.OutOrStdout())
	cliflag.SetUsageAndHelpFunc(cmd, *opts.Flags, width)
	return cmd
}

func run(cmd *cobra.Command, opts *options.Options) error {
	if cmd.Flag("version").Value.String() == string(verflag.VersionTrue) {
		_, err := fmt.Fprintln(cmd.OutOrStdout(), version.String())
		return err
	}
	verflag.PrintAndExitIfRequested() // --version=raw

	gates := opts.ComponentGlobalsRegistry.FeatureGateFor(compatibility.DefaultKubeComponent)
	err := logsapi.ValidateAndApply(opts.Logs, gates)
	if err != nil {
		return err
	}
	cliflag.PrintFlags(cmd.Flags())
	if opts.InformerName, err = cache.NewInformerName("kube-scheduler"); err != nil {
		return err
	}

	ctx := server.SetupSignalContext()
	completed, sched, err := app.Setup(ctx, opts, app.WithPlugin(plugin.Name, plugin.New))
	if err != nil {
		return err
	}
	plugin.Accelerate(sched, completed.ComponentConfig.Profiles)
	if mutable, ok := gates.(featuregate.MutableFeatureGate); ok {
		mutable.AddMetrics()
	}
	opts.ComponentGlobalsRegistry.AddMetrics()

	if err := app.Run(ctx, completed, sched); ctx.Err() == nil {
		return err
	}
	return nil // Run calls it an error even when it was asked to stop.
}
