package e2e

import (
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/clientcmd"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// scrape asks for the scheduler's metrics as the given user. It returns the
// status, and GradStable's samples by name and labels as they are written.
func (e *env) scrape(scheduler *testcluster.Scheduler, user *rest.Config) (int, map[string]float64) {
	e.t.Helper()
	client, err := rest.HTTPClientFor(user)
	e.must(err)
	response, err := client.Get(scheduler.URL + "/metrics")
	e.must(err)
	body, err := io.ReadAll(response.Body)
	e.must(errors.Join(err, response.Body.Close()))
	samples := map[string]float64{}
	for line := range strings.Lines(string(body)) {
		if series, value, _ := strings.Cut(line, " "); strings.HasPrefix(series, "gradstable_") {
			samples[series], err = strconv.ParseFloat(strings.TrimSpace(value), 64)
			e.must(err)
		}
	}
	return response.StatusCode, samples
}

// scrapers makes a service account that is bound to the shipped role for
// scrapers, and one that is not.
const scrapers = `
{apiVersion: v1, kind: ServiceAccount, metadata: {namespace: default, name: scraper}}
---
{apiVersion: v1, kind: ServiceAccount, metadata: {namespace: default, name: stranger}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata: {name: scraper}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: gradstable-metrics-reader}
subjects: [{kind: ServiceAccount, namespace: default, name: scraper}]
`

func TestMetricsNeedAnAuthorisedUser(t *testing.T) {
	e := newEmbeddedEnv(t)
	e.addNodes(1, "cpu=8 memory=32Gi")
	account := e.shippedAccount()
	e.applyShipped("metrics.yaml")
	e.apply(strings.NewReader(scrapers))
	scheduler := e.startScheduler(testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Kubeconfig: account})

	as := func(name string) *rest.Config {
		kubeconfig, err := e.cluster.ServiceAccountKubeconfig(e.ctx, "default", name)
		e.must(err)
		config, err := clientcmd.BuildConfigFromFlags("", kubeconfig)
		e.must(err)
		return config
	}
	for _, c := range []struct {
		name   string
		user   *rest.Config
		status int
	}{
		{"anonymous", rest.AnonymousClientConfig(e.config), http.StatusForbidden},
		{"stranger", as("stranger"), http.StatusForbidden},
		{"scraper", as("scraper"), http.StatusOK},
	} {
		if status, samples := e.scrape(scheduler, c.user); status != c.status || (len(samples) > 0) != (status == http.StatusOK) {
			t.Errorf("%s got status %d and %d samples, want status %d", c.name, status, len(samples), c.status)
		}
	}
}

func TestMetricsFollowTheClusterWithNoPodToSchedule(t *testing.T) {
	e := newEmbeddedEnv(t)
	nodes := e.addNodes(2, "cpu=10 memory=100Gi")
	scheduler := e.useArgs(`{norm: {type: LInf}, resources: [{name: cpu, maxUtilization: 85%}, {name: memory}]}`)
	await := func(want map[string]float64) (samples map[string]float64) {
		t.Helper()
		e.eventually(func() error {
			_, samples = e.scrape(scheduler, e.config)
			for series, value := range want {
				if got, ok := samples[series]; !ok || !(math.Abs(got-value) < 1e-6) {
					return fmt.Errorf("want %s %v in %v", series, value, samples)
				}
			}
			return nil
		})
		return samples
	}
	const (
		objective = `gradstable_objective{profile="gradstable"}`
		bound     = `gradstable_objective_lower_bound{profile="gradstable"}`
		cpu       = `gradstable_norm{profile="gradstable",resource="cpu"}`
		memory    = `gradstable_norm{profile="gradstable",resource="memory"}`
		epsilon   = `gradstable_epsilon{profile="gradstable"}`
		rejected  = `gradstable_filter_rejections_total{limit="maxUtilization",profile="gradstable",resource="cpu"}`
	)

	pods := e.load("cpu=2 memory=5Gi", nodes[0], nodes[0], nodes[0], nodes[0])
	await(map[string]float64{objective: 0.8, bound: 0.4, cpu: 0.8, memory: 0.2})
	e.deletePods(pods[0])
	await(map[string]float64{objective: 0.6, bound: 0.3, cpu: 0.6, memory: 0.15})

	// It would fit the empty node, but for the limit.
	e.awaitRefusal(e.create(1, e.pod("cpu=9"))[0])
	samples := await(map[string]float64{objective: 0.6})
	if samples[rejected] < 1 || samples[epsilon] <= 0 {
		t.Errorf("want a rejection and a scale in %v", samples)
	}
	// These have a few values each, however large the cluster is.
	allowed := []string{"profile", "resource", "limit", "search"}
	for series := range samples {
		_, labels, _ := strings.Cut(series, "{")
		for label := range strings.SplitSeq(labels, ",") {
			if name, _, _ := strings.Cut(label, "="); !slices.Contains(allowed, name) {
				t.Errorf("%s has the label %q", series, name)
			}
		}
	}
}

func TestVerboseLogExplainsEachPodInOneLine(t *testing.T) {
	const message = "GradStable ranked nodes"
	e := newEmbeddedEnv(t)
	nodes := e.addNodes(5, "cpu=10 memory=100Gi")
	e.load("cpu=5", nodes[1:]...)
	for _, c := range []struct{ level, lines int }{{3, 0}, {4, 1}} {
		scheduler := e.startScheduler(testcluster.SchedulerOptions{Config: manifests.SchedulerConfig, Flags: []string{fmt.Sprint("-v=", c.level)}})
		pod := e.create(1, e.pod("cpu=1"))[0]
		e.wantEach(e.awaitBound(pod), nodes[:1], 1, 1)
		e.deletePods(pod)
		scheduler.Stop()

		lines := slices.DeleteFunc(strings.Split(scheduler.Log(), "\n"), func(line string) bool { return !strings.Contains(line, message) })
		if len(lines) != c.lines {
			t.Fatalf("-v=%d gave %d lines, want %d: %q", c.level, len(lines), c.lines, lines)
		}
		for _, line := range lines {
			e.wantMention(line, pod, `best=["`+nodes[0], `bottleneck="cpu"`, "cpu=0%", "10% memory=", "psi=", "headroom=")
			if strings.Contains(line, `\u00`) {
				t.Errorf("an escape makes the line hard to read: %s", line)
			}
		}
	}
}
