package e2e

import (
	"fmt"
	"slices"
	"sync"
	"time"

	v1 "k8s.io/api/core/v1"
	discoveryv1 "k8s.io/api/discovery/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
)

// behindAService gives a pod an address that an EndpointSlice accepts. It is of the range for documentation, and nothing dials it.
var behindAService = annotated("podrunner/address", "192.0.2.1")

// A witness sees every change to a test's pods and endpoints, and notes each time
// that a workload falls under its floor, however briefly.
type witness struct {
	e  *env
	mu sync.Mutex
	// floors has the fewest Ready pods that each workload may have. While that is
	// above 0, its Service must have a ready endpoint too.
	floors map[string]int
	// pods has those that serve, and slices the EndpointSlices with a ready endpoint, by workload.
	pods, slices map[string]sets.Set[types.UID]
	outages      []string
}

func (e *env) newWitness() *witness {
	e.t.Helper()
	w := &witness{e: e, floors: map[string]int{}, pods: map[string]sets.Set[types.UID]{}, slices: map[string]sets.Set[types.UID]{}}
	watchAll(e, e.informers().Core().V1().Pods().Informer(), w.seePod)
	watchAll(e, e.informers().Discovery().V1().EndpointSlices().Informer(), w.seeSlice)
	return w
}

func (w *witness) seePod(pod *v1.Pod, deleted bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	name := pod.Labels[appKey]
	if lost := track(w.pods, name, pod.UID, !deleted && pod.DeletionTimestamp == nil && isReady(pod)); lost && len(w.pods[name]) < w.floors[name] {
		w.note("without %s, %s has %d Ready pods and must have %d", pod.Name, name, len(w.pods[name]), w.floors[name])
	}
}

func (w *witness) seeSlice(slice *discoveryv1.EndpointSlice, deleted bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	name := slice.Labels[discoveryv1.LabelServiceName]
	ready := slices.ContainsFunc(slice.Endpoints, func(e discoveryv1.Endpoint) bool { return *e.Conditions.Ready })
	if lost := track(w.slices, name, slice.UID, ready && !deleted); lost && len(w.slices[name]) == 0 && w.floors[name] > 0 {
		w.note("the Service %s has no ready endpoint", name)
	}
}

// track puts an object in its workload's set or takes it out, and says whether the set has lost it.
func track(byWorkload map[string]sets.Set[types.UID], name string, uid types.UID, serves bool) (lost bool) {
	if byWorkload[name] == nil {
		byWorkload[name] = sets.New[types.UID]()
	}
	if serves {
		byWorkload[name].Insert(uid)
		return false
	}
	lost = byWorkload[name].Has(uid)
	byWorkload[name].Delete(uid)
	return lost
}

func (w *witness) note(format string, args ...any) {
	w.outages = append(w.outages, time.Now().Format("15:04:05.000 ")+fmt.Sprintf(format, args...))
}

// guard gives a workload of pods that are behindAService its Service, and then a floor.
func (w *witness) guard(name string, floor int) {
	w.e.t.Helper()
	_, err := w.e.client.CoreV1().Services(w.e.namespace).Create(w.e.ctx, &v1.Service{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       v1.ServiceSpec{Selector: labels.Set{appKey: name}, Ports: []v1.ServicePort{{Port: 80}}},
	}, metav1.CreateOptions{})
	w.e.must(err)
	w.setFloor(name, floor)
}

// setFloor waits until a workload is at a floor or above it, and holds it to that from then on.
func (w *witness) setFloor(name string, floor int) {
	w.e.t.Helper()
	w.e.eventually(func() error {
		w.mu.Lock()
		defer w.mu.Unlock()
		if floor > w.floors[name] && (len(w.pods[name]) < floor || len(w.slices[name]) == 0) {
			return fmt.Errorf("%s has %d Ready pods and %d slices with a ready endpoint, want %d pods", name, len(w.pods[name]), len(w.slices[name]), floor)
		}
		w.floors[name] = floor
		return nil
	})
}

func (w *witness) seen() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.outages)
}

func (w *witness) wantNoOutage() {
	w.e.t.Helper()
	for _, outage := range w.seen() {
		w.e.t.Error(outage)
	}
}
