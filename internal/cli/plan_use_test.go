package cli

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gradstable/gradstable/internal/whatif/report"
)

// evenlyRequested is four nodes of ten cores, each with a replica of two workloads that request one.
func evenlyRequested() string {
	var b strings.Builder
	for n, node := range []string{"a", "b", "c", "d"} {
		fmt.Fprintf(&b, "- {kind: Node, metadata: {name: %s, labels: {kubernetes.io/hostname: %[1]s}}, status: {capacity: {cpu: 10, memory: 1Ti, pods: 9}}}\n", node)
		for _, workload := range []string{fmt.Sprint("web", n%2), fmt.Sprint("api", n%2)} {
			fmt.Fprintf(&b, `- {kind: Pod, metadata: {name: %s-%s, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: %[1]s, uid: %[1]s, controller: true}]},
   spec: {nodeName: %[2]s, containers: [{name: c, resources: {requests: {cpu: 1}}}]}}`+"\n", workload, node)
		}
	}
	return b.String()
}

// unevenUse is the cores that evenlyRequested's nodes use, half by each pod.
var unevenUse = map[string]float64{"a": 8, "b": 1, "c": 8, "d": 1}

func podsOn(node string) []string {
	n := (node[0] - 'a') % 2
	return []string{fmt.Sprintf("web%d-%s", n, node), fmt.Sprintf("api%d-%s", n, node)}
}

// serveUse is a Prometheus with some use by node, in which one node, if named, stalls for memory.
func serveUse(t *testing.T, use map[string]float64, stalled string) string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var result []string
		add := func(labels string, value float64) {
			result = append(result, fmt.Sprintf(`{"metric": {%s}, "value": [%d, "%g"]}`, labels, time.Now().Unix(), value))
		}
		for node, cores := range use {
			switch query := r.FormValue("query"); {
			case strings.Contains(query, "pressure_memory") && node == stalled:
				add(fmt.Sprintf(`"node": %q`, node), 0.2)
			case strings.Contains(query, "pressure") || r.FormValue("time") != "":
			case strings.Contains(query, "node_cpu"):
				add(fmt.Sprintf(`"node": %q`, node), cores)
			case strings.Contains(query, "node_memory"):
				add(fmt.Sprintf(`"node": %q`, node), 200<<30)
			default:
				for _, pod := range podsOn(node) {
					value := cores / 2
					if strings.Contains(query, "memory") {
						value = 100 << 30
					}
					add(fmt.Sprintf(`"namespace": "default", "pod": %q`, pod), value)
				}
			}
		}
		fmt.Fprintf(w, `{"data": {"result": [%s]}}`, strings.Join(result, ","))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestAPlanByUseNamesBothFigures(t *testing.T) {
	dir := t.TempDir()
	cluster, withoutUsage := writeFile(t, dir, "cluster.yaml", evenlyRequested()), writeFile(t, dir, "config.yaml", config(t))
	var metrics strings.Builder
	for node, cores := range unevenUse {
		fmt.Fprintf(&metrics, "- {kind: NodeMetrics, metadata: {name: %s}, usage: {cpu: %g, memory: 2Gi}}\n", node, cores)
		for _, pod := range podsOn(node) {
			fmt.Fprintf(&metrics, "- {kind: PodMetrics, metadata: {name: %s}, containers: [{usage: {cpu: %g, memory: 1Gi}}]}\n", pod, cores/2)
		}
	}
	for _, source := range []string{
		"--config " + withoutUsage + " --prometheus-url " + serveUse(t, unevenUse, ""),
		writeFile(t, dir, "metrics.yaml", metrics.String()),
	} {
		command := "gradstable plan --max-moves 9 " + cluster + " " + source
		plan := decode[report.Plan](t, succeed(t, "", command+" -o json"))
		if plan.Before.Use == nil || math.Abs(plan.Before.UseHot5-0.8) > 1e-9 || plan.After.UseHot5 > 0.51 || plan.Before.Hot5 != 0.2 {
			t.Fatalf("%s: got %+v and %+v", source, plan.Before.Use, plan.After.Use)
		}
		page := filepath.Join(dir, "plan.html")
		expect(t, succeed(t, "", command+" --report "+page), "from 80 % to ", " in measured use, and from 20 % to ", "useHot5")
		html, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, string(html), "<th>used</th>", "in measured use")

		// By requests, three of the nodes would do with room to spare.
		plan = decode[report.Plan](t, succeed(t, "", command+" --target 85% -o json"))
		if expect(t, plan.Verdict, "in measured use"); plan.After.UseHot5 > 0.85 {
			t.Errorf("%s: under a target of 85 %%, the hottest node is used at %g", source, plan.After.UseHot5)
		}
	}
}

func TestPodsMoveOffANodeThatStalls(t *testing.T) {
	even := map[string]float64{"a": 2, "b": 2, "c": 2, "d": 2}
	for stalled, want := range map[string]bool{"": false, "b": true} {
		plan := decode[report.Plan](t, succeed(t, evenlyRequested(), "gradstable plan - -o json --prometheus-url "+serveUse(t, even, stalled)))
		if len(plan.Moves) > 0 != want || want && plan.Moves[0].From != stalled {
			t.Errorf("with pressure on %q: got the moves %+v: %s", stalled, plan.Moves, plan.Verdict)
		}
	}
}

func TestAPlanEvensOutMemoryLimitsWithinTheirCap(t *testing.T) {
	// The pods of a and of c may use twice their node's memory.
	cluster := evenlyRequested()
	for node, limit := range map[string]string{"a": "1Ti", "b": "256Gi", "c": "1Ti", "d": "768Gi"} {
		old := "nodeName: " + node + ", containers: [{name: c, resources: {requests: {cpu: 1"
		cluster = strings.ReplaceAll(cluster, old, "nodeName: "+node+", containers: [{name: c, resources: {limits: {memory: "+limit+"}, requests: {memory: 1Gi, cpu: 1")
	}
	planWith := func(limit, flags string) report.Plan {
		file := writeFile(t, t.TempDir(), "config.yaml", config(t, "maxUtilization: 90%}", "}, {name: limits.memory, maxUtilization: "+limit+"}"))
		return decode[report.Plan](t, succeed(t, cluster, "gradstable plan - --max-moves 9 -o json --config "+file+flags))
	}
	if moves := planWith("200%", "").Moves; len(moves) == 0 || moves[0].Source.Resource != "limits.memory" || moves[0].Source.Before != 2 || moves[0].To != "b" {
		t.Errorf("got the moves %+v, want a pod to go from a node at 200 %% to b", moves)
	}
	for _, move := range planWith("120%", "").Moves {
		if move.Target.After > 1.2 {
			t.Errorf("%+v goes beyond the cap", move)
		}
	}
	// A target is for requests and use. The limits add up to six nodes' memory.
	if plan := planWith("400%", " --target 85%"); len(plan.Emptied) != 2 || len(plan.Stuck) > 0 {
		t.Errorf("got %s", plan.Verdict)
	}
}
