package cli

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/report"
)

// newPod returns a pod of one core, with more in its spec.
func newPod(spec string) string {
	return fmt.Sprintf("{kind: Pod, metadata: {name: new}, spec: {schedulerName: gradstable, containers: [{name: c, resources: {requests: {cpu: 1, memory: 1Gi}}}], %s}}", spec)
}

// explainInCluster starts a command line for the test cluster, with a strength of headroom.
func explainInCluster(t *testing.T, headroom string) string {
	t.Helper()
	text := config(t, "cool", "gradstable", "resources: [{name: cpu, maxUtilization: 90%}]", "headroom: "+headroom)
	return "gradstable explain -f " + clusterFile + " --config " + writeFile(t, t.TempDir(), "config.yaml", text) + " "
}

func TestExplainShowsHeadroomApart(t *testing.T) {
	// On the idle node, the pod would take one of the few places for a web pod.
	e := decode[report.Explanation](t, succeed(t, newPod(""), explainInCluster(t, "10")+"- --node idle -o json"))
	if n := e.Asked; e.Node != "ssd" || n.Headroom <= n.DeltaPsi || math.Abs((n.DeltaPsi+n.Headroom)/n.Cost-1) > 1e-9 {
		t.Errorf("the pod goes to %s; idle is %+v", e.Node, n)
	}
	expect(t, e.Asked.Why, "room that is kept for larger pods")
}

func TestExplainRanksNodes(t *testing.T) {
	e := decode[report.Explanation](t, succeed(t, newPod(""), explainInCluster(t, "0")+"- -o json"))
	if e.Node != "idle" || e.Bottleneck != "cpu" || e.Feasible != 2 || len(e.Nodes) != 2 || len(e.Filtered) != 2 || len(e.Notes) != 0 {
		t.Fatalf("got %+v", e)
	}
	best, second := e.Nodes[0], e.Nodes[1]
	if cpu := second.Resources[0]; second.Name != "ssd" || cpu.Before != 3.0/8 || cpu.After != 4.0/8 || best.Cost >= second.Cost {
		t.Errorf("got %+v, then %+v", best, second)
	}
	parts := 0.0
	for _, r := range second.Resources {
		parts += r.DeltaPsi
	}
	if math.Abs(parts/second.Cost-1) > 1e-9 {
		t.Errorf("the parts add up to %g, but the cost is %g", parts, second.Cost)
	}
}

func TestExplainSaysWhy(t *testing.T) {
	const prefersSSD = "affinity: {nodeAffinity: {preferredDuringSchedulingIgnoredDuringExecution: [{weight: 1, preference: {matchExpressions: [{key: disk, operator: Exists}]}}]}}"
	const contradiction = "affinity: {nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [{matchFields: [" +
		"{key: metadata.name, operator: In, values: [idle]}, {key: metadata.name, operator: In, values: [ssd]}]}]}}}"
	for _, c := range []struct {
		stdin, args string
		want        []string
	}{
		{newPod(""), "- --node idle", []string{"would go to idle", "bottleneck is cpu", "idle ranks first", "as it is now"}},
		{newPod(""), "- --node ssd --top 1", []string{"\n2     ssd", "ssd ranks 2 of 2", "its cpu would go from 38 % to 50 %"}},
		{newPod(""), "- --node busy", []string{"busy is filtered out by NodeResourcesFit: Insufficient cpu."}},
		{newPod(""), "- --node tainted", []string{"tainted is filtered out by TaintToleration"}},
		{newPod(prefersSSD), "- --node idle", []string{"would go to ssd", "NodeAffinity scores it 200 points below ssd"}},
		{newPod(contradiction), "- --node idle", []string{"fits on no node", "idle is filtered out by NodeAffinity"}},
		// A running pod is taken off its node first.
		{"", "pod/db", []string{"runs on ssd. Placed again, it would go to ssd", "12 → 38 %", "volumes, which cannot be simulated", "the pod asks for another"}},
		{"", "kube-system/agent", []string{"Pod kube-system/agent"}},
		{"", "agent -n kube-system", []string{"Pod kube-system/agent"}},
		{"", "giant", []string{"fits on no node without preemption: 0/4 nodes are available", "3 Insufficient cpu"}},
	} {
		expect(t, succeed(t, c.stdin, explainInCluster(t, "0")+c.args), c.want...)
	}
}

func TestExplainRanksNodesBeyondTheShortlist(t *testing.T) {
	// The more cores a node has, the less the pod heats it.
	var nodes string
	for cores := 1; cores <= 100; cores++ {
		nodes += fmt.Sprintf("- {kind: Node, metadata: {name: n%d}, status: {capacity: {cpu: %[1]d, memory: 1Ti, pods: 9}}}\n", cores)
	}
	pod := writeFile(t, t.TempDir(), "pod.yaml", newPod(""))
	e := decode[report.Explanation](t, succeed(t, nodes, "gradstable explain -o json --node n3 -f - "+pod))
	if e.Node != "n100" || e.Feasible != 100 || e.Asked.Rank != 98 || e.Asked.Scores["GradStable"] >= e.Nodes[0].Scores["GradStable"] {
		t.Errorf("the pod goes to %s, of %d; n3 is %+v", e.Node, e.Feasible, e.Asked)
	}
}

func TestExplainNamesSpreadingAndShowsNoScoreThatDidNotCount(t *testing.T) {
	const replica = "labels: {app: web}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, controller: true}]"
	nodes := nodeItem("cool", 10, 9, "", "") + nodeItem("warm", 10, 9, "", "") + podItem("load", "cpu: 1", "", "nodeName: warm")
	expect(t, succeed(t, nodes+podItem("first", "cpu: 500m", replica, "nodeName: cool")+podItem("new", "cpu: 500m", replica, ""), "gradstable explain new -f - --node cool"),
		"would go to warm", "PodTopologySpread scores it")

	// The stock score for the image would draw the pod to the hotter node.
	cached := strings.Replace(nodeItem("hot", 10, 9, "", ""), "status: {", "status: {images: [{names: ['app:1'], sizeBytes: 9000000000}], ", 1)
	pod := strings.Replace(podItem("new", "cpu: 1", "", ""), "name: c", "name: c, image: 'app:1'", 1)
	e := decode[report.Explanation](t, succeed(t, nodes+cached+podItem("more", "cpu: 2", "", "nodeName: hot")+pod, "gradstable explain new -f - --node hot -o json"))
	if e.Node != "cool" || e.Asked.Scores["ImageLocality"] != 0 {
		t.Errorf("the pod goes to %s; hot is %+v", e.Node, e.Asked)
	}
}
