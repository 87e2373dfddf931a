// Scheduler is kube-scheduler with the GradStable plugin and its fast path. It
// takes kube-scheduler's flags and configuration.
package main

import (
	"context"
	"os"

	"k8s.io/client-go/tools/cache"
	"k8s.io/component-base/cli"
	"k8s.io/kubernetes/cmd/kube-scheduler/app"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/options"
	"k8s.io/kubernetes/pkg/scheduler"

	"github.com/gradstable/gradstable/internal/scheduling/command"
	"github.com/gradstable/gradstable/internal/scheduling/install"
	"github.com/gradstable/gradstable/internal/scheduling/optin"
	"github.com/gradstable/gradstable/internal/version"
	"github.com/gradstable/gradstable/pkg/plugin"
)

var webhook optin.Server

func main() {
	const description = "kube-scheduler with the GradStable plugin, which keeps the hottest nodes cool."
	os.Exit(cli.Run(command.New(description, version.String(), setup, webhook.AddFlags)))
}

func setup(ctx context.Context, opts *options.Options) (_ *config.CompletedConfig, _ *scheduler.Scheduler, err error) {
	if opts.InformerName, err = cache.NewInformerName("kube-scheduler"); err != nil {
		return nil, nil, err
	}
	completed, sched, err := app.Setup(ctx, opts, app.WithPlugin(plugin.Name, withoutPassword(plugin.New, opts)))
	if err != nil {
		return nil, nil, err
	}
	if err := webhook.Start(ctx, opts.SecureServing.BindAddress, completed); err != nil {
		return nil, nil, err
	}
	return completed, sched, install.All(ctx, sched, completed)
}
