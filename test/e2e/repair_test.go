package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

const (
	searchInterval = 200 * time.Millisecond
	// quiet is long enough to see that no move is made.
	quiet = 10 * searchInterval
)

// A repair is a cluster of two nodes of ten cores, whose scheduler rebalances.
type repair struct {
	*env
	*installation
	hot, cold string
	history   *history
	ballast   []string
}

// An installation is what a repair shares with its subtests.
type installation struct {
	// owner is the test that a scheduler lasts for.
	owner     *env
	scheduler *testcluster.Scheduler
	writes    *interceptor
	// counted has the scheduler's counters as they were when the subtest began.
	counted map[string]float64
}

// newMovesEnv is newRunningEnv with the controllers that a surge must get along with.
func newMovesEnv(t testing.TB, apiServerFlags ...string) *env {
	t.Helper()
	needEmbedded(t)
	more := []string{"endpointslice-controller", "resourcequota-controller", "horizontal-pod-autoscaler-controller"}
	return newEnvWith(t, testcluster.Options{Controllers: true, MoreControllers: more, Flags: apiServerFlags})
}

// rebalancing returns a repair for a test that brings its own nodes.
func rebalancing(e *env) *repair {
	e.t.Helper()
	return &repair{env: e, installation: &installation{owner: e, writes: e.interceptWrites()}, history: e.recordPods()}
}

func newRepair(e *env, changes ...func(*v1.Node)) *repair {
	e.t.Helper()
	nodes := e.addNodes(2, "cpu=10 memory=64Gi", changes...)
	r := rebalancing(e)
	r.hot, r.cold = nodes[0], nodes[1]
	return r
}

// chartValues has a rebalance that is quick, and a lease that a busy machine does not lose.
func chartValues(rebalance string, otherArgs ...string) string {
	return fmt.Sprintf(`{admissionPolicy: {enabled: true}, config: {leaderElection: {leaseDuration: 120s, renewDeadline: 100s, retryPeriod: 500ms}},
  args: {rebalance: {interval: %v, %s}, %s}}`, searchInterval, rebalance, strings.Join(otherArgs, ", "))
}

// start replaces the scheduler, and the record of moves, with new ones.
func (r *repair) start(rebalance string, otherArgs ...string) {
	r.t.Helper()
	r.crash()
	r.deleteLease(installName + "-moves")
	r.scheduler, r.counted = r.owner.useChart(chartValues(rebalance, otherArgs...)), nil
}

// restart kills the leader, and starts another that finds its record of moves.
func (r *repair) restart() {
	r.t.Helper()
	r.crash()
	r.scheduler, r.counted = r.owner.startInstalled(shippedNamespace, installName), nil
	r.owner.wantNoDenial(r.scheduler)
}

// pause sets or lifts the annotation that stops all moves.
func (r *repair) pause(paused bool) {
	r.t.Helper()
	patch := fmt.Appendf(nil, `{"metadata": {"annotations": {"gradstable.github.io/paused": "%t"}}}`, paused)
	_, err := r.client.CoreV1().Namespaces().Patch(r.ctx, shippedNamespace, types.MergePatchType, patch, metav1.PatchOptions{})
	r.must(err)
}

// crash kills the leader. Its lease is deleted, which saves waiting for it.
func (r *repair) crash() {
	if r.scheduler != nil {
		r.scheduler.Stop()
		r.deleteLease(installName)
	}
}

func (r *repair) deleteLease(name string) {
	r.t.Helper()
	if err := r.client.CoordinationV1().Leases(shippedNamespace).Delete(r.ctx, name, metav1.DeleteOptions{}); !apierrors.IsNotFound(err) {
		r.must(err)
	}
}

// run is a subtest that starts with the cold node full, so that its pods go to the hot one.
func (r *repair) run(name string, test func(*repair)) {
	r.subtest(name, func(sub *repair) {
		sub.ballast = sub.load("cpu=10", r.cold)
		sub.awaitRunning(sub.ballast...)
		test(sub)
	})
}

// subtest shares the cluster and the scheduler, whose counters it sees start from 0.
func (r *repair) subtest(name string, test func(*repair)) {
	r.env.run(name, func(e *env) {
		sub := &repair{env: e, installation: r.installation, hot: r.hot, cold: r.cold, history: e.recordPods()}
		if r.scheduler != nil && r.scheduler.Err() == nil {
			_, r.counted = e.scrape(r.scheduler, e.config)
		}
		// Whatever is left must not be moved while the rest is being deleted.
		defer func() {
			r.writes.answerWith(nil)
			e.must(e.client.AppsV1().StatefulSets(e.namespace).DeleteCollection(e.ctx, metav1.DeleteOptions{}, metav1.ListOptions{}))
			e.must(e.client.AppsV1().DaemonSets(e.namespace).DeleteCollection(e.ctx, metav1.DeleteOptions{}, metav1.ListOptions{}))
			e.must(e.client.BatchV1().Jobs(e.namespace).DeleteCollection(e.ctx, metav1.DeleteOptions{PropagationPolicy: new(metav1.DeletePropagationBackground)}, metav1.ListOptions{}))
		}()
		test(sub)
	})
}

// thaw empties the cold node.
func (r *repair) thaw() {
	r.t.Helper()
	r.deletePods(r.ballast...)
	r.eventually(func() error {
		if r.pods()[r.ballast[0]] != nil {
			return fmt.Errorf("pod %s is still there", r.ballast[0])
		}
		return nil
	})
}

// awaitSpread waits until a workload has so many ready pods on each node, and no others.
func (r *repair) awaitSpread(workload string, hot, cold int) {
	r.t.Helper()
	r.eventually(func() error {
		counts := map[string]int{}
		for _, pod := range r.pods() {
			if pod.Labels[appKey] == workload {
				if !isReady(pod) || pod.DeletionTimestamp != nil {
					return fmt.Errorf("pod %s is not Ready: %s", pod.Name, refusal(pod))
				}
				counts[pod.Spec.NodeName]++
			}
		}
		if counts[r.hot] != hot || counts[r.cold] != cold {
			return fmt.Errorf("%s has the replicas %v, want %d on %s and %d on the other", workload, counts, hot, r.hot, cold)
		}
		return nil
	})
}

// wantEvictions waits for so many evictions, and checks that no more follow.
func (r *repair) wantEvictions(want int) []string {
	r.t.Helper()
	r.awaitEvictions(want)
	time.Sleep(quiet)
	evicted := r.history.evicted()
	if len(evicted) != want {
		r.t.Fatalf("evicted %v, want %d pods", evicted, want)
	}
	return evicted
}

func (r *repair) awaitEvictions(least int) {
	r.t.Helper()
	r.eventually(func() error {
		if evicted := r.history.evicted(); len(evicted) < least {
			return fmt.Errorf("evicted %v, want %d pods", evicted, least)
		}
		return nil
	})
}

// metric adds up the series of a metric that have a label, such as result="completed", or all of them.
func (r *repair) metric(name, label string) (sum float64) {
	r.t.Helper()
	_, samples := r.scrape(r.scheduler, r.config)
	for series, value := range samples {
		if strings.HasPrefix(series, "gradstable_"+name+"{") && strings.Contains(series, label) {
			sum += value
			if strings.HasSuffix(name, "_total") {
				sum -= r.counted[series]
			}
		}
	}
	return sum
}

// awaitMetric waits until a metric is at least some value.
func (r *repair) awaitMetric(name, label string, least float64) {
	r.t.Helper()
	r.eventually(func() error {
		if got := r.metric(name, label); got < least {
			return fmt.Errorf("%s{%s} is %v, want %v", name, label, got, least)
		}
		return nil
	})
}

func (r *repair) addStatefulSet(name string, replicas int32, pod *v1.Pod) {
	r.t.Helper()
	selector, template := templateOf(name, pod)
	_, err := r.client.AppsV1().StatefulSets(r.namespace).Create(r.ctx, &appsv1.StatefulSet{
		ObjectMeta: metav1.ObjectMeta{Name: name},
		Spec:       appsv1.StatefulSetSpec{Replicas: &replicas, Selector: selector, Template: template, PodManagementPolicy: appsv1.ParallelPodManagement},
	}, metav1.CreateOptions{})
	r.must(err)
}

// awaitPods returns a workload's pods, once they are so many.
func (r *repair) awaitPods(workload string, replicas int) (pods []*v1.Pod) {
	r.t.Helper()
	r.eventually(func() error {
		if pods = r.replicas(workload); len(pods) != replicas {
			return fmt.Errorf("%s has %d pods, want %d", workload, len(pods), replicas)
		}
		return nil
	})
	return pods
}

// admit opens the gate of neverReady for a workload's present pods, once they are so many.
func (r *repair) admit(workload string, replicas int) {
	r.t.Helper()
	for _, pod := range r.awaitPods(workload, replicas) {
		r.awaitRunning(pod.Name)
		r.must(r.openGate(pod.Name))
	}
}

// admitAll opens the gate of each pod that runs, from now on, but for some.
func (r *repair) admitAll(except ...string) {
	r.t.Helper()
	watchAll(r.env, r.informers().Core().V1().Pods().Informer(), func(pod *v1.Pod, _ bool) {
		if pod.Status.Phase == v1.PodRunning && !isReady(pod) && !slices.Contains(except, pod.Name) {
			_ = r.openGate(pod.Name) // The pod may be gone. Any other failure shows as a pod that is not Ready.
		}
	})
}

func (r *repair) openGate(pod string) error {
	_, err := r.client.CoreV1().Pods(r.namespace).Patch(r.ctx, pod, types.StrategicMergePatchType,
		[]byte(`{"status": {"conditions": [{"type": "example.com/never", "status": "True"}]}}`), metav1.PatchOptions{}, "status")
	return err
}

// bind stands in for a scheduler, while none runs: it puts a workload's pods on the nodes, one on each.
func (r *repair) bind(workload string, nodes ...string) {
	r.t.Helper()
	for i, pod := range r.awaitPods(workload, len(nodes)) {
		binding := &v1.Binding{ObjectMeta: metav1.ObjectMeta{Name: pod.Name}, Target: v1.ObjectReference{Kind: "Node", Name: nodes[i]}}
		r.must(r.client.CoreV1().Pods(r.namespace).Bind(r.ctx, binding, metav1.CreateOptions{}))
	}
}

// writeConfig saves the scheduler's configuration, and returns the file's path.
func (r *repair) writeConfig() string {
	r.t.Helper()
	_, config := r.installed(shippedNamespace, installName)
	return r.file("config.yaml", string(config))
}
