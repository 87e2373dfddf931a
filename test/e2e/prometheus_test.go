package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

func needPrometheus(t *testing.T) {
	t.Helper()
	if os.Getenv("E2E_PROMETHEUS") == "" {
		t.Skip("needs prometheus and promtool: run make test-prometheus")
	}
}

func (e *env) promtool(args ...string) {
	e.t.Helper()
	if output, err := exec.CommandContext(e.ctx, "promtool", args...).CombinedOutput(); err != nil {
		e.t.Fatalf("promtool %s: %v\n%s", strings.Join(args, " "), err, output)
	}
}

// monitoring renders one of the chart's objects for the operator's screen.
func (e *env) monitoring(name string, object any) {
	e.t.Helper()
	rendered, err := render(e.t, "monitoring: {"+name+": {enabled: true}}", "--show-only=templates/monitoring.yaml")
	e.must(err)
	e.must(yaml.Unmarshal([]byte(rendered), object))
}

func TestPrometheusAlerts(t *testing.T) {
	needPrometheus(t)
	e := &env{t: t, ctx: t.Context()}
	var rule struct{ Spec json.RawMessage }
	e.monitoring("alerts", &rule)
	cases, err := os.ReadFile("testdata/alerts.yaml")
	e.must(err)
	e.promtool("test", "rules", e.file("cases.yaml", fmt.Sprintf("rule_files: [%q]\n%s", e.file("rules.yaml", string(rule.Spec)), cases)))
}

// pastOfNightly is the use of a pod that ran from six to four hours ago.
func pastOfNightly(namespace string) string {
	var cpu, memory strings.Builder
	labels, start := fmt.Sprintf(`{container="main",namespace=%q,pod="nightly-7d4b9c8f6-x2x9k"}`, namespace), time.Now().Add(-6*time.Hour).Unix()
	for seconds := int64(0); seconds < 2*60*60; seconds += 60 {
		fmt.Fprintf(&cpu, "container_cpu_usage_seconds_total%s %d %d\n", labels, 17*seconds, start+seconds)
		fmt.Fprintf(&memory, "container_memory_working_set_bytes%s 1000000 %d\n", labels, start+seconds)
	}
	return cpu.String() + memory.String() + "# EOF\n"
}

// startPrometheus runs the real server under a path prefix. It scrapes a third of the
// nodes at each of the kubelet's endpoints and a third at both, and as the chart's
// ServiceMonitor says, the targets in a file.
func (e *env) startPrometheus(m *meters, targets string) *testcluster.Addon {
	e.t.Helper()
	type object = map[string]any
	var resource, cadvisor []object
	for i, node := range e.nodes {
		if i%3 != 0 {
			resource = append(resource, object{"targets": []string{m.addresses[node]}, "labels": object{"instance": node}})
		}
		if i%3 != 1 {
			cadvisor = append(cadvisor, object{"targets": []string{m.addresses[node]}, "labels": object{"node": node}})
		}
	}
	var monitor struct {
		Spec struct {
			Endpoints []struct {
				Scheme    string
				TLSConfig struct{ InsecureSkipVerify bool }
			}
		}
	}
	e.monitoring("serviceMonitor", &monitor)
	endpoint, unverified := monitor.Spec.Endpoints[0], object{"insecure_skip_verify": true}
	config, err := yaml.Marshal(object{"global": object{"scrape_interval": "2s"}, "scrape_configs": []object{
		{"job_name": "resource", "scheme": "https", "tls_config": unverified, "metrics_path": "/metrics/resource", "static_configs": resource},
		{"job_name": "cadvisor", "scheme": "https", "tls_config": unverified, "metrics_path": "/metrics/cadvisor", "static_configs": cadvisor},
		{"job_name": installName, "scheme": endpoint.Scheme, "tls_config": object{"insecure_skip_verify": endpoint.TLSConfig.InsecureSkipVerify},
			"bearer_token": e.config.BearerToken, "file_sd_configs": []object{{"files": []string{targets}, "refresh_interval": "1s"}}},
	}})
	e.must(err)
	data := e.t.TempDir()
	e.promtool("tsdb", "create-blocks-from", "openmetrics", e.file("past", pastOfNightly(e.namespace)), data)
	return e.startAddon("prometheus", func(host, port string) []string {
		return []string{"--config.file=" + e.file("prometheus.yaml", string(config)), "--storage.tsdb.path=" + data,
			"--web.listen-address=" + host + ":" + port, "--web.external-url=http://" + host + ":" + port + "/prefix"}
	})
}

func hasData(server, query string) error {
	response, err := http.PostForm(server+"/api/v1/query", url.Values{"query": {query}})
	if err != nil {
		return err
	}
	var reply struct {
		Error string
		Data  struct{ Result []struct{ Value [2]any } }
	}
	if err := errors.Join(json.NewDecoder(response.Body).Decode(&reply), response.Body.Close()); err != nil {
		return err
	}
	for _, series := range reply.Data.Result {
		if series.Value[1] != "NaN" {
			return nil
		}
	}
	return fmt.Errorf("%s has no data %s", query, reply.Error)
}

// wantDashboardData runs each query of the chart's dashboard, as Grafana would: of the
// panels that need rebalance or consolidate, or of the others.
func (e *env) wantDashboardData(server string, ofMoves bool) {
	e.t.Helper()
	var configMap v1.ConfigMap
	e.monitoring("dashboard", &configMap)
	var dashboard struct {
		Panels []struct {
			Title, Description string
			Targets            []struct{ Expr string }
		}
	}
	e.must(json.Unmarshal([]byte(configMap.Data[installName+".json"]), &dashboard))
	if len(dashboard.Panels) == 0 {
		e.t.Fatal("the dashboard has no panels")
	}
	for _, panel := range dashboard.Panels {
		if len(panel.Targets) == 0 {
			e.t.Errorf("the panel %q has no query", panel.Title)
		}
		if (strings.HasPrefix(panel.Description, "Needs the rebalance") || strings.HasPrefix(panel.Description, "Needs the consolidate")) != ofMoves {
			continue
		}
		for _, target := range panel.Targets {
			e.eventually(func() error { return hasData(server, strings.ReplaceAll(target.Expr, "$__rate_interval", "5m")) })
		}
	}
}

func TestPrometheusAsSourceAndScreen(t *testing.T) {
	needPrometheus(t)
	e := newEmbeddedEnv(t)
	m, hot, cool := e.addUnevenUse()
	targets := e.file("targets.json", "[]")
	prometheus := e.startPrometheus(m, targets)
	server := "http://" + prometheus.Address + "/prefix"
	scheduler := e.useChart(fmt.Sprintf("args: {usage: {source: Prometheus, url: %q, interval: 1s, maxAge: 10s, maxUtilization: {cpu: 78%%}}}", server))
	e.must(os.WriteFile(targets, fmt.Appendf(nil, `[{"targets": [%q]}]`, strings.TrimPrefix(scheduler.URL, "https://")), 0o600))
	// Four workloads run, and one is known from history alone.
	e.awaitSamples(scheduler, map[string]float64{measuredNodes: 11, knownUse: 5, hottestCPU: 0.8, hottestMemory: 0.75})
	e.eventually(func() error { return hasData(server, `up{job="gradstable"} == 1`) })
	// The alert on the queue tells the leader by this.
	e.eventually(func() error { return hasData(server, `leader_election_master_status{job="gradstable"} == 1`) })

	nightly := e.create(1, e.pod(smallRequests, revisionOf("nightly", "new")))[0]
	e.wantMention(e.awaitRefusal(nightly), "11 node(s) would exceed usage.maxUtilization")
	explain := []string{"explain", "-n", e.namespace, nightly, "--node", cool[0], "--prometheus-url", server}
	output, err := e.gradstable(e.kubeconfig, explain...)
	e.must(err)
	e.wantMention(output, "11 node(s) would exceed") // by the installed configuration
	output, err = e.gradstable(e.kubeconfig, append(explain, "--config", e.file("values.yaml", "args: {usage: {}}"))...)
	e.must(err)
	e.wantMention(output, cool[0]+": cpu requested 0 → 0 %, expected 2 → 87 %")
	e.deletePods(nightly)

	pods := e.create(16, e.pod(smallRequests))
	e.wantEach(e.awaitBound(pods...), hot, 0, 0)
	e.deletePods(pods...)
	e.wantBurstSpread(hot, cool)
	e.wantDashboardData(server, false)
	e.wantSurvival(scheduler, prometheus)
}
