// Scheduler is kube-scheduler with GradStable beside Coscheduling, Trimaran and
// NodeResourcesAllocatable from sigs.k8s.io/scheduler-plugins.
package main

import (
	"context"
	"os"

	"k8s.io/component-base/cli"
	"k8s.io/kubernetes/cmd/kube-scheduler/app"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/config"
	"k8s.io/kubernetes/cmd/kube-scheduler/app/options"
	"k8s.io/kubernetes/pkg/scheduler"
	_ "sigs.k8s.io/scheduler-plugins/apis/config/scheme" // the other plugins' arguments
	"sigs.k8s.io/scheduler-plugins/pkg/coscheduling"
	"sigs.k8s.io/scheduler-plugins/pkg/noderesources"
	"sigs.k8s.io/scheduler-plugins/pkg/trimaran/loadvariationriskbalancing"
	"sigs.k8s.io/scheduler-plugins/pkg/trimaran/lowriskovercommitment"
	"sigs.k8s.io/scheduler-plugins/pkg/trimaran/peaks"
	"sigs.k8s.io/scheduler-plugins/pkg/trimaran/targetloadpacking"

	"github.com/gradstable/gradstable/bundle/internal/plugin"
	"github.com/gradstable/gradstable/internal/scheduling/command"
	"github.com/gradstable/gradstable/internal/version"
)

func main() {
	os.Exit(cli.Run(command.New("kube-scheduler with GradStable and scheduler-plugins.", version.String()+", with scheduler-plugins", setup)))
}

func setup(ctx context.Context, opts *options.Options) (*config.CompletedConfig, *scheduler.Scheduler, error) {
	completed, sched, err := app.Setup(ctx, opts,
		app.WithPlugin(plugin.Name, plugin.New),
		app.WithPlugin(coscheduling.Name, coscheduling.New),
		app.WithPlugin(noderesources.AllocatableName, noderesources.NewAllocatable),
		app.WithPlugin(loadvariationriskbalancing.Name, loadvariationriskbalancing.New),
		app.WithPlugin(lowriskovercommitment.Name, lowriskovercommitment.New),
		app.WithPlugin(peaks.Name, peaks.New),
		app.WithPlugin(targetloadpacking.Name, targetloadpacking.New),
	)
	if err != nil {
		return nil, nil, err
	}
	return completed, sched, plugin.Coexist(ctx, sched)
}
