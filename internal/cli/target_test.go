package cli

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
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
	expect(t, succeed(t, thinCluster(2, 2, 0, 0), "gradstable simulate - --target 80%"), "of the fleet's CPU, against 50 % with current")
}

func TestExplainSaysWhenANodeIsSpare(t *testing.T) {
	line := "gradstable explain shop/web-n0-0 -f - --config " + configWith(t, "consolidate: {target: 80%}") + " --node "
	expect(t, succeed(t, thinCluster(2, 1, 0, 3), line+"n2"), "n2 (spare)", "n3 (over target)", "it is spare, and n1 can take the pod and stay under the target")
	expect(t, succeed(t, thinCluster(2, 1, 0, 3), line+"n3"), "the pod would take it above the target")
}

func TestATargetMustBeAPercentage(t *testing.T) {
	for line, want := range map[string]string{
		"gradstable plan - --survive zone":                                            "--survive needs --target",
		"gradstable plan - --target 80% --survive rack":                               "want node or zone",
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

func TestPlanSaysWhichNodesCanGo(t *testing.T) {
	page := filepath.Join(t.TempDir(), "plan.html")
	expect(t, succeed(t, thinCluster(2, 1, 0, 2, 1), "gradstable plan - --target 80% --report "+page),
		"empties its node; there, cpu 50 % → 70 %", "n1 n2 n4",
		"2 of 5 nodes can go. Already empty, and not counted: 1 node.", "60 % of the CPU",
		"With 2 moves, the hottest 5 % of the nodes in use would go from 50 % to 70 % in requests.")
	html, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, string(html), "<svg", "nodes kept", "<tr><th>60 %</th><td>3</td>", "<li>n4</li>")

	for flags, want := range map[string]int{"--target 80%": 3, "--target 80% --survive node": 2, "--target 80% --max-moves 0": 1, "--target 30%": 0} {
		plan := decode[struct{ Emptied []string }](t, succeed(t, thinCluster(2, 1, 0, 2, 1), "gradstable plan - -o json "+flags))
		if plan.Emptied == nil || len(plan.Emptied) != want {
			t.Errorf("%s: emptied %q, want %d nodes", flags, plan.Emptied, want)
		}
	}
	pinned := strings.Replace(thinCluster(2, 1, 0, 2, 1), "name: web-n1-0,", `name: web-n1-0, annotations: {karpenter.sh/do-not-disrupt: "true"},`, 1)
	expect(t, succeed(t, pinned, "gradstable plan - --target 80%"), "On n1, pod shop/web-n1-0 stays: an annotation asks not to evict it")
}

func TestPlanSaysWhichNodesATargetTakes(t *testing.T) {
	// Each new node has room for three replicas beside the DaemonSet's pod.
	expect(t, succeed(t, thinCluster(4, 4, 4, 4), "gradstable plan - --target 80%"),
		`2 nodes in pool "general", like n0 (cpu 10, memory 64Gi)`, "no node can go", "4 nodes would stay above the target")
}

func TestPlanHoldsTheTargetForUseToo(t *testing.T) {
	dir, pods := t.TempDir(), "name,workload,created,deleted,cpu\n"
	for i := range 8 {
		pods += fmt.Sprintf("p%d,w%d,%d,,1\n", i, i, 600*i)
	}
	writeFile(t, dir, "pods.csv", pods)
	writeFile(t, dir, "nodes.csv", "name,cpu,pods\na,10,110\nb,10,110\nc,10,110\nd,10,110\n")
	expect(t, succeed(t, "", "gradstable plan --target 80% "+dir), "3 of 4 nodes can go")
	use := "workload,time,cpu\n"
	for i := range 8 {
		use += fmt.Sprintf("w%d,0,1900m\n", i)
	}
	writeFile(t, dir, "usage.csv", use)
	expect(t, succeed(t, "", "gradstable plan --target 80% "+dir), "2 of 4 nodes can go")
}
