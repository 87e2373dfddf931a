package replay

import (
	"context"
	"errors"
	"fmt"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/watch"
	corev1 "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/tools/cache"
	watchtools "k8s.io/client-go/tools/watch"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

const (
	// maxUndecided is enough pods to keep a scheduler busy, and few enough
	// that none waits long in its queue.
	maxUndecided = 16
	// A decision takes milliseconds. After this long none is coming.
	stallTimeout = 2 * time.Minute
)

// A decision is the scheduler's verdict on a pod: a node, or "" for none.
type decision struct {
	pod, node string
	seen      time.Time
}

// A player sends a scenario's events so that the scheduler decides each pod
// in the state that the scenario's order gives it:
//
//   - Pods are created one after another, so they queue in order.
//   - A departure waits until every earlier pod is decided, or one of those
//     might take its room.
//   - An arrival waits until every earlier deletion is stored. The scheduler
//     follows all pods on one watch, so it then sees the deletion first.
type player struct {
	replay    *Replay
	pods      corev1.PodInterface
	decisions <-chan decision
	progress  func(decided int)

	undecided map[string]time.Time // when each was sent
	nodeOf    map[string]string
	latencies []time.Duration
}

// newPlayer watches for decisions until ctx ends.
func newPlayer(ctx context.Context, r *Replay, progress func(int)) (*player, error) {
	pods := r.Cluster.Client.CoreV1().Pods(v1.NamespaceDefault)
	list, err := pods.List(ctx, metav1.ListOptions{Limit: 1})
	if err != nil {
		return nil, err
	}
	watcher, err := watchtools.NewRetryWatcherWithContext(ctx, list.ResourceVersion, &cache.ListWatch{WatchFuncWithContext: pods.Watch})
	if err != nil {
		return nil, err
	}
	// With room to spare, a decision is timed when it comes, not when it is read.
	decisions := make(chan decision, 4*maxUndecided)
	go func() {
		defer close(decisions)
		for event := range watcher.ResultChan() {
			if pod, ok := event.Object.(*v1.Pod); ok && event.Type == watch.Modified && isDecided(pod) {
				select {
				case decisions <- decision{pod.Name, pod.Spec.NodeName, time.Now()}:
				case <-ctx.Done():
				}
			}
		}
	}()
	return &player{
		replay: r, pods: pods, decisions: decisions, progress: progress,
		undecided: map[string]time.Time{}, nodeOf: map[string]string{},
	}, nil
}

func isDecided(pod *v1.Pod) bool {
	if pod.DeletionTimestamp != nil {
		return false
	}
	for _, condition := range pod.Status.Conditions {
		// After any other reason, such as a failed request, the scheduler tries again.
		if condition.Type == v1.PodScheduled && condition.Reason == v1.PodReasonUnschedulable {
			return true
		}
	}
	return pod.Spec.NodeName != ""
}

func (p *player) play(ctx context.Context, events []scenario.Event) error {
	var leaving []string
	for _, event := range events {
		if event.Departure {
			leaving = append(leaving, event.Pod.Name)
			continue
		}
		if err := p.depart(ctx, leaving); err != nil {
			return err
		}
		leaving = leaving[:0]
		if err := p.arrive(ctx, event.Pod); err != nil {
			return err
		}
	}
	// Departures after the last arrival change no figure, and are not played.
	return p.settle(ctx, 0)
}

func (p *player) arrive(ctx context.Context, pod *v1.Pod) error {
	if err := p.settle(ctx, maxUndecided-1); err != nil {
		return err
	}
	pod = pod.DeepCopy()
	pod.Spec.SchedulerName = p.replay.Profile
	p.undecided[pod.Name] = time.Now()
	if _, err := p.pods.Create(ctx, pod, metav1.CreateOptions{}); err != nil {
		return fmt.Errorf("creating pod %s: %w", pod.Name, err)
	}
	return nil
}

func (p *player) depart(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return nil
	}
	if err := p.settle(ctx, 0); err != nil {
		return err
	}
	return inParallel(ctx, names, func(ctx context.Context, name string) error {
		if p.nodeOf[name] == "" {
			return nil // It was dropped when it arrived.
		}
		return p.delete(ctx, name)
	})
}

func (p *player) delete(ctx context.Context, name string) error {
	if err := p.pods.Delete(ctx, name, *metav1.NewDeleteOptions(0)); err != nil {
		return fmt.Errorf("deleting pod %s: %w", name, err)
	}
	return nil
}

// settle takes the decisions that have come, and waits for more until at most
// limit pods are undecided.
func (p *player) settle(ctx context.Context, limit int) error {
	for len(p.undecided) > limit || len(p.decisions) > 0 {
		select {
		case d, ok := <-p.decisions:
			if !ok {
				return errors.Join(errors.New("the watch on pods ended"), ctx.Err())
			}
			if err := p.record(ctx, d); err != nil {
				return err
			}
		case <-p.replay.scheduler.Done():
			return p.replay.scheduler.Err()
		case <-time.After(stallTimeout):
			return fmt.Errorf("scheduler %q has decided none of %d pods in %v", p.replay.Profile, len(p.undecided), stallTimeout)
		}
	}
	return nil
}

func (p *player) record(ctx context.Context, d decision) error {
	sent, ok := p.undecided[d.pod]
	if !ok {
		return nil // Only the first verdict counts.
	}
	delete(p.undecided, d.pod)
	p.nodeOf[d.pod] = d.node
	p.latencies = append(p.latencies, d.seen.Sub(sent))
	p.progress(len(p.latencies))
	if d.node == "" {
		return p.delete(ctx, d.pod)
	}
	return nil
}
