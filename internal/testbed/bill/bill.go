// Package bill plays a day of rising and falling load, in quick time, on a cluster
// that Karpenter scales, and measures what it cost. The API server, the controllers,
// the scheduler and Karpenter are real. The nodes are those of its kwok provider.
package bill

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	corelisters "k8s.io/client-go/listers/core/v1"
	"k8s.io/client-go/tools/cache"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

const (
	// tick is how often the cluster is sampled: an eighth of a pod's start.
	tick = 250 * time.Millisecond
	// evening is played before the day at midnight's load, and not measured. It lets
	// the first nodes come, and Karpenter look at them twice.
	evening = time.Minute
)

// A Contender is a way to run the cluster.
type Contender struct {
	Name string
	// Config is the scheduler's, and Profile the one that the pods name.
	Config  []byte
	Profile string
	// Policy is the consolidationPolicy of Karpenter's NodePool.
	Policy string
}

// A Day is what every contender is given.
type Day struct {
	Length time.Duration
	Seed   uint64
	// Target is the utilisation that Result.AboveTarget is about.
	Target float64
	// Karpenter is the folder with its program and its CRDs.
	Karpenter string
}

// Play runs a contender on a cluster of its own. It also returns the scheduler's log.
func (d Day) Play(ctx context.Context, contender Contender) (_ Result, log string, _ error) {
	c, err := testcluster.Start(ctx, testcluster.Options{Lean: true, Controllers: true})
	if err != nil {
		return Result{}, "", err
	}
	defer c.Stop()
	// The shipped configuration keeps its records there.
	if err := create(ctx, c, "{apiVersion: v1, kind: Namespace, metadata: {name: gradstable-system}}"); err != nil {
		return Result{}, "", err
	}
	karpenter, err := startKarpenter(ctx, c, d.Karpenter, contender.Policy)
	if err != nil {
		return Result{}, "", err
	}
	defer karpenter.Stop()
	scheduler, err := c.StartScheduler(ctx, testcluster.SchedulerOptions{Config: contender.Config, Flags: []string{"--v=2"}})
	if err != nil {
		return Result{}, "", err
	}
	defer scheduler.Stop()

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	p := &player{Day: d, cluster: c, workloads: newWorkloads(d.Seed), kubelets: kubelets{c.Client, map[types.UID]time.Time{}}}
	result, err := p.play(ctx, contender.Profile)
	if err != nil {
		err = fmt.Errorf("%w; Karpenter's last output:\n%s", err, karpenter.Tail())
	} else {
		err = scheduler.Err()
	}
	return result, scheduler.Log(), err
}

type player struct {
	Day
	cluster   *testcluster.Cluster
	workloads []workload
	kubelets  kubelets

	nodes     corelisters.NodeLister
	pods      corelisters.PodNamespaceLister
	evictions atomic.Int64
	replicas  map[string]int32
}

func (p *player) play(ctx context.Context, profile string) (Result, error) {
	if err := p.watch(ctx); err != nil {
		return Result{}, err
	}
	if err := p.deploy(ctx, profile); err != nil {
		return Result{}, err
	}
	if _, err := p.run(ctx, evening, func(time.Duration) float64 { return 0 }); err != nil {
		return Result{}, err
	}
	if nodes, _ := p.nodes.List(labels.Everything()); len(nodes) == 0 {
		return Result{}, fmt.Errorf("no node came within %v", evening)
	}
	return p.run(ctx, p.Length, func(passed time.Duration) float64 { return passed.Seconds() / p.Length.Seconds() })
}

func (p *player) watch(ctx context.Context) error {
	factory := informers.NewSharedInformerFactoryWithOptions(p.cluster.Client, 0, informers.WithNamespace(v1.NamespaceDefault))
	core := factory.Core().V1()
	p.nodes, p.pods = core.Nodes().Lister(), core.Pods().Lister().Pods(v1.NamespaceDefault)
	_, err := core.Pods().Informer().AddEventHandler(cache.ResourceEventHandlerFuncs{DeleteFunc: func(object any) {
		if pod, ok := object.(*v1.Pod); ok && isEvicted(pod) {
			p.evictions.Add(1)
		}
	}})
	factory.Start(ctx.Done())
	return err
}

func (p *player) deploy(ctx context.Context, profile string) error {
	client := p.cluster.Client
	p.replicas = map[string]int32{}
	for _, w := range p.workloads {
		p.replicas[w.name] = w.replicas(0)
		_, err := client.AppsV1().Deployments(v1.NamespaceDefault).Create(ctx, w.deployment(profile), metav1.CreateOptions{})
		if err == nil && w.atNight > 1 {
			_, err = client.PolicyV1().PodDisruptionBudgets(v1.NamespaceDefault).Create(ctx, w.budget(), metav1.CreateOptions{})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// run plays and measures for some time, with the load of the moments of the day that it is given.
func (p *player) run(ctx context.Context, length time.Duration, moment func(passed time.Duration) float64) (Result, error) {
	m := meter{day: length, target: p.Target, workloads: len(p.workloads)}
	start, evictedBefore := time.Now(), p.evictions.Load()
	for last := start; last.Sub(start) < length; {
		select {
		case <-ctx.Done():
			return Result{}, ctx.Err()
		case <-time.After(tick):
		}
		now := time.Now()
		if late := now.Sub(last); late > heartbeat {
			return Result{}, fmt.Errorf("the machine is too busy to keep time: a sample is %v late", late.Round(time.Second))
		}
		nodes, _ := p.nodes.List(labels.Everything()) // A lister's List never fails.
		pods, _ := p.pods.List(labels.Everything())
		m.sample(nodes, pods, min(now.Sub(last), length-last.Sub(start)))
		last = now
		if err := p.kubelets.step(ctx, now, nodes, pods); err != nil {
			return Result{}, err
		}
		if err := p.scale(ctx, moment(now.Sub(start))); err != nil {
			return Result{}, err
		}
	}
	m.Evictions = int(p.evictions.Load() - evictedBefore)
	return m.Result, nil
}

func (p *player) scale(ctx context.Context, moment float64) error {
	deployments := p.cluster.Client.AppsV1().Deployments(v1.NamespaceDefault)
	for _, w := range p.workloads {
		if replicas := w.replicas(moment); replicas != p.replicas[w.name] {
			p.replicas[w.name] = replicas
			patch := patchOf("spec", map[string]int32{"replicas": replicas})
			if _, err := deployments.Patch(ctx, w.name, types.MergePatchType, patch, metav1.PatchOptions{}); err != nil {
				return err
			}
		}
	}
	return nil
}
