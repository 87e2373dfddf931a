package e2e

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/informers"
	"k8s.io/client-go/tools/cache"
)

// A history has the last state of every pod of a test, the deleted ones too.
type history struct {
	e    *env
	mu   sync.Mutex
	last map[types.UID]*v1.Pod
}

// recordPods starts a history, which is kept until the test ends.
func (e *env) recordPods() *history {
	e.t.Helper()
	h := &history{e: e, last: map[types.UID]*v1.Pod{}}
	watchAll(e, e.informers().Core().V1().Pods().Informer(), func(pod *v1.Pod, _ bool) {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.last[pod.UID] = pod
	})
	return h
}

func (e *env) informers() informers.SharedInformerFactory {
	return informers.NewSharedInformerFactoryWithOptions(e.client, 0, informers.WithNamespace(e.namespace))
}

// watchAll shows each state of an informer's objects to see, in order, until the test ends.
func watchAll[T any](e *env, informer cache.SharedIndexInformer, see func(object T, deleted bool)) {
	e.t.Helper()
	show := func(object any, deleted bool) {
		if missed, ok := object.(cache.DeletedFinalStateUnknown); ok {
			object = missed.Obj
		}
		see(object.(T), deleted)
	}
	handler, err := informer.AddEventHandler(cache.ResourceEventHandlerFuncs{
		AddFunc:    func(object any) { show(object, false) },
		UpdateFunc: func(_, object any) { show(object, false) },
		DeleteFunc: func(object any) { show(object, true) },
	})
	e.must(err)
	go informer.RunWithContext(e.ctx)
	cache.WaitForCacheSync(e.ctx.Done(), handler.HasSynced)
}

// where returns the names of the pods whose last state matches, up to the present.
func (h *history) where(matches func(*v1.Pod) bool) (names []string) {
	h.e.t.Helper()
	// A watch keeps order, so whatever came before this pod has arrived when it has.
	marker := h.e.getPod(h.e.create(1, h.e.pod("", scheduledBy("nobody")))[0])
	var pods []*v1.Pod
	h.e.eventually(func() error {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.last[marker.UID] == nil {
			return errors.New("the watch has not caught up")
		}
		pods = slices.Collect(maps.Values(h.last))
		return nil
	})
	h.e.deletePods(marker.Name)
	for _, pod := range pods {
		if pod.Spec.SchedulerName != marker.Spec.SchedulerName && matches(pod) {
			names = append(names, pod.Name)
		}
	}
	slices.Sort(names)
	return names
}

// evicted returns the pods that were preempted, or evicted through the API.
func (h *history) evicted() []string {
	h.e.t.Helper()
	return h.where(func(pod *v1.Pod) bool {
		return slices.ContainsFunc(pod.Status.Conditions, func(c v1.PodCondition) bool {
			return c.Type == v1.DisruptionTarget && c.Status == v1.ConditionTrue
		})
	})
}

// refused returns the pods that were bound to a node whose kubelet had no room for them.
func (h *history) refused() []string {
	h.e.t.Helper()
	return h.where(func(pod *v1.Pod) bool { return strings.HasPrefix(pod.Status.Reason, "OutOf") })
}
