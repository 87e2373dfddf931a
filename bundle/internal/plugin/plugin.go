// Package plugin is GradStable for the scheduler framework of Kubernetes 1.34,
// on which scheduler-plugins is built. The root module's pkg/plugin is the same
// adapter for the current framework; both sort nodes by package order.
package plugin

import (
	"context"
	"errors"
	"fmt"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	corev1helpers "k8s.io/component-helpers/scheduling/corev1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/order"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Name is the plugin's name in a KubeSchedulerConfiguration.
const Name = "GradStable"

type gradStable struct {
	snapshot framework.SharedLister

	mu     sync.Mutex // Filter and Score run in parallel, and may be the first to need the cycle's state
	mirror mirror.Mirror[fwk.NodeInfo, fwk.Resource, fwk.PodInfo]
}

var _ interface {
	framework.PreFilterPlugin
	framework.FilterPlugin
	framework.ScorePlugin
	framework.EnqueueExtensions
} = &gradStable{}

// New is the plugin's factory. Its arguments are a config.GradStableArgs.
func New(_ context.Context, obj runtime.Object, handle framework.Handle) (framework.Plugin, error) {
	args, err := config.Decode(obj)
	if err != nil {
		return nil, err
	}
	if args.Consolidate != nil {
		return nil, errors.New("consolidate: the bundle cannot keep nodes spare; remove the field, or run GradStable's own scheduler")
	}
	if args.Usage != nil {
		return nil, errors.New("usage: the bundle cannot balance measured use; remove the field, or run GradStable's own scheduler")
	}
	if args.Rebalance != nil {
		return nil, errors.New("rebalance: the bundle cannot move pods; remove the field, or run GradStable's own scheduler")
	}
	pl := &gradStable{snapshot: handle.SnapshotSharedLister()}
	pl.mirror.PodUsage, pl.mirror.Reaches.Tolerates = podUsage, corev1helpers.TolerationsTolerateTaint
	pl.mirror.Balancer, err = balance.New(args.Policy())
	return pl, err
}

// Name returns the plugin's name.
func (*gradStable) Name() string { return Name }

func podUsage(info fwk.PodInfo) balance.Usage {
	size := info.CalculateResource()
	return mirror.Usage(size.Resource, 1, size.Non0CPU, size.Non0Mem)
}

// state is what the plugin knows during one pod's cycle.
type state struct {
	pod    balance.Pod
	index  map[string]int
	order  order.Order
	limits *balance.Limits // nil if none are set
}

// Clone shares the state, which never changes: in this framework a what-if run
// alters one node only, and Filter is handed that node.
func (s *state) Clone() fwk.StateData { return s }

// stateFor returns the cycle's state, which the first extension point to ask prepares.
func (pl *gradStable) stateFor(cycle fwk.CycleState, pod *v1.Pod) (*state, error) {
	if data, err := cycle.Read(Name); err == nil {
		return data.(*state), nil
	}
	pl.mu.Lock()
	defer pl.mu.Unlock()
	if data, err := cycle.Read(Name); err == nil {
		return data.(*state), nil
	}
	nodes, err := pl.snapshot.NodeInfos().List()
	if err != nil {
		return nil, fmt.Errorf("listing nodes: %w", err)
	}
	pl.mirror.Scheduler = pod.Spec.SchedulerName
	pl.mirror.Sync(nodes)
	converted := pl.mirror.Arrive(pod, podUsage(&framework.PodInfo{Pod: pod}))
	ranking, err := pl.mirror.Balancer.Rank(converted)
	if err != nil {
		return nil, err
	}
	s := &state{pod: converted, index: pl.mirror.Index(), order: order.Order{Ranking: ranking}, limits: pl.mirror.Balancer.Limits()}
	cycle.Write(Name, s)
	return s, nil
}
