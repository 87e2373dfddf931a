// Package plugin is GradStable, a kube-scheduler plugin that sends each pod to
// the node where a smooth approximation Ψ of a cluster-wide norm rises least, and
// filters by the operator's limits. Package balance does the arithmetic.
//
// Register New under Name, and enable the plugin in multiPoint. A program that has
// the Scheduler at hand should also call Accelerate and Coexist.
package plugin

import (
	"context"

	"k8s.io/apimachinery/pkg/runtime"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler"
	schedulerconfig "k8s.io/kubernetes/pkg/scheduler/apis/config"

	"github.com/gradstable/gradstable/internal/scheduling/install"
	"github.com/gradstable/gradstable/internal/scheduling/plugin"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Name is the plugin's name in a KubeSchedulerConfiguration.
const Name = plugin.Name

// New is the plugin's factory. Its arguments are a config.GradStableArgs.
func New(ctx context.Context, obj runtime.Object, handle fwk.Handle) (fwk.Plugin, error) {
	return plugin.New(ctx, obj, handle)
}

// Accelerate makes sched send only the plugin's best nodes through the other
// plugins. Call it once, before sched runs, with the profiles that sched was made from.
//
// If none of those nodes passes the filters, the same cycle goes on to search all
// nodes. So no pod is unschedulable because of it, and preemption sees every node.
func Accelerate(sched *scheduler.Scheduler, profiles []schedulerconfig.KubeSchedulerProfile) {
	install.Search(sched, profiles)
}

// Coexist makes sched safe to run beside the default scheduler. It then preempts
// only pods of its own profiles, stays out of room that the other has freed, and
// warns when both allocate devices. Call it once, before sched runs. It changes
// nothing if sched has a profile named default-scheduler.
func Coexist(ctx context.Context, sched *scheduler.Scheduler) error {
	return install.Coexist(ctx, sched)
}

// Explain returns what the cycle's pod would cost on a node. It reports false if
// the plugin's PreFilter has not run in this cycle, or there is no such node. The
// answer holds until the profile's next cycle starts.
func Explain(cycle fwk.CycleState, node string) (balance.Explanation, bool) {
	if explanations := plugin.Explain(cycle, node); len(explanations) > 0 {
		return explanations[0].Explanation, true
	}
	return balance.Explanation{}, false
}
