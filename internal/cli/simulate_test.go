package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/manifests"
)

// simulate returns the figures by scheduler, and the schedulers in order.
func simulate(t *testing.T, stdin, args string) (byName map[string]figures.Figures, order string) {
	t.Helper()
	byName = map[string]figures.Figures{}
	for _, r := range decode[struct{ Schedulers []figures.Result }](t, succeed(t, stdin, "gradstable simulate -o json "+args)).Schedulers {
		byName[r.Name], order = r.Figures, order+" "+r.Name
	}
	return byName, strings.TrimSpace(order)
}

func TestSimulateSynthetic(t *testing.T) {
	got, order := simulate(t, "", "--seed 2")
	if order != "stock tuned gradstable least-used gradstable-usage" || got["gradstable"].Hot5 > got["stock"].Hot5-0.1 || got["tuned"].Hot5 >= got["stock"].Hot5 || got["gradstable"].Unplaced > 0 {
		t.Errorf("got %s: %+v", order, got)
	}
}

func TestSimulateRepeatsWithItsSeed(t *testing.T) {
	// Default spreading makes for many ties.
	const args = "--schedulers gradstable --services --shuffle --seed "
	first, _ := simulate(t, "", args+"3")
	again, _ := simulate(t, "", args+"3")
	other, _ := simulate(t, "", args+"4")
	if first["gradstable"] != again["gradstable"] || first["gradstable"] == other["gradstable"] {
		t.Errorf("got %v, again %v, and with another seed %v", first, again, other)
	}
}

func TestSimulateSnapshot(t *testing.T) {
	got, order := simulate(t, "", clusterFile)
	if order != "current stock tuned gradstable" {
		t.Fatalf("got %s", order)
	}
	// With the selector and the taint honoured, each web pod gets a node to itself.
	for name, f := range got {
		want := 0.5
		if name == "current" {
			want = 1
		}
		if f.Max != want || f.Floor != 11.0/32 || f.Unplaced != 1 {
			t.Errorf("%s: got %+v, want max %g and only the giant unplaced", name, f, want)
		}
	}

	page := filepath.Join(t.TempDir(), "report.html")
	expect(t, succeed(t, "", "gradstable simulate -f testdata --report "+page),
		"4 nodes, 4 pods to place", "their volumes, which cannot be simulated unless bound and in the input: default/db", "Finished pods are ignored: default/job",
		"better than current (100 %), and no better than stock (50 %)")
	if text, err := os.ReadFile(page); err != nil {
		t.Error(err)
	} else {
		expect(t, string(text), "<td>busy</td>", "<th>cpu=16</th>")
	}
}

// twoNodes has a node with a core of load, an empty one, and two pods to place
// that have more in their metadata and spec.
func twoNodes(metadata, spec string) string {
	const node = "- {kind: Node, metadata: {name: %s, labels: {kubernetes.io/hostname: %[1]s}}, status: {capacity: {cpu: 10, memory: 1Ti, pods: 9}}}\n"
	const pod = "- {kind: Pod, metadata: {name: %s, %s}, spec: {containers: [{name: c, resources: {requests: {cpu: %s}}}], %s}}\n"
	return fmt.Sprintf(node, "a") + fmt.Sprintf(node, "b") + fmt.Sprintf(pod, "fixed", "ownerReferences: [{kind: DaemonSet}]", "1", "nodeName: a") +
		fmt.Sprintf(pod, "p", metadata, "100m", spec) + fmt.Sprintf(pod, "q", metadata, "100m", spec)
}

func TestSimulateAppliesSpreadingAndAffinity(t *testing.T) {
	const together, apart = 0.1, 0.11 // The loaded node's utilisation.
	for name, c := range map[string]struct {
		input, flags string
		want         float64
	}{
		"bare pods":       {twoNodes("", ""), "", together},
		"--services":      {twoNodes("", ""), " --services", apart},
		"a Service":       {twoNodes("labels: {app: x}", "") + "- {kind: Service, metadata: {name: s}, spec: {selector: {app: x}}}", "", apart},
		"an unseen owner": {twoNodes("labels: {app: x}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: r, controller: true}]", ""), "", apart},
		"anti-affinity": {twoNodes("labels: {app: x}",
			"affinity: {podAntiAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: kubernetes.io/hostname, labelSelector: {matchLabels: {app: x}}}]}}"), "", apart},
	} {
		if got, _ := simulate(t, c.input, "- --schedulers stock"+c.flags); got["stock"].Max != c.want {
			t.Errorf("%s: the hottest node is at %g, want %g", name, got["stock"].Max, c.want)
		}
	}
}

func TestSimulateScenarioWithConfigurations(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "nodes.csv", "name,cpu,memory\nonly,10,10Gi\n")
	// b fits only because a has left; c fits unless the node is held to 50 %.
	writeFile(t, dir, "pods.csv", "name,created,deleted,cpu\na,0,1,4\nhuge,0,1,7\nb,1,,4\nc,2,,4\n")
	limited := strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {resources: [{name: cpu, maxUtilization: 50%}]}", 1)
	got, order := simulate(t, "", fmt.Sprintf("%s --schedulers limited,stock --config %s --config %s",
		dir, writeFile(t, dir, "limited.yaml", limited), writeFile(t, dir, "stock.yaml", limited)))
	if order != "limited stock "+filepath.Join(dir, "stock.yaml") || got["stock"].Unplaced != 1 || got["stock"].Max != 0.8 || got["limited"].Unplaced != 2 {
		t.Errorf("got %s: %+v", order, got)
	}
}

func TestSimulateMakesUpPodsForBareNodes(t *testing.T) {
	expect(t, succeed(t, "{kind: Node, metadata: {name: n}, status: {capacity: {cpu: 64, memory: 256Gi, pods: 110}}}", "gradstable simulate -"),
		"with synthetic pods", "1 node, 15 pods to place")
}

func TestLeastWorstTellsNearTiesApart(t *testing.T) {
	dir := t.TempDir()
	// After placing, the worst resources are at 10.02, 10.01 and 50 %.
	writeFile(t, dir, "nodes.csv", "name,cpu,memory,ephemeral-storage\na,9980,1Ti,1Ti\nb,9990,1Ti,1Ti\nc,99990,1Ti,2Gi\n")
	writeFile(t, dir, "pods.csv", "name,cpu,ephemeral-storage\np,1000,1Gi\n")
	if got, _ := simulate(t, "", dir+" --schedulers least-worst"); got["least-worst"].Max != 1000.0/9990 {
		t.Errorf("got %+v, want the pod on b", got)
	}
}
