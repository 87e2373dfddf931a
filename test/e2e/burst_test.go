package e2e

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"golang.org/x/sync/errgroup"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Each node of a burst has one slot, and more pods ask for one than there are.
// The fleet is otherwise half empty, so it is the slots that would show a
// node overcommitted or a pod left out that fits.
const slot v1.ResourceName = "example.com/slot"

// The parts of a burst of 1,000 pods. No pod with a slot is in flight during
// the fault: kube-scheduler forgets a binding whose answer it lost, even one
// that was stored, until its watch is back.
const (
	slotsBefore = 30
	faultAt     = 350
	faultOverAt = 700
	slotsFrom   = 930
	burstSize   = 1000
)

// addBurstNodes makes n nodes of each of three shapes.
func (e *env) addBurstNodes(n int) (names []string) {
	e.t.Helper()
	for _, shape := range []string{"cpu=16 memory=64Gi", "cpu=32 memory=256Gi", "cpu=64 memory=128Gi"} {
		names = append(names, e.addNodes(n, shape+" "+string(slot)+"=1")...)
	}
	return names
}

// burstPods returns the same pods every time.
func (e *env) burstPods() []*v1.Pod {
	sizes := []string{"cpu=250m memory=1Gi", "cpu=500m memory=8Gi", "cpu=1 memory=4Gi", "cpu=2 memory=2Gi", "cpu=3 memory=12Gi"}
	random := rand.New(rand.NewPCG(1, 1))
	pods := make([]*v1.Pod, burstSize)
	for i := range pods {
		pods[i] = e.pod(sizes[random.IntN(len(sizes))])
		if i < slotsBefore || i >= slotsFrom {
			pods[i] = e.pod("cpu=10m memory=10Mi " + string(slot) + "=1")
			pods[i].Spec.Containers[0].Resources.Limits = resources(string(slot) + "=1")
		}
		pods[i].Name = fmt.Sprintf("pod-%04d", i)
	}
	return pods
}

// send creates pods as fast as the API server takes them, through its outages.
// It calls sent after each.
func (e *env) send(pods []*v1.Pod, sent func(i int)) error {
	const clients = 8 // Enough to outrun the scheduler's bindings.
	var group errgroup.Group
	group.SetLimit(clients)
	for i, pod := range pods {
		group.Go(func() error {
			defer sent(i)
			var last error
			err := wait.PollUntilContextTimeout(e.ctx, pollInterval, patience, true, func(ctx context.Context) (bool, error) {
				_, last = e.client.CoreV1().Pods(e.namespace).Create(ctx, pod, metav1.CreateOptions{})
				return last == nil || apierrors.IsAlreadyExists(last), nil
			})
			if err != nil {
				return fmt.Errorf("creating %s: %w", pod.Name, last)
			}
			return nil
		})
	}
	return group.Wait()
}

// burst sends the pods, calls fault while they come, and waits until every
// pod that fits is bound.
func (e *env) burst(pods []*v1.Pod, fault func()) {
	e.t.Helper()
	e.must(e.send(pods[:slotsBefore], func(int) {}))
	if n := e.stranded(); n > 0 {
		e.t.Fatalf("%d pods found no room in an empty fleet", n)
	}

	due, done := make(chan struct{}), make(chan error, 1)
	go func() {
		done <- e.send(pods[slotsBefore:faultOverAt], func(i int) {
			if slotsBefore+i == faultAt {
				close(due)
			}
		})
	}()
	<-due
	fault()
	e.must(<-done)
	e.must(e.send(pods[faultOverAt:], func(int) {}))

	e.eventually(func() error {
		pods := e.pods()
		taken := slotsTaken(pods)
		free := slices.IndexFunc(e.listNodes(), func(node *v1.Node) bool { return !node.Spec.Unschedulable && taken[node.Name] == 0 })
		for name, pod := range pods {
			if pod.Spec.NodeName == "" && (!wantsSlot(pod) || free >= 0 || refusal(pod) == "") {
				return fmt.Errorf("pod %s is not bound: %q", name, refusal(pod))
			}
		}
		return nil
	})
}

func wantsSlot(pod *v1.Pod) bool {
	_, ok := pod.Spec.Containers[0].Resources.Requests[slot]
	return ok
}

func slotsTaken(pods map[string]*v1.Pod) map[string]int {
	taken := map[string]int{}
	for _, pod := range pods {
		if wantsSlot(pod) && pod.Spec.NodeName != "" {
			taken[pod.Spec.NodeName]++
		}
	}
	return taken
}

func (e *env) listNodes() (nodes []*v1.Node) {
	e.t.Helper()
	list, err := e.client.CoreV1().Nodes().List(e.ctx, metav1.ListOptions{LabelSelector: ownerKey + "=" + e.namespace})
	e.must(err)
	for i := range list.Items {
		nodes = append(nodes, &list.Items[i])
	}
	return nodes
}

// checkedHot5 checks that no node is overcommitted, and returns the mean
// utilisation of the hottest 5 % of nodes.
func (e *env) checkedHot5() float64 {
	e.t.Helper()
	pods := e.pods()
	for node, taken := range slotsTaken(pods) {
		if taken > 1 {
			e.t.Errorf("node %s has one slot and %d pods that want it", node, taken)
		}
	}
	s := &scenario.Scenario{Nodes: e.listNodes(), Pods: slices.Collect(maps.Values(pods))}
	recorder := figures.NewRecorder(s)
	for _, pod := range s.Pods {
		recorder.Place(pod, pod.Spec.NodeName)
	}
	result := recorder.Figures()
	e.t.Logf("hot5 %.3f, max %.3f, floor %.3f", result.Hot5, result.Max, result.Floor)
	if result.Max > 1 || result.Hot5 == 0 {
		e.t.Errorf("the hottest node is at %.0f %%", 100*result.Max)
	}
	return result.Hot5
}
