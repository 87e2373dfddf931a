package cli

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

// answering is a Prometheus that has one series, with some labels, for the queries that mention a word.
func answering(t *testing.T, labelsByWord map[string]string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var result []string
		for word, labels := range labelsByWord {
			if strings.Contains(r.FormValue("query"), word) {
				result = append(result, fmt.Sprintf(`{"metric": {%s}, "value": [%d, "1"]}`, labels, time.Now().Unix()))
			}
		}
		fmt.Fprintf(w, `{"data": {"result": [%s]}}`, strings.Join(result, ","))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestCheckLiveSaysWhatIsMeasuredOrWhatToTry(t *testing.T) {
	const ofNodes, ofPods, pod = "node_", "sum by (namespace, pod)", `"namespace": "default", "pod": "fixed"`
	for name, c := range map[string]struct {
		series map[string]string
		status int
		want   []string
	}{
		"one node": {map[string]string{ofNodes: `"node": "a"`, ofPods: pod}, 0, []string{
			"Prometheus measures 1 of 2 nodes and 1 of 1 pods.", "warning: the source has no reading for 1 of the nodes, such as b", "nodeMemoryPressure came back empty",
		}},
		"no pods":         {map[string]string{ofNodes: `"node": "a"`}, 0, []string{"warning: the query podCPU came back empty; scrape container_cpu_usage_seconds_total"}},
		"nothing":         {nil, 1, []string{"no node is measured: the query nodeCPU came back empty", "X-Scope-OrgID"}},
		"another cluster": {map[string]string{ofNodes: `"instance": "10.9.9.9:9100"`, ofPods: pod}, 1, []string{`such as "10.9.9.9", and no node has that name or address`}},
	} {
		stdout, stderr, status := run(t, twoNodes("", ""), "gradstable check --live -f - --prometheus-url "+answering(t, c.series))
		if expect(t, stdout+stderr, c.want...); status != c.status {
			t.Errorf("%s: got status %d", name, status)
		}
	}
}

func TestCheckWarnsOfAPasswordWithoutShowingIt(t *testing.T) {
	got := succeed(t, config(t, "args: {", `args: {usage: {source: Prometheus, url: "http://me:sesame@127.0.0.1:1"}, `), "gradstable check -")
	if expect(t, got, "usage.url holds a password", "ConfigMap"); strings.Contains(got, "sesame") {
		t.Errorf("got %s", got)
	}
}

// The metrics of twoNodes, long ago: as kubectl prints them, and as the API server does, with the keys sorted.
const (
	nodeMetrics = `
- {apiVersion: metrics.k8s.io/v1beta1, kind: NodeMetrics, metadata: {name: a}, timestamp: "2020-01-01T00:00:00Z", usage: {cpu: 500m, memory: 1Gi}}
- {apiVersion: metrics.k8s.io/v1beta1, kind: NodeMetrics, metadata: {name: b}, timestamp: "2020-01-01T00:10:00Z", usage: {cpu: "9", memory: 1Gi}}`
	podMetrics = `{"items": [{"containers": [{"usage": {"cpu": "300m", "memory": "1Mi"}}], "metadata": {"name": "fixed", "namespace": "default"}}], "kind": "PodMetricsList"}`
)

func TestMetricsInADumpAreTheMeasuredUse(t *testing.T) {
	dir := t.TempDir()
	cluster, nodes, pods := writeFile(t, dir, "cluster.yaml", twoNodes("", "")), writeFile(t, dir, "nodes.yaml", nodeMetrics), writeFile(t, dir, "pods.json", podMetrics)
	got := simulateUse(t, cluster+" "+nodes+" "+pods)
	if stock, ours := got["stock"], got["gradstable-usage"]; stock.Use == nil || math.Abs(stock.UseHot5-0.92) > 1e-9 || math.Abs(ours.UseHot5-0.9) > 1e-9 {
		t.Errorf("stock has %+v, and gradstable-usage %+v", stock.Use, ours.Use)
	}
	expect(t, succeed(t, "", "gradstable explain p -f "+dir), "b: cpu requested 0 → 1 %, expected 90 → 91 %")
	expect(t, succeed(t, "", "gradstable explain p --node a -f "+cluster+" -f "+pods), "expected 3 → 4 %", "no NodeMetrics")
	if _, stderr, _ := run(t, "- {kind: PodMetrics, metadata: {name: p}, containers: 3}", "gradstable simulate -"); !strings.Contains(stderr, "stdin:1: PodMetrics: ") {
		t.Errorf("got %q", stderr)
	}
}
