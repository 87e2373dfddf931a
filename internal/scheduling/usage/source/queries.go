package source

import (
	"cmp"
	"strings"

	"github.com/gradstable/gradstable/apis/config"
)

// The default queries take irate, as metrics-server does. Once scrapes stop, rate would
// sink towards 0 while its window empties, and a node too busy to answer would look idle.
const (
	// containers leaves out the totals of pods and of nodes, and the sandbox.
	containers      = `{pod!="",container!="",container!="POD"}`
	containerCPU    = `irate(container_cpu_usage_seconds_total` + containers + `[5m])`
	containerMemory = `container_memory_working_set_bytes` + containers
)

// A query is one of the questions that Prometheus is asked.
type query struct {
	// name is its key in the argument usage.queries.
	name string
	// standard is its default.
	standard string
	// needs says what the default is made from, for whoever has none of it.
	needs string
}

// These have a query for each of usage.Resources.
var (
	podQueries = [...]query{
		{"podCPU", sumOfContainers("namespace, pod", containerCPU), "container_cpu_usage_seconds_total, from the kubelet's /metrics/cadvisor or /metrics/resource"},
		{"podMemory", sumOfContainers("namespace, pod", containerMemory), "container_memory_working_set_bytes, from the kubelet's /metrics/cadvisor or /metrics/resource"},
	}
	// Each way to run Prometheus keeps other series of a whole node. kube-prometheus-stack
	// drops cAdvisor's root cgroup, and has node-exporter. The VictoriaMetrics stack drops
	// the label id, and has /metrics/resource. The last resort misses what runs outside pods.
	nodeQueries = [...]query{
		{"nodeCPU", anyOf(
			`max by (node, instance) (irate(container_cpu_usage_seconds_total{id="/"}[5m]) or irate(node_cpu_usage_seconds_total[5m]))`,
			`sum by (node, instance) (max by (node, instance, cpu, mode) (irate(node_cpu_seconds_total{mode!~"idle|iowait|steal"}[5m])))`,
			sumOfContainers("node, instance", containerCPU),
		), "the CPU counters of node-exporter, or of the kubelet's /metrics/cadvisor or /metrics/resource"},
		{"nodeMemory", anyOf(
			`max by (node, instance) (container_memory_working_set_bytes{id="/"} or node_memory_working_set_bytes)`,
			`max by (node, instance) (node_memory_MemTotal_bytes - node_memory_MemAvailable_bytes)`,
			sumOfContainers("node, instance", containerMemory),
		), "the memory gauges of node-exporter, or of the kubelet's /metrics/cadvisor or /metrics/resource"},
	}
	pressureQueries = [...]query{
		{"nodeCPUPressure", pressure("cpu", throttled), "container_pressure_cpu_waiting_seconds_total, " + pressureNeeds},
		{"nodeMemoryPressure", pressure("memory", ""), "container_pressure_memory_waiting_seconds_total, " + pressureNeeds},
	}
)

const (
	pressureNeeds = "which the kubelet's /metrics/cadvisor has from Kubernetes 1.34, on cgroup v2"
	// throttled leaves out the containers that wait for their own CPU limit.
	throttled = ` unless on (node, instance, namespace, pod, container) irate(container_cpu_cfs_throttled_periods_total[5m]) > 0`
)

func anyOf(expressions ...string) string { return strings.Join(expressions, " or ") }

// sumOfContainers counts a container once, even where two endpoints that have it are scraped.
func sumOfContainers(by, series string) string {
	each := by + ", container"
	if !strings.Contains(by, "pod") {
		each += ", namespace, pod"
	}
	return "sum by (" + by + ") (max by (" + each + ") (" + series + "))"
}

// pressure takes a node's from its second worst pod. One pod may stall at a limit of
// its own, which no other node would cure, and the root cgroup counts that too. So the
// root serves only where the containers' series are not kept.
func pressure(resource, except string) string {
	counter := "container_pressure_" + resource + "_waiting_seconds_total"
	pods := "max by (node, instance, namespace, pod) (irate(" + counter + containers + "[5m])" + except + ")"
	return anyOf(
		"min by (node, instance) (topk by (node, instance) (2, "+pods+"))",
		"max by (node, instance) (irate("+counter+`{id="/"}[5m]) unless on (node, instance) `+counter+containers+")",
	)
}

// in returns the query's text under some arguments.
func (q query) in(args *config.Usage) string { return cmp.Or(args.Queries[q.name], q.standard) }

// asksPressure reports whether a query for pressure applies. Whoever replaces the queries
// for nodes may be picking one cluster of several, which the default would not do.
func (q query) asksPressure(args *config.Usage) bool {
	return args.Queries[q.name] != "" || args.Queries[nodeQueries[0].name] == "" && args.Queries[nodeQueries[1].name] == ""
}
