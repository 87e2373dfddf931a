package repair

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/kubernetes"
	coreclient "k8s.io/client-go/kubernetes/typed/core/v1"
	"k8s.io/client-go/tools/cache"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

const profile, ownerKind = "gradstable", scenario.WorkloadKind

// Outcome is the cluster once every evicted pod has been replaced.
type Outcome struct {
	// Recorder has the loads of the pods that run.
	*figures.Recorder
	// Returned counts the evictions whose replacement went back to the same node,
	// and Pending the replacements that fit nowhere.
	Evictions, Returned, Pending int
	// Last is the latest move, in words.
	Last string
}

// keeper stands in for controllers and kubelets, since a kubelet for each of hundreds
// of nodes would not fit a laptop. It replaces a deleted pod, and makes a bound one Ready.
type keeper struct {
	state *scenario.Scenario
	pods  coreclient.PodInterface
	stop  func()

	mu        sync.Mutex
	replicas  map[string]*replica // by the name of their owner
	scheduler string              // of replacements; empty sends them home
	outcome   Outcome
	calls     *errgroup.Group
	failed    context.Context // ends with the first call that fails
}

// replica is the one pod of an owner.
type replica struct {
	home    *v1.Pod // as the state has it
	made    int
	node    string // the last that it was seen on
	settled bool   // the latest pod is Ready, or unschedulable
	pending bool
}

func (r *replica) podName() string { return fmt.Sprintf("%s-%d", r.home.Name, r.made) }

func newKeeper(ctx context.Context, client kubernetes.Interface, state *scenario.Scenario) (*keeper, error) {
	k := &keeper{state: state, pods: client.CoreV1().Pods(v1.NamespaceDefault), replicas: map[string]*replica{}}
	ctx, k.stop = context.WithCancel(ctx)
	k.calls, k.failed = errgroup.WithContext(ctx)
	k.calls.SetLimit(parallelRequests)
	for _, pod := range state.Fixed {
		k.replicas[pod.Name] = &replica{home: pod}
	}
	informer := informers.NewSharedInformerFactory(client, 0).Core().V1().Pods().Informer()
	if _, err := informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc: k.changed, UpdateFunc: func(_, object any) { k.changed(object) }, DeleteFunc: k.deleted,
	}); err != nil {
		k.stop()
		return nil, err
	}
	go informer.RunWithContext(ctx)
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, r := range k.replicas {
		k.create(r)
	}
	return k, nil
}

// create makes a replica's next pod. The caller holds mu.
func (k *keeper) create(r *replica) {
	r.made++
	r.settled, r.pending = false, false
	pod := r.home.DeepCopy()
	pod.Name, pod.Spec.TerminationGracePeriodSeconds = r.podName(), new(int64(0))
	pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "example.com/v1", Kind: ownerKind, Name: r.home.Name, UID: types.UID(r.home.Name), Controller: new(true)}}
	if pod.Spec.SchedulerName = profile; k.scheduler != "" {
		pod.Spec.SchedulerName, pod.Spec.NodeName = k.scheduler, ""
	}
	k.calls.Go(func() error {
		_, err := k.pods.Create(k.failed, pod, metav1.CreateOptions{})
		return err
	})
}

func (k *keeper) changed(object any) {
	pod := object.(*v1.Pod)
	k.mu.Lock()
	defer k.mu.Unlock()
	r := k.replicaOf(pod)
	switch {
	case r == nil || pod.DeletionTimestamp != nil:
	case pod.Spec.NodeName == "":
		r.pending = slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool { return c.Reason == v1.PodReasonUnschedulable })
		r.settled = r.pending
	case pod.Status.Phase != v1.PodRunning:
		k.calls.Go(func() error {
			const running = `{"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}}`
			if _, err := k.pods.Patch(k.failed, pod.Name, types.StrategicMergePatchType, []byte(running), metav1.PatchOptions{}, "status"); !apierrors.IsNotFound(err) {
				return err
			}
			return nil
		})
	case !r.settled || r.pending:
		if k.scheduler != "" && r.node == pod.Spec.NodeName {
			k.outcome.Returned++
		}
		k.outcome.Last = fmt.Sprintf("%s from %s to %s", r.home.Name, r.node, pod.Spec.NodeName)
		r.node, r.settled, r.pending = pod.Spec.NodeName, true, false
	}
}

func (k *keeper) deleted(object any) {
	if missed, ok := object.(cache.DeletedFinalStateUnknown); ok {
		object = missed.Obj
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if r := k.replicaOf(object.(*v1.Pod)); r != nil {
		k.outcome.Evictions++
		k.create(r)
	}
}

// replicaOf returns nil for a pod that is not its replica's latest, such as one that a visitor made.
func (k *keeper) replicaOf(pod *v1.Pod) *replica {
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil && k.replicas[owner.Name] != nil && k.replicas[owner.Name].podName() == pod.Name {
		return k.replicas[owner.Name]
	}
	return nil
}

// settle waits until every replica has settled, and nothing has changed for a moment.
func (k *keeper) settle(ctx context.Context) (Outcome, error) {
	for evictions := -1; ; {
		select {
		case <-ctx.Done():
			return Outcome{}, ctx.Err()
		case <-k.failed.Done():
			return Outcome{}, context.Cause(k.failed)
		case <-time.After(poll):
		}
		outcome, settled := k.measure()
		if settled && outcome.Evictions == evictions {
			return outcome, nil
		}
		evictions = outcome.Evictions
	}
}

func (k *keeper) measure() (_ Outcome, settled bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	outcome, running := k.outcome, &scenario.Scenario{Nodes: k.state.Nodes}
	for _, r := range k.replicas {
		switch {
		case !r.settled:
			return outcome, false
		case r.pending:
			outcome.Pending++
		default:
			pod := *r.home
			pod.Spec.NodeName = r.node
			running.Fixed = append(running.Fixed, &pod)
		}
	}
	outcome.Recorder = figures.NewRecorder(running)
	return outcome, true
}

// reset sends every pod home, and then has replacements ask for a scheduler.
func (k *keeper) reset(ctx context.Context, scheduler string) (Outcome, error) {
	k.mu.Lock()
	var moved []string
	for _, r := range k.replicas {
		if k.scheduler != "" && r.made > 1 {
			moved, r.settled = append(moved, r.podName()), false
		}
	}
	k.scheduler = ""
	k.mu.Unlock()
	for _, name := range moved {
		if err := k.pods.Delete(ctx, name, metav1.DeleteOptions{}); err != nil {
			return Outcome{}, err
		}
	}
	outcome, err := k.settle(ctx)
	k.mu.Lock()
	defer k.mu.Unlock()
	k.scheduler, k.outcome = scheduler, Outcome{}
	return Outcome{Recorder: outcome.Recorder}, err
}
