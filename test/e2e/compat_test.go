package e2e

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	coordinationv1 "k8s.io/api/coordination/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/yaml"
)

// released returns a file of test/compat, which a release's scheduler wrote.
func (e *env) released(name string) string {
	e.t.Helper()
	text, err := os.ReadFile(filepath.Join("..", "compat", "testdata", name))
	e.must(err)
	return string(text)
}

func TestTheReleasesMetricsAreStillServed(t *testing.T) {
	e := newEmbeddedEnv(t)
	node := e.addNodes(1, "cpu=10 memory=10Gi")[0]
	prometheus := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"data": {"result": [{"metric": {"node": %q, "namespace": "a", "pod": "b"}, "value": [%d, "1"]}]}}`, node, time.Now().Unix())
	}))
	defer prometheus.Close()
	scheduler := e.useArgs(fmt.Sprintf(`{resources: [{name: cpu, maxUtilization: 85%%}, {name: memory}], consolidate: {target: 85%%},
  rebalance: {interval: 200ms}, usage: {source: Prometheus, url: %q, history: 0s, interval: 100ms, halfLife: 1s}}`, prometheus.URL))
	e.place(1, e.pod("cpu=1"))
	large := e.create(1, e.pod("cpu=8"))[0]
	e.awaitRefusal(large)
	e.deletePods(large)
	e.eventually(func() error {
		_, samples := e.scrape(scheduler, e.config)
		served := slices.Collect(maps.Keys(samples))
		for _, series := range strings.Fields(e.released("metrics.txt")) {
			if !slices.ContainsFunc(served, func(other string) bool { return selects(series, other) }) {
				return fmt.Errorf("%s is not among %q", series, served)
			}
		}
		return nil
	})
}

// selects reports whether a series, used as a selector in PromQL, would find another.
func selects(selector, series string) bool {
	parts := func(s string) []string {
		return strings.FieldsFunc(s, func(r rune) bool { return strings.ContainsRune("{,}", r) })
	}
	return !slices.ContainsFunc(parts(selector), func(part string) bool { return !slices.Contains(parts(series), part) })
}

// The stored Lease is from the middle of a move: of two moves in that hour, the first
// got its controller barred, and the second has just evicted a pod of a StatefulSet.
// This test brings a cluster into that state, as the old leader would have left it.
func TestANewLeaderTakesUpTheReleasesMove(t *testing.T) {
	r := newRepair(newRunningEnv(t))
	r.start("mode: DryRun")
	r.run("in mid-move", func(r *repair) {
		idle, err := r.client.CoreV1().ConfigMaps(r.namespace).Create(r.ctx, &v1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: "idle"}}, metav1.CreateOptions{})
		r.must(err)
		r.create(3, r.pod("cpu=2", func(pod *v1.Pod) {
			pod.Labels = map[string]string{appKey: "idle"}
			pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "v1", Kind: "ConfigMap", Name: idle.Name, UID: idle.UID, Controller: new(true)}}
		}))
		r.addStatefulSet("db", 2, r.pod("cpu=2"))
		r.awaitSpread("idle", 3, 0)
		r.awaitSpread("db", 2, 0)
		r.crash()
		r.thaw()

		evicted := r.getPod("db-0")
		r.createReleasesLease(idle.UID, evicted, r.getPod("db-1"))
		// The replacement cannot come while the old pod has its name.
		r.setFinalizers(evicted.Name, `["example.com/stay"]`)
		r.must(r.client.CoreV1().Pods(r.namespace).EvictV1(r.ctx, &policyv1.Eviction{ObjectMeta: evicted.ObjectMeta}))

		r.scheduler = r.useChart(chartValues("mode: Evict, maxMovesPerHour: 10, minPodAge: 0s, ownerKinds: [ConfigMap]"))
		r.awaitSamples(r.scheduler, map[string]float64{`gradstable_rebalance_budget{profile="gradstable"}`: 8})
		// Only the room that is held keeps this pod off the empty node.
		large := r.create(1, r.pod("cpu=9"))[0]
		r.awaitRefusal(large)
		r.deletePods(large)
		r.setFinalizers(evicted.Name, "null")
		r.awaitMetric("moves_total", `result="completed"`, 1)
		r.awaitSpread("db", 1, 1)
		// The hot node is at 80 % and the other at 20 %, so only the bar keeps idle's pods.
		r.wantEvictions(1)
	})
}

func (e *env) setFinalizers(pod, list string) {
	e.t.Helper()
	_, err := e.client.CoreV1().Pods(e.namespace).Patch(e.ctx, pod, types.MergePatchType, []byte(`{"metadata": {"finalizers": `+list+`}}`), metav1.PatchOptions{})
	e.must(err)
}

// createReleasesLease creates the stored Lease, with this cluster's names and times in
// place of those of the cluster that it is from. All else stays as it was written.
func (r *repair) createReleasesLease(barred types.UID, evicted, sibling *v1.Pod) {
	r.t.Helper()
	now, newest := time.Now().UTC(), evicted.CreationTimestamp
	if newest.Before(&sibling.CreationTimestamp) {
		newest = sibling.CreationTimestamp
	}
	text := strings.NewReplacer(
		"e2e-m4rls", r.namespace,
		"e2e-9spcj-000", r.hot,
		"e2e-9spcj-001", r.cold,
		"40986643-721c-4024-a5df-a7d7e68bf3e5", string(evicted.OwnerReferences[0].UID),
		"2645688e-8e0c-4fe4-983f-e1679ef75dc7", string(evicted.UID),
		"2196933f-41cc-4d20-a870-879f2c04bb76", string(sibling.UID),
		"cb02f122-26c9-4674-8341-dd9f3d25bbec", string(barred),
		"1798145437", fmt.Sprint(now.Add(-time.Minute).Unix()),
		"1798145453", fmt.Sprint(now.Unix()),
		"2026-12-24T20:51:08.948166709Z", now.Add(2*patience).Format(time.RFC3339Nano),
		"2026-12-24T20:50:53Z", newest.UTC().Format(time.RFC3339),
	).Replace(r.released("moves-lease.yaml"))
	var stored coordinationv1.Lease
	r.must(yaml.UnmarshalStrict([]byte(text), &stored))
	stored.ResourceVersion, stored.UID = "", ""
	_, err := r.client.CoordinationV1().Leases(shippedNamespace).Create(r.ctx, &stored, metav1.CreateOptions{})
	r.must(err)
}
