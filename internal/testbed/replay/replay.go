// Package replay plays a scenario through a real scheduler and API server, and
// measures where the pods went and what that cost.
package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// parallelRequests keeps a small API server busy where order does not matter.
const parallelRequests = 16

// A Replay is a scenario's fleet in a cluster of its own, with one scheduler.
type Replay struct {
	Cluster *testcluster.Cluster
	// Profile is the scheduler name that the pods ask for.
	Profile string

	scenario  *scenario.Scenario
	scheduler *testcluster.Scheduler
}

// Result is the outcome of a replay.
type Result struct {
	figures.Figures
	// Seconds is the time from the first arrival to the last event.
	Seconds float64 `json:"seconds"`
	// LatencyP50 and LatencyP99 are quantiles of the milliseconds from sending
	// a pod to seeing it bound or refused.
	LatencyP50 float64 `json:"latencyP50Ms"`
	LatencyP99 float64 `json:"latencyP99Ms"`
	// CPUPerPod is the scheduler process's CPU time during those Seconds, in
	// milliseconds for each arrival. It is 0 where there is no /proc.
	CPUPerPod float64 `json:"cpuPerPodMs"`
	// PeakMemory is that process's largest resident set, in MiB, or likewise 0.
	PeakMemory float64 `json:"peakMemoryMiB"`
}

// Start starts a cluster with the scenario's nodes and the contender's
// scheduler. The caller must call Stop.
func Start(ctx context.Context, s *scenario.Scenario, contender Contender) (*Replay, error) {
	c, err := testcluster.Start(ctx, testcluster.Options{Lean: true})
	if err != nil {
		return nil, err
	}
	r := &Replay{Cluster: c, Profile: contender.profile, scenario: s}
	// The scheduler comes last, so that it knows every node before any pod.
	if err = r.populate(ctx); err == nil {
		r.scheduler, err = c.StartScheduler(ctx, testcluster.SchedulerOptions{Config: contender.config})
	}
	if err != nil {
		c.Stop()
		return nil, err
	}
	return r, nil
}

// Stop ends the scheduler and the cluster.
func (r *Replay) Stop() {
	r.scheduler.Stop()
	r.Cluster.Stop()
}

func (r *Replay) populate(ctx context.Context) error {
	core := r.Cluster.Client.CoreV1()
	if err := createAll(ctx, core.Nodes().Create, r.scenario.Nodes); err != nil {
		return err
	}
	if err := createAll(ctx, core.Services(v1.NamespaceDefault).Create, r.scenario.Services); err != nil {
		return err
	}
	return createAll(ctx, core.Pods(v1.NamespaceDefault).Create, r.scenario.Fixed)
}

func createAll[T interface {
	metav1.Object
	DeepCopy() T
}](ctx context.Context, create func(context.Context, T, metav1.CreateOptions) (T, error), objects []T) error {
	return inParallel(ctx, objects, func(ctx context.Context, object T) error {
		// Encoding writes to the object, which other replays share.
		if _, err := create(ctx, object.DeepCopy(), metav1.CreateOptions{}); err != nil {
			return fmt.Errorf("creating %s: %w", object.GetName(), err)
		}
		return nil
	})
}

func inParallel[T any](ctx context.Context, items []T, do func(context.Context, T) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelRequests)
	for _, item := range items {
		group.Go(func() error { return do(ctx, item) })
	}
	return group.Wait()
}

// Run plays the scenario, once. It calls progress with the number of pods
// decided so far.
func (r *Replay) Run(ctx context.Context, progress func(decided int)) (Result, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	p, err := newPlayer(ctx, r, progress)
	if err != nil {
		return Result{}, err
	}
	before, errBefore := r.scheduler.Usage()
	start := time.Now()
	if err := p.play(ctx, r.scenario.Events); err != nil {
		return Result{}, err
	}
	result := Result{Seconds: time.Since(start).Seconds()}
	if after, errAfter := r.scheduler.Usage(); errors.Join(errBefore, errAfter) == nil {
		result.CPUPerPod = milliseconds(after.CPU-before.CPU) / float64(max(1, len(r.scenario.Pods)))
		result.PeakMemory = float64(after.PeakMemory) / (1 << 20)
	}
	if n := len(p.latencies); n > 0 {
		slices.Sort(p.latencies)
		result.LatencyP50 = milliseconds(p.latencies[n*50/100])
		result.LatencyP99 = milliseconds(p.latencies[n*99/100])
	}

	recorder := figures.NewRecorder(r.scenario)
	for _, event := range r.scenario.Events {
		switch node := p.nodeOf[event.Pod.Name]; {
		case event.Departure:
			recorder.Depart(event.Pod)
		case node == "":
			recorder.Drop(event.Pod)
		default:
			recorder.Place(event.Pod, node)
		}
	}
	result.Figures = recorder.Figures()
	return result, nil
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
