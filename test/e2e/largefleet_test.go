package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// A largeFleet has 5,000 nodes with four DaemonSets, and 2,000 ReplicaSets of ten pods.
// Four fifths of the nodes have five of those, and are 95 % full. The rest are under a
// target of 85 %, but have no room beneath it, so that a search tries everything in vain.
type largeFleet struct {
	*repair
	prometheus string
	isSilent   atomic.Bool
}

const (
	largeNodes, fullNodes   = 5000, 4000
	largeSets, largeSetPods = 2000, 10
	largeDaemonSets         = 4
)

func fleetNode(i int) string { return fmt.Sprint("node-", i) }
func fleetPod(i int) string  { return fmt.Sprintf("set%d-%d", i/largeSetPods, i%largeSetPods) }

func newLargeFleet(b *testing.B) *largeFleet {
	needEmbedded(b)
	e := newEnvWith(b, testcluster.Options{Lean: true})
	f := &largeFleet{repair: &repair{env: e, installation: &installation{owner: e}}}
	room := resources("cpu=16 memory=64Gi pods=110")
	e.each(largeNodes, func(i int) error {
		_, err := e.client.CoreV1().Nodes().Create(e.ctx, &v1.Node{
			ObjectMeta: metav1.ObjectMeta{Name: fleetNode(i), Labels: map[string]string{v1.LabelHostname: fleetNode(i), v1.LabelTopologyZone: strconv.Itoa(i % 3)}},
			Status:     v1.NodeStatus{Capacity: room, Allocatable: room, Conditions: []v1.NodeCondition{{Type: v1.NodeReady, Status: v1.ConditionTrue}}},
		}, metav1.CreateOptions{})
		return err
	})
	e.each(largeDaemonSets*largeNodes, func(i int) error {
		name, node := fmt.Sprint("daemon", i/largeNodes), fleetNode(i%largeNodes)
		pod := e.pod("cpu=50m memory=64Mi", scheduledBy(v1.DefaultSchedulerName), tiedTo(node))
		pod.Spec.NodeName = node
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "apps/v1", Kind: "DaemonSet", Name: name, UID: types.UID(name), Controller: new(true)}}
		_, err := e.client.CoreV1().Pods(e.namespace).Create(e.ctx, pod, metav1.CreateOptions{})
		return err
	})
	e.each(largeSets, f.addSet)
	for i := fullNodes; i < largeNodes; i++ {
		e.load("cpu=12 memory=32Gi", fleetNode(i))
	}
	server := httptest.NewServer(http.HandlerFunc(f.serveUse))
	b.Cleanup(server.Close)
	f.prometheus = server.URL
	return f
}

// addSet stands in for a ReplicaSet's controller, a scheduler and the kubelets.
func (f *largeFleet) addSet(number int) error {
	name, pods := fmt.Sprint("set", number), f.client.CoreV1().Pods(f.namespace)
	selector, template := templateOf(name, f.pod("cpu=3 memory=8Gi"))
	template.Spec.Tolerations = []v1.Toleration{{Key: "shared", Operator: v1.TolerationOpExists}}
	set, err := f.client.AppsV1().ReplicaSets(f.namespace).Create(f.ctx, &appsv1.ReplicaSet{
		ObjectMeta: metav1.ObjectMeta{Name: name}, Spec: appsv1.ReplicaSetSpec{Replicas: new(int32(largeSetPods)), Selector: selector, Template: template},
	}, metav1.CreateOptions{})
	if err != nil {
		return err
	}
	for i := number * largeSetPods; i < (number+1)*largeSetPods; i++ {
		pod := &v1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
		pod.Name, pod.Spec.NodeName = fleetPod(i), fleetNode(i%fullNodes)
		pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(set, appsv1.SchemeGroupVersion.WithKind("ReplicaSet"))}
		if pod, err = pods.Create(f.ctx, pod, metav1.CreateOptions{}); err != nil {
			return err
		}
		pod.Status.Phase, pod.Status.Conditions = v1.PodRunning, []v1.PodCondition{{Type: v1.PodReady, Status: v1.ConditionTrue}}
		if _, err = pods.UpdateStatus(f.ctx, pod, metav1.UpdateOptions{}); err != nil {
			return err
		}
	}
	return nil
}

// serveUse answers as Prometheus would, if each pod used about one core and 4 GiB, and no two the same.
func (f *largeFleet) serveUse(w http.ResponseWriter, request *http.Request) {
	query, each := request.FormValue("query"), 1.0
	if f.isSilent.Load() {
		<-request.Context().Done()
		return
	}
	if strings.HasSuffix(query, "Memory") {
		each = 4 << 30
	}
	var series []string
	add := func(labels string, value float64) {
		series = append(series, fmt.Sprintf(`{"metric": {%s}, "value": [%d, "%f"]}`, labels, time.Now().Unix(), value))
	}
	if strings.HasPrefix(query, "pod") {
		for i := range largeSets * largeSetPods {
			add(fmt.Sprintf(`"namespace": %q, "pod": %q`, f.namespace, fleetPod(i)), each*(0.5+float64(i)/(largeSets*largeSetPods)))
		}
	} else {
		for i := range largeNodes {
			add(fmt.Sprintf(`"node": %q`, fleetNode(i)), 6*each)
		}
	}
	_, _ = fmt.Fprintf(w, `{"data": {"result": [%s]}}`, strings.Join(series, ",")) // The scheduler reports a broken answer.
}

// tolerateOwnTaints gives each ReplicaSet and its pods a toleration that no other has.
func (f *largeFleet) tolerateOwnTaints() {
	const patch = `[{"op": "add", "path": "%s/spec/tolerations/-", "value": {"key": "team-%d", "operator": "Exists"}}]`
	f.each(largeSets, func(i int) error {
		_, err := f.client.AppsV1().ReplicaSets(f.namespace).
			Patch(f.ctx, fmt.Sprint("set", i), types.JSONPatchType, fmt.Appendf(nil, patch, "/spec/template", i), metav1.PatchOptions{})
		return err
	})
	f.each(largeSets*largeSetPods, func(i int) error {
		_, err := f.client.CoreV1().Pods(f.namespace).
			Patch(f.ctx, fleetPod(i), types.JSONPatchType, fmt.Appendf(nil, patch, "", i/largeSetPods), metav1.PatchOptions{})
		return err
	})
}

// awaitIdle returns what the scheduler has used, once it takes under a twentieth of a core.
func (f *largeFleet) awaitIdle() (usage testcluster.Usage) {
	const step = 2 * time.Second
	f.pollEvery(step, func() (err error) {
		last := usage
		if usage, err = f.scheduler.Usage(); err == nil && usage.CPU-last.CPU > step/20 {
			err = errors.New("the scheduler is busy")
		}
		return err
	})
	return usage
}

// A footprint is what a scheduler spends on its first search and on a scrape, and its peak memory.
type footprint struct{ searchSeconds, scrapeSeconds, peakMiB float64 }

func (f *largeFleet) measure(everything bool) footprint {
	f.crash()
	values := ""
	if everything {
		values = fmt.Sprintf(`args: {rebalance: {minPodAge: 0s}, consolidate: {target: 85%%}, usage: {source: Prometheus, history: 0s, interval: 1s, url: %q,
  queries: {podCPU: podCPU, podMemory: podMemory, nodeCPU: nodeCPU, nodeMemory: nodeMemory}}}`, f.prometheus)
	}
	f.isSilent.Store(false)
	f.scheduler = f.useChart(values)
	f.awaitNodeKnown(shippedProfile, fleetNode(0))
	if everything {
		f.pause(true)
		time.Sleep(75 * time.Second) // No pod moves by use until it has been read for 60 intervals.
	}
	f.isSilent.Store(true) // The estimates last for minutes, and further reads would count as searching.
	start := f.awaitIdle()
	if everything {
		f.pause(false)
		time.Sleep(3 * time.Second)
	}
	before := f.awaitIdle()
	const scrapes = 3
	for range scrapes {
		f.scrape(f.scheduler, f.config)
	}
	after, err := f.scheduler.Usage()
	f.must(err)
	if everything && f.metric("rebalance_planned_objective", "") == 0 {
		f.t.Fatal("no search was made")
	}
	got := footprint{(before.CPU - start.CPU).Seconds(), (after.CPU - before.CPU).Seconds() / scrapes, float64(after.PeakMemory) / mebibyte}
	f.t.Logf("with everything on: %t; %+v", everything, got)
	return got
}

// BenchmarkLargeFleet sets a scheduler with usage, rebalance and consolidate against one with none
// of them, and then against itself among 2,000 distinct tolerations. It needs Linux.
func BenchmarkLargeFleet(b *testing.B) {
	for b.Loop() {
		f := newLargeFleet(b)
		plain, one := f.measure(false), f.measure(true)
		f.tolerateOwnTaints()
		many := f.measure(true)
		b.ReportMetric(one.peakMiB/plain.peakMiB, "memory-all/none")
		b.ReportMetric(many.scrapeSeconds/one.scrapeSeconds, "scrape-2000/1")
		b.ReportMetric(many.searchSeconds/one.searchSeconds, "search-2000/1")
		b.ReportMetric(many.peakMiB/one.peakMiB, "memory-2000/1")
	}
}
