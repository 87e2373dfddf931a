package simulator

import (
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// UsageArgs returns the profile's usage argument, or nil.
func (s Scheduler) UsageArgs() *config.Usage {
	if args := s.args(); args != nil {
		return args.Usage
	}
	return nil
}

// meters stand in for the source of measured use, so that no simulation reads one.
type meters struct {
	// feed is the profile's, or nil if it has no usage argument.
	feed *usage.Feed
	// used is the view of least-used: each node's last sample, and the pods placed since.
	used map[string]usage.Amount
}

// attach returns the context in which to build a scheduler.
func (m *meters) attach(ctx context.Context, profile string) context.Context {
	m.used = map[string]usage.Amount{}
	return usage.WithSupplier(context.WithValue(ctx, leastUsedKey{}, m.used), func(name string, feed *usage.Feed) {
		if name == profile {
			m.feed = feed
		}
	})
}

// know hands the scheduler what was measured on a live cluster, if anything.
func (m *meters) know(live *usage.Estimates) {
	if m.feed != nil && live != nil {
		m.feed.Publish(live.Final())
	}
}

// useReplay shows a scheduler each sample of a scenario when its time has come, for
// the pods that run then. It does nothing for a scenario that has no use.
type useReplay struct {
	*meters
	scenario *scenario.Scenario
	recorder *figures.Recorder
	running  map[*v1.Pod]*v1.Pod // from the scenario's pods to those on nodes
	ticks    []scenario.Tick     // still to come
	counted  bool
}

func (m *meters) replay(sc *scenario.Scenario, recorder *figures.Recorder, running map[*v1.Pod]*v1.Pod) *useReplay {
	r := &useReplay{meters: m, scenario: sc, recorder: recorder, running: running, ticks: slices.Collect(sc.Ticks())}
	if sc.Usage != nil && sc.Usage.Live != nil {
		m.know(sc.Usage.Live)
		r.read(0)
	}
	return r
}

// before takes the samples that precede an event.
func (r *useReplay) before(time float64) {
	for ; len(r.ticks) > 0 && r.ticks[0].Time < time; r.ticks = r.ticks[1:] {
		tick := r.ticks[0]
		r.publish(tick.Time, r.read(tick.Time))
		if tick.Counts {
			r.recorder.Sample(tick.Time)
			r.counted = true
		}
	}
}

// placed tells least-used of a pod that it has no sample of. A live cluster's pods all have one.
func (r *useReplay) placed(pod *v1.Pod) {
	if r.scenario.Usage == nil {
		return
	}
	use := usage.Requests(pod).Times(unseenShare)
	if r.scenario.Usage.Live != nil {
		use, _ = r.scenario.Usage.Of(pod, 0)
	}
	r.used[pod.Spec.NodeName] = r.used[pod.Spec.NodeName].Plus(use)
}

// finish takes the remaining samples. A scenario too short for one is judged by its end.
func (r *useReplay) finish() {
	if r.before(r.scenario.End() + 1); r.scenario.Usage != nil && !r.counted {
		r.recorder.Sample(r.scenario.End())
	}
}

func (r *useReplay) pods() iter.Seq[*v1.Pod] {
	return func(yield func(*v1.Pod) bool) {
		for _, pod := range r.scenario.Fixed {
			if !yield(pod) {
				return
			}
		}
		maps.Values(r.running)(yield)
	}
}

func clock(seconds float64) time.Time { return time.UnixMilli(int64(1000 * seconds)) }

// read sums the nodes' use, and returns the pods' readings if the scheduler takes any.
func (r *useReplay) read(now float64) (pods map[types.NamespacedName]usage.Reading) {
	for _, node := range r.scenario.Nodes {
		r.used[node.Name] = r.scenario.Usage.Beyond(node.Name)
	}
	if r.feed != nil {
		pods = make(map[types.NamespacedName]usage.Reading, len(r.running))
	}
	for pod := range r.pods() {
		use, _ := r.scenario.Usage.Of(pod, now)
		// Whole numbers add up to the same in any order, which keeps runs repeatable.
		use = usage.Amount{float64(int64(use[0])), float64(int64(use[1]))}
		if r.used[pod.Spec.NodeName] = r.used[pod.Spec.NodeName].Plus(use); pods != nil {
			pods[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] = usage.Reading{Time: clock(now), Use: use}
		}
	}
	return pods
}

func (r *useReplay) publish(now float64, pods map[types.NamespacedName]usage.Reading) {
	if r.feed == nil {
		return
	}
	readings := usage.Readings{Pods: pods, Nodes: make(map[string]usage.Reading, len(r.used))}
	for name, use := range r.used {
		readings.Nodes[name] = usage.Reading{Time: clock(now), Use: use}
	}
	r.feed.Publish(r.feed.Latest().Observe(clock(now), readings, usage.Cluster{Nodes: r.scenario.Nodes, Pods: slices.Collect(r.pods())}))
}
