package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/internal/whatif/figures"
)

const (
	measuredNodes = `gradstable_usage_nodes{profile="gradstable",state="measured"}`
	hottestCPU    = `gradstable_usage_hot5{profile="gradstable",resource="cpu"}`
	hottestMemory = `gradstable_usage_hot5{profile="gradstable",resource="memory"}`
	knownUse      = `gradstable_usage_workloads{profile="gradstable"}`
	fellBack      = "falls back to requests"
)

// awaitSamples waits until the scheduler's metrics have the values, to within 0.01.
func (e *env) awaitSamples(scheduler *testcluster.Scheduler, want map[string]float64) {
	e.t.Helper()
	e.eventually(func() error {
		_, samples := e.scrape(scheduler, e.config)
		for series, value := range want {
			if got, ok := samples[series]; !ok || !(math.Abs(got-value) < 0.01) {
				return fmt.Errorf("want %s %v in %v", series, value, samples)
			}
		}
		return nil
	})
}

// addUnevenUse makes eleven nodes with equal requests. The first three are hot: by
// another scheduler's pod, by CPU outside any pod, and by memory. The others each run
// a replica of web, which uses forty times its request.
func (e *env) addUnevenUse() (m *meters, hot, cool []string) {
	m = e.newMeters()
	nodes := e.addNodes(11, "cpu=20 memory=100Gi", m.serve)
	m.set("hog", "cpu=16 memory=1Gi")
	m.set(nodes[1], "cpu=15")
	m.set("cache", "cpu=10m memory=75Gi")
	m.set("web", "cpu=400m memory=10Mi")
	for i, node := range nodes {
		app := []string{"hog", "idle", "cache", "web"}[min(i, 3)]
		e.runOn(node, e.pod(smallRequests, revisionOf(app, "old"), scheduledBy("default-scheduler")))
	}
	return m, nodes[:3], nodes[3:]
}

const smallRequests = "cpu=10m memory=10Mi"

// unevenUse is what a scheduler reports of addUnevenUse's cluster.
var unevenUse = map[string]float64{measuredNodes: 11, knownUse: 4, hottestCPU: 0.8, hottestMemory: 0.75}

// wantBurstSpread rolls web out to 200 pods at once. They are placed before any can
// be measured, and take the cool nodes to 52 % of their CPU.
func (e *env) wantBurstSpread(hot, cool []string) {
	e.t.Helper()
	counts := e.place(200, e.pod(smallRequests, revisionOf("web", "new")))
	e.wantEach(counts, hot[:2], 0, 0)
	e.wantEach(counts, cool, 20, 26)
}

// wantSurvival kills the source in the middle of a burst, while a pod waits under the ceiling.
func (e *env) wantSurvival(scheduler *testcluster.Scheduler, source *testcluster.Addon) {
	e.t.Helper()
	waiting := e.create(1, e.pod(smallRequests, revisionOf("hog", "new")))[0]
	e.wantMention(e.awaitRefusal(waiting), "usage.maxUtilization 78% of cpu in expected use")
	before := strings.Count(scheduler.Log(), fellBack)

	burst := e.create(40, e.pod(smallRequests, revisionOf("batch", "new")))
	source.Stop()
	e.awaitBound(append(burst, e.create(40, e.pod(smallRequests, revisionOf("batch", "new")))...)...)
	e.awaitSamples(scheduler, map[string]float64{measuredNodes: 0})
	e.awaitBound(waiting)
	// The nodes may turn stale in two reads: first some, and then all.
	if lines := strings.Count(scheduler.Log(), fellBack) - before; lines < 1 || lines > 2 {
		e.t.Errorf("the outage took %d lines of the log", lines)
	}
}

func TestUsageFromMetricsServer(t *testing.T) {
	e := newAggregatingEnv(t)
	_, hot, cool := e.addUnevenUse()
	server := e.startMetricsServer()
	leader := e.useChart("args: {usage: {source: MetricsAPI, interval: 1s, maxAge: 25s, maxUtilization: {cpu: 78%}}}")
	e.leader(shippedNamespace, installName)
	standby := e.startInstalled(shippedNamespace, installName)
	e.awaitSamples(leader, unevenUse)
	e.awaitSamples(standby, unevenUse)
	standby.Stop()

	pods := e.create(16, e.pod(smallRequests))
	e.wantEach(e.awaitBound(pods...), hot, 0, 0)
	e.deletePods(pods...)

	output, err := e.gradstable(e.kubeconfig, "simulate", "--live", "-o", "json")
	e.must(err)
	var simulation struct{ Schedulers []figures.Result }
	e.must(json.Unmarshal([]byte(output), &simulation))
	if s := simulation.Schedulers; s[0].Use == nil || math.Abs(s[0].UseHot5-0.8) > 0.01 || s[len(s)-1].Name != "gradstable-usage" || s[len(s)-1].UseHot5 > 0.81 {
		t.Errorf("simulate --live: got %s", output)
	}
	output, err = e.gradstable(e.kubeconfig, "explain", "-n", e.namespace, "--node", hot[1], e.create(1, e.pod(smallRequests, revisionOf("web", "new"), scheduledBy("nobody")))[0])
	e.must(err)
	e.wantMention(output, hot[1]+": cpu requested 0 → 0 %, expected 75 → 77 %")

	e.wantBurstSpread(hot, cool)
	e.wantSurvival(leader, server)
}

func TestChartGrantsTheMetricsAPIOnlyWhenItIsRead(t *testing.T) {
	const inProfile = "config: {profiles: [{schedulerName: gradstable}, {schedulerName: b, pluginConfig: [{name: GradStable, args: {usage: {}}}]}]}"
	for values, want := range map[string]bool{
		"":                                    false,
		"args: {usage: null}":                 false,
		"args: {usage: {}}":                   true,
		"args: {usage: {source: MetricsAPI}}": true,
		inProfile:                             true,
		"args: {usage: {source: Prometheus, url: 'http://p'}}": false,
	} {
		if rendered, err := render(t, values); err != nil || strings.Contains(rendered, "metrics.k8s.io") != want {
			t.Errorf("%q: want the rights: %v (error: %v)", values, want, err)
		}
	}
}

func TestChartMountsFilesAndLabelsItsMonitoring(t *testing.T) {
	rendered, err := render(t, `
schedulerName: cool
extraVolumes: [{name: ca, secret: {secretName: prometheus}}]
extraVolumeMounts: [{name: ca, mountPath: /etc/prometheus}]
monitoring: {serviceMonitor: {enabled: true}, alerts: {enabled: true}, dashboard: {enabled: true}, labels: {release: stack}}`)
	if err != nil {
		t.Fatal(err)
	}
	if strings.Count(rendered, "\n    release: stack\n") != 3 || regexp.MustCompile(`job=\\*"gradstable`).MatchString(rendered) {
		t.Errorf("want three objects with the label, and queries for the job cool:\n%s", rendered)
	}
	(&env{t: t}).wantMention(rendered, "\n            - mountPath: /etc/prometheus", "\n        - name: ca\n          secret:")
}
