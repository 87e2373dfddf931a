package e2e

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// A stack is a way to run Prometheus, by what it keeps of a node's series. Each of
// the three targets has the labels that it adds, or is not scraped.
type stack struct {
	name                         string
	cadvisor, resource, exporter string
	// dropsPodless drops the cgroups that are no pod's, and dropsID the label id.
	dropsPodless, dropsID bool
	// seesSystem says that some series has what a node uses outside its pods.
	seesSystem bool
}

// The first three are as the charts' default values leave the series.
var stacks = []stack{
	{
		name:         "kube-prometheus-stack 88",
		cadvisor:     `job="kubelet",metrics_path="/metrics/cadvisor",instance="ADDRESS:10250",node="NAME"`,
		exporter:     `job="node-exporter",instance="ADDRESS:9100",container="node-exporter",namespace="monitoring",pod="exporter-NAME"`,
		dropsPodless: true, seesSystem: true,
	},
	{
		name:       "prometheus 29",
		cadvisor:   `job="kubernetes-nodes-cadvisor",instance="NAME",kubernetes_io_hostname="NAME"`,
		exporter:   `job="kubernetes-service-endpoints",instance="ADDRESS:9100",namespace="monitoring",node="NAME"`,
		seesSystem: true,
	},
	{
		name:     "victoria-metrics-k8s-stack 0.91",
		cadvisor: `job="kubelet",metrics_path="/metrics/cadvisor",instance="NAME",node="NAME"`,
		resource: `job="kubelet",metrics_path="/metrics/resource",instance="NAME",node="NAME"`,
		exporter: `job="node-exporter",instance="ADDRESS:9100",container="node-exporter",namespace="monitoring",pod="exporter-NAME"`,
		dropsID:  true, seesSystem: true,
	},
	{name: "kubelets by address", cadvisor: `job="cadvisor",instance="ADDRESS:10250"`, seesSystem: true},
	{name: "pods alone, by address", cadvisor: `job="cadvisor",instance="ADDRESS:10250"`, dropsPodless: true},
}

// samples are the last minutes of some series, by metric.
type samples map[string]string

// add adds a gauge, or a counter with that rate.
func (s samples) add(metric, target, labels string, value float64) {
	if target == "" {
		return
	}
	for i, now := int64(0), time.Now().Unix(); i <= 120; i += 30 {
		sample := value
		if strings.HasSuffix(metric, "_total") {
			sample *= float64(i)
		}
		s[metric] += fmt.Sprintf("%s{%s} %f %d\n", metric, strings.Trim(target+","+labels, ","), sample, now-120+i)
	}
}

// addNode adds a node of 8 cores that uses 3 of them and 3 GB. Each of its two pods
// uses a third of that, and waits for memory for a share of the time. Both wait for
// CPU half of the time, but at a limit of their own.
func (s samples) addNode(k stack, node, address, namespace string, pods [2]string, stalls [2]float64) {
	own := strings.NewReplacer("NAME", node, "ADDRESS", address).Replace
	cadvisor, resource, exporter := own(k.cadvisor), own(k.resource), own(k.exporter)
	cgroup := func(id, labels string, use, stall float64) {
		if !k.dropsID {
			labels = fmt.Sprintf("id=%q,%s", id, labels)
		}
		s.add("container_cpu_usage_seconds_total", cadvisor, labels, use)
		s.add("container_memory_working_set_bytes", cadvisor, labels, use*1e9)
		s.add("container_pressure_memory_waiting_seconds_total", cadvisor, labels, stall)
		s.add("container_pressure_cpu_waiting_seconds_total", cadvisor, labels, 0.5)
		s.add("container_cpu_cfs_throttled_periods_total", cadvisor, labels, 5)
	}
	if !k.dropsPodless {
		cgroup("/", "", 3, max(stalls[0], stalls[1]))
	}
	for i, pod := range pods {
		labels := fmt.Sprintf("namespace=%q,pod=%q", namespace, pod)
		cgroup("/kubepods/"+pod, labels, 1, stalls[i])
		cgroup("/kubepods/"+pod+"/main", labels+`,container="main"`, 1, stalls[i])
		s.add("container_cpu_usage_seconds_total", resource, labels+`,container="main"`, 1)
		s.add("container_memory_working_set_bytes", resource, labels+`,container="main"`, 1e9)
	}
	s.add("node_cpu_usage_seconds_total", resource, "", 3)
	s.add("node_memory_working_set_bytes", resource, "", 3e9)
	for cpu := range 8 {
		for mode, share := range map[string]float64{"user": 2.0 / 8, "system": 1.0 / 8, "iowait": 1.0 / 8, "idle": 4.0 / 8} {
			s.add("node_cpu_seconds_total", exporter, fmt.Sprintf(`cpu="%d",mode=%q`, cpu, mode), share)
		}
	}
	s.add("node_memory_MemTotal_bytes", exporter, "", 32e9)
	s.add("node_memory_MemAvailable_bytes", exporter, "", 29e9)
}

// servePast runs a Prometheus that has some samples and scrapes nothing, and returns its URL.
func (e *env) servePast(s samples) string {
	e.t.Helper()
	data := e.t.TempDir()
	e.promtool("tsdb", "create-blocks-from", "openmetrics", e.file("samples", strings.Join(slices.Collect(maps.Values(s)), "")+"# EOF\n"), data)
	server := "http://" + e.startAddon("prometheus", func(host, port string) []string {
		return []string{"--config.file=" + e.file("empty.yaml", "{}"), "--storage.tsdb.path=" + data, "--web.listen-address=" + host + ":" + port}
	}).Address
	e.eventually(func() error { return hasData(server, "container_memory_working_set_bytes") })
	return server
}

// Each stack has two nodes here. On the first, both pods stall; on the second only one, as at a limit of its own.
func TestPrometheusAsTheUsualChartsLeaveIt(t *testing.T) {
	needPrometheus(t)
	e := newEmbeddedEnv(t)
	past, podsOn := samples{}, map[string][2]string{}
	for i := range 2 * len(stacks) {
		// These addresses are for documentation, and are only ever labels.
		address := fmt.Sprint("192.0.2.", 1+i)
		node := e.addNodes(1, "cpu=8 memory=32G", func(node *v1.Node) {
			node.Status.Addresses = []v1.NodeAddress{{Type: v1.NodeInternalIP, Address: address}}
		})[0]
		podsOn[node] = [2]string(e.load("cpu=1 memory=1G", node, node))
		past.addNode(stacks[i/2], node, address, e.namespace, podsOn[node], [2]float64{0.4, 0.3 * float64(1-i%2)})
	}
	server := e.servePast(past)

	prometheus, err := source.New(&config.Usage{Source: config.Prometheus, URL: server}, nil)
	e.must(err)
	got, err := prometheus.Read(e.ctx, e.listNodes())
	e.must(err)
	var stalled []string
	for i, node := range e.nodes {
		k := stacks[i/2]
		want := func(what string, got, want usage.Amount) {
			if !(math.Abs(got[0]-want[0]) <= 0.01*want[0] && math.Abs(got[1]-want[1]) <= 0.01*want[1]) {
				t.Errorf("%s: %s is %v, want %v", k.name, what, got, want)
			}
		}
		use, pressure := usage.Amount{2000, 2e9}, usage.Amount{}
		if k.seesSystem {
			use = usage.Amount{3000, 3e9}
		}
		if i%2 == 0 {
			pressure[1], stalled = 0.3, append(stalled, node)
		}
		want("a node's use", got.Nodes[node].Use, use)
		want("a node's pressure", got.Pressure[node], pressure)
		want("a pod's use", got.Pods[types.NamespacedName{Namespace: e.namespace, Name: podsOn[node][0]}].Use, usage.Amount{1000, 1e9})
	}

	output, err := e.gradstable(e.kubeconfig, "check", "--live", "--strict", "--prometheus-url", server)
	e.must(err)
	e.wantMention(output, "Prometheus measures 10 of 10 nodes and 20 of 20 pods.", "pods stall on 5.")

	withPassword := strings.Replace(server, "//", "//me:sesame@", 1)
	scheduler := e.startScheduler(testcluster.SchedulerOptions{Flags: []string{"-v=2"}, Config: e.configWith(map[string]string{
		shippedProfile: fmt.Sprintf("{usage: {source: Prometheus, url: %q, history: 0s}}", withPassword),
	})})
	e.awaitSamples(scheduler, map[string]float64{measuredNodes: 10})
	e.wantEach(e.place(10, e.pod("cpu=500m memory=1G")), stalled, 0, 0)
	if e.wantMention(scheduler.Log(), "me:xxxxx@", "usage.url holds a password"); strings.Contains(scheduler.Log(), "sesame") {
		t.Error("the log has the password")
	}
}
