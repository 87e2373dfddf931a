package cli

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/manifests"
)

func configWith(t *testing.T, args string) string {
	return writeFile(t, t.TempDir(), "mine.yaml", strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {"+args+"}", 1))
}

// thinCluster has nodes of ten cores, each with a DaemonSet's pod of one and so many replicas of two.
func thinCluster(replicas ...int) string {
	var objects []string
	pod := func(name, node, kind, owner string, cores int) {
		objects = append(objects, fmt.Sprintf(`{apiVersion: v1, kind: Pod,
  metadata: {name: %s, namespace: shop, ownerReferences: [{apiVersion: apps/v1, kind: %s, name: %s, uid: %[3]s, controller: true}]},
  spec: {nodeName: %s, containers: [{name: main, resources: {requests: {cpu: %d}}}]},
  status: {phase: Running, conditions: [{type: Ready, status: "True"}]}}`, name, kind, owner, node, cores))
	}
	for i, count := range replicas {
		node := fmt.Sprint("n", i)
		objects = append(objects, fmt.Sprintf(`{apiVersion: v1, kind: Node, metadata: {name: %s}, status: {allocatable: {cpu: 10, memory: 64Gi, pods: 110}}}`, node))
		pod("logs-"+node, node, "DaemonSet", "logs", 1)
		for j := range count {
			pod(fmt.Sprintf("web-%s-%d", node, j), node, "ReplicaSet", "web", 2)
		}
	}
	return strings.Join(objects, "\n---\n")
}

func TestSimulateWithATargetMeasuresTheNodesInUse(t *testing.T) {
	dir, pods := t.TempDir(), "name,created,deleted,cpu\n"
	for i := range 10 {
		pods += fmt.Sprintf("p%d,%d,,2\n", i, i)
	}
	writeFile(t, dir, "pods.csv", pods)
	writeFile(t, dir, "nodes.csv", "name,cpu,pods\na,10,110\nb,10,110\nc,10,110\nd,10,110\ne,10,110\n")
	type comparison struct{ Schedulers []figures.Result }
	for flags, ours := range map[string]string{"--target 80%": "gradstable", "--config " + configWith(t, "consolidate: {target: 80%}"): "mine"} {
		want := map[string][2]float64{"stock": {1, 0.4}, "packing": {0.4, 1}, ours: {0.6, 0.8}}
		for _, r := range decode[comparison](t, succeed(t, "", "gradstable simulate -o json "+dir+" "+flags)).Schedulers {
			if w, ok := want[r.Name]; ok && math.Abs(*r.InUse-w[0])+math.Abs(r.Hot5-w[1]) < 1e-9 {
				delete(want, r.Name)
			}
		}
		if len(want) > 0 {
			t.Errorf("%s: no result has the inUse and hot5 of %v", flags, want)
		}
	}
	if text := succeed(t, "", "gradstable simulate "+dir); strings.Contains(text, "inUse") {
		t.Errorf("without a target:\n%s", text)
	}
	// A DaemonSet's pod keeps no node in use.
	expect(t, succeed(t, thinCluster(2, 2, 0, 0), "gradstable simulate - --target 80%"), "With current: 50 % of the CPU in use, the hottest 5 % at 50 %")
}

func TestExplainSaysWhenANodeIsSpare(t *testing.T) {
	line := "gradstable explain shop/web-n0-0 -f - --config " + configWith(t, "consolidate: {target: 80%}") + " --node "
	expect(t, succeed(t, thinCluster(2, 1, 0, 3), line+"n2"), "n2 (spare)", "n3 (over target)", "it is spare, and n1 can take the pod and stay under the target")
	expect(t, succeed(t, thinCluster(2, 1, 0, 3), line+"n3"), "the pod would take it above the target")
}

func TestATargetMustBeAPercentage(t *testing.T) {
	for line, want := range map[string]string{
		"gradstable simulate --target 0.85":                                           "such as 85%",
		"gradstable simulate --target NaN%":                                           "such as 85%",
		"gradstable simulate --config " + configWith(t, "consolidate: {}"):            "consolidate.target: Required",
		"gradstable simulate --config " + configWith(t, "consolidate: {target: 85}"):  "consolidate.target: Invalid",
		"gradstable simulate --config " + configWith(t, "consolidate: {Target: 85%}"): "the fields here are target",
	} {
		if _, stderr, status := run(t, "", line); status == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d and %q, want %q", line, status, stderr, want)
		}
	}
}
