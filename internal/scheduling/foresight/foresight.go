// Package foresight collects the pods that a cluster has announced, so that room is kept for them.
//
// Some are sure to come: those in the queue, and the replicas that a workload lacks. Others
// may: the pod of a CronJob, or of a workload that is scaled down to none. Foresight only
// changes the order of nodes, so it never makes a pod wait.
package foresight

import (
	"maps"
	"slices"
	"sync"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/tools/cache"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// maxStarted is far more pods than the scheduler can be ahead of its informer.
const maxStarted = 4096

// Forecast follows one profile's announcements, as the handler of some informers. It is safe for concurrent use.
type Forecast struct {
	profile string

	mu sync.Mutex
	// sure has what the Listener has been told or is yet to be, and untold the keys of the latter.
	sure   map[string]announced
	untold sets.Set[string]
	// started has the pods that have left the queue, though the informer may not know yet.
	started sets.Set[types.UID]
	// queued has the key under which each pod in the queue is counted.
	queued map[types.UID]string

	possible        map[string]announced
	possibleChanged bool
}

// announced is some equal pods.
type announced struct {
	pod   *v1.Pod
	count int
	// hasPods is what a workload's status says, and generation tells its versions apart.
	hasPods    bool
	generation int64
	told       bool
}

// New returns the Forecast of the profile with some name.
func New(profile string) *Forecast {
	return &Forecast{
		profile: profile,
		sure:    map[string]announced{}, untold: sets.New[string](), started: sets.New[types.UID](),
		queued: map[types.UID]string{}, possible: map[string]announced{},
	}
}

// OnAdd notes a pod or a workload. It ignores any other object.
func (f *Forecast) OnAdd(object any, _ bool) {
	if pod, ok := object.(*v1.Pod); ok {
		f.setPod(pod, f.isQueued(pod))
	} else if w, ok := read(object); ok {
		f.setWorkload(w)
	}
}

// OnUpdate notes a change.
func (f *Forecast) OnUpdate(before, after any) {
	// After a broken watch, a new pod of the same name comes as an update.
	if old, ok := before.(*v1.Pod); ok && old.UID != after.(*v1.Pod).UID {
		f.OnDelete(old)
	}
	f.OnAdd(after, false)
}

// OnDelete notes that a pod or a workload is gone.
func (f *Forecast) OnDelete(object any) {
	if tombstone, ok := object.(cache.DeletedFinalStateUnknown); ok {
		object = tombstone.Obj
	}
	if pod, ok := object.(*v1.Pod); ok {
		f.setPod(pod, false)
	} else if w, ok := read(object); ok {
		f.setWorkload(controller{key: w.key})
	}
}

// isQueued leaves out a pod that has been refused. It may wait for anything, and for ever.
func (f *Forecast) isQueued(pod *v1.Pod) bool {
	return pod.Spec.NodeName == "" && pod.Spec.SchedulerName == f.profile && pod.DeletionTimestamp == nil &&
		!mirror.Retried(pod) && !mirror.BelongsToNode(pod)
}

func (f *Forecast) setPod(pod *v1.Pod, queued bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case !queued:
		f.started.Delete(pod.UID)
		f.dequeue(pod)
	case !f.started.Has(pod.UID):
		f.enqueue(pod)
	}
	// A status lags behind the pods. Until the next one, new pods speak for themselves.
	if len(f.sure) > 0 {
		if key := workload.Of(pod).String(); queued || !f.sure[key].hasPods {
			f.withdraw(key)
		}
	}
}

// enqueue counts a pod with the others of its size from its controller, as those keep apart.
func (f *Forecast) enqueue(pod *v1.Pod) {
	key := string(pod.UID)
	if owner := metav1.GetControllerOfNoCopy(pod); owner != nil {
		key = string(owner.UID) + sizeAndReach(pod)
	}
	if f.queued[pod.UID] == key {
		return
	}
	f.dequeue(pod) // A gated pod may be confined further.
	f.queued[pod.UID] = key
	f.announce(key, announced{pod: pod, count: f.sure[key].count + 1})
}

// sizeAndReach tells apart the pods of a controller that makes several kinds.
func sizeAndReach(pod *v1.Pod) string {
	spec := v1.PodSpec{NodeSelector: pod.Spec.NodeSelector, Affinity: pod.Spec.Affinity, Tolerations: pod.Spec.Tolerations, Resources: pod.Spec.Resources}
	for i := range pod.Spec.Containers {
		spec.Containers = append(spec.Containers, v1.Container{Resources: pod.Spec.Containers[i].Resources})
	}
	encoded, _ := spec.Marshal() // The generated code has no way to fail.
	return string(encoded)
}

func (f *Forecast) dequeue(pod *v1.Pod) {
	key, known := f.queued[pod.UID]
	if !known {
		return
	}
	delete(f.queued, pod.UID)
	if a := f.sure[key]; a.count > 1 {
		f.announce(key, announced{pod: a.pod, count: a.count - 1})
	} else {
		f.withdraw(key)
	}
}

func (f *Forecast) setWorkload(w controller) {
	var pod *v1.Pod
	if w.missing > 0 || w.isIdle {
		pod = f.podOf(w)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	key := w.key.String()
	if pod != nil && w.missing > 0 {
		f.announce(key, announced{pod: pod, count: w.missing, hasPods: w.hasPods})
	} else {
		f.withdraw(key)
	}
	switch old, known := f.possible[key]; {
	case pod != nil && w.isIdle:
		f.possible[key] = announced{pod: pod, generation: w.generation}
		f.possibleChanged = f.possibleChanged || !known || old.generation != w.generation
	case known:
		delete(f.possible, key)
		f.possibleChanged = true
	}
}

func (f *Forecast) announce(key string, a announced) {
	a.told = f.sure[key].told
	f.sure[key] = a
	f.untold.Insert(key)
}

func (f *Forecast) withdraw(key string) {
	if f.sure[key].told {
		f.announce(key, announced{})
		return
	}
	delete(f.sure, key)
	f.untold.Delete(key)
}

// Listener is what keeps the room, as a cluster.Model does.
type Listener interface {
	Expect(key string, pod *v1.Pod, count int)
	SetPossible(pods []*v1.Pod)
}

// Tell brings a Listener up to date for the pod that is about to be placed, which
// no longer counts as coming. The Listener must be the same each time.
func (f *Forecast) Tell(listener Listener, placing *v1.Pod) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.started) == maxStarted {
		clear(f.started)
	}
	f.started.Insert(placing.UID)
	f.dequeue(placing)
	if len(f.sure) > 0 {
		f.withdraw(workload.Of(placing).String())
	}
	for key := range f.untold {
		a := f.sure[key]
		listener.Expect(key, a.pod, a.count)
		if a.count > 0 {
			a.told = true
			f.sure[key] = a
		} else {
			delete(f.sure, key)
		}
	}
	if len(f.untold) > 0 {
		f.untold = sets.New[string]() // A map that was once large would stay slow to walk.
	}
	if f.possibleChanged {
		var pods []*v1.Pod
		for _, key := range slices.Sorted(maps.Keys(f.possible)) {
			pods = append(pods, f.possible[key].pod)
		}
		listener.SetPossible(pods)
		f.possibleChanged = false
	}
}
