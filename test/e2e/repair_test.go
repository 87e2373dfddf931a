package e2e

import (
	"fmt"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// quiet is ten searches for a move, and so long enough to see that none is made.
const quiet = 2 * time.Second

// A repair is a cluster of two nodes of ten cores, whose scheduler rebalances.
type repair struct {
	*env
	hot, cold string
	scheduler *testcluster.Scheduler
	history   *history
	ballast   []string
}

func newRepair(e *env, changes ...func(*v1.Node)) *repair {
	e.t.Helper()
	nodes := e.addNodes(2, "cpu=10 memory=64Gi", changes...)
	return &repair{env: e, hot: nodes[0], cold: nodes[1]}
}

// chartValues has a rebalance that is quick, and a lease that a busy machine does not lose.
func chartValues(rebalance string, otherArgs ...string) string {
	return fmt.Sprintf(`{admissionPolicy: {enabled: true}, config: {leaderElection: {leaseDuration: 120s, renewDeadline: 100s, retryPeriod: 500ms}},
  args: {rebalance: {interval: 200ms, %s}, %s}}`, rebalance, strings.Join(otherArgs, ", "))
}

// start replaces the scheduler, and the record of moves, with new ones.
func (r *repair) start(rebalance string, otherArgs ...string) {
	r.t.Helper()
	r.crash()
	r.deleteLease(installName + "-moves")
	r.scheduler = r.useChart(chartValues(rebalance, otherArgs...))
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
	r.env.run(name, func(e *env) {
		sub := &repair{env: e, hot: r.hot, cold: r.cold, scheduler: r.scheduler, history: e.recordPods()}
		sub.ballast = e.load("cpu=10", r.cold)
		e.awaitRunning(sub.ballast...)
		// Whatever is left must not be moved while the rest is being deleted.
		defer func() {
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

// awaitMetric waits until one of the profile's series is at least some value.
func (r *repair) awaitMetric(name, label string, least float64) {
	r.t.Helper()
	series := fmt.Sprintf(`gradstable_%s{%s}`, name, strings.TrimSuffix(`profile="gradstable",`+label, ","))
	r.eventually(func() error {
		if _, samples := r.scrape(r.scheduler, r.config); samples[series] < least {
			return fmt.Errorf("%s is %v, want %v", series, samples[series], least)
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

// admit opens the gate of neverReady for a workload's present pods, once they are so many.
func (r *repair) admit(workload string, replicas int) {
	r.t.Helper()
	r.eventually(func() error {
		if got := len(r.replicas(workload)); got != replicas {
			return fmt.Errorf("%s has %d pods, want %d", workload, got, replicas)
		}
		return nil
	})
	for _, pod := range r.replicas(workload) {
		r.awaitRunning(pod.Name)
		_, err := r.client.CoreV1().Pods(r.namespace).Patch(r.ctx, pod.Name, "application/strategic-merge-patch+json",
			[]byte(`{"status": {"conditions": [{"type": "example.com/never", "status": "True"}]}}`), metav1.PatchOptions{}, "status")
		r.must(err)
	}
}

// writeConfig saves the scheduler's configuration, and returns the file's path.
func (r *repair) writeConfig() string {
	r.t.Helper()
	_, config := r.installed(shippedNamespace, installName)
	return r.file("config.yaml", string(config))
}
