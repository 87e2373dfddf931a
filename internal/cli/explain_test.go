package cli

import (
	"fmt"
	"math"
	"slices"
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
		{newPod(""), "- --node ssd --top 1", []string{"\n2     ssd", "ssd ranks 2 of 2", "its cpu requests would go from 38 % to 50 %"}},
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
	replicas := nodes + podItem("first", "cpu: 500m", replica, "nodeName: cool") + podItem("new", "cpu: 500m", replica, "")
	expect(t, succeed(t, replicas, "gradstable explain new -f - --node cool"), "would go to warm", "cool ranks 2 of 2: it has its share of the pod's replicas already.")
	expect(t, succeed(t, replicas, "gradstable explain new -f -"), "The node that costs least is passed over. cool ranks 2", "crowded")
	full := nodeItem("full", 10, 9, "", "") + podItem("fill", "cpu: 6", "", "nodeName: full")
	large := strings.ReplaceAll(replicas, "500m", "3")
	expect(t, succeed(t, large+full, "gradstable explain new -f - --node full"), "too hot", "cooler ones lack a replica")

	// The stock score for the image would draw the pod to the hotter node.
	cached := strings.Replace(nodeItem("hot", 10, 9, "", ""), "status: {", "status: {images: [{names: ['app:1'], sizeBytes: 9000000000}], ", 1)
	pod := strings.Replace(podItem("new", "cpu: 1", "", ""), "name: c", "name: c, image: 'app:1'", 1)
	e := decode[report.Explanation](t, succeed(t, nodes+cached+podItem("more", "cpu: 2", "", "nodeName: hot")+pod, "gradstable explain new -f - --node hot -o json"))
	if e.Node != "cool" || e.Asked.Scores["ImageLocality"] != 0 {
		t.Errorf("the pod goes to %s; hot is %+v", e.Node, e.Asked)
	}
}

func TestExplainSaysWhetherAPodMayMove(t *testing.T) {
	evicts := " --config " + configWith(t, "rebalance: {mode: Evict}")
	for _, c := range []struct{ input, flags, want string }{
		{hotCluster("", ""), "", "It may move, and would be evicted before its replacement starts. No pod moves until rebalance.mode is Evict."},
		{hotCluster("", ""), evicts, "its replacement starts. Next: gradstable explain node/hot"},
		{hotCluster("", "volumes: [{name: scratch, emptyDir: {}}],"), "", "It may not move: it has local data (emptyDir scratch)."},
		{hotCluster("", "volumes: [{name: scratch, emptyDir: {}}],"), " --config " + configWith(t, "rebalance: {moveLocalData: true}"), "It may move"},
		{strings.Replace(hotCluster("", ""), `status: "True"`, `status: "False"`, 1), "", "It may not move for now: it is not ready."},
	} {
		expect(t, succeed(t, c.input, "gradstable explain shop/web-0 -f -"+c.flags), c.want)
	}
	if e := decode[report.Explanation](t, succeed(t, newPod(""), explainInCluster(t, "0")+"- -o json")); e.Mobility != nil {
		t.Errorf("a pod that does not run has the mobility %+v", e.Mobility)
	}
}

func TestExplainSaysWhyANodeIsHotSpareOrKept(t *testing.T) {
	thin := thinCluster(2, 1, 0, 2, 1)
	annotated := strings.Replace(thin, "name: web-n1-0,", `name: web-n1-0, annotations: {karpenter.sh/do-not-disrupt: "true"},`, 1)
	for _, c := range []struct {
		input, args string
		want        []string
	}{
		{hotCluster("", ""), "hot", []string{"is hot: it is at 80 % in cpu requests, against 40 % for the cluster. Moving 2 pods would take that to 40 %.", "shop/web-0 20 % moves to cold"}},
		{hotCluster("", ""), "cold", []string{"needs no cooling", "The plan brings 2 pods here."}},
		{hotCluster("", "volumes: [{name: scratch, emptyDir: {}}],"), "hot", []string{"No move can cool it.", "may not move: it has local data (emptyDir scratch)"}},
		{thinCluster(4, 4), "n0 --target 80%", []string{"is above the target of 80 %", "stays: no node that suits it has room under the target"}},
		{thin, "n1 --target 80%", []string{"It is spare", "It can go after 1 move."}},
		{thin, "n2 --target 80%", []string{"It holds only its own pods, and can go."}},
		{annotated, "n1 --target 80%", []string{"It is kept: pod shop/web-n1-0 stays: an annotation asks not to evict it"}},
	} {
		expect(t, succeed(t, c.input, "gradstable explain -f - node/"+c.args), c.want...)
	}

	plan := decode[struct{ Emptied []string }](t, succeed(t, annotated, "gradstable plan - --target 80% -o json"))
	for i := range 5 {
		e := decode[report.NodeExplanation](t, succeed(t, annotated, fmt.Sprintf("gradstable explain node/n%d -f - --target 80%% -o json", i)))
		if e.CanGo != slices.Contains(plan.Emptied, e.Node) || e.CanGo != (e.WhyKept == "") {
			t.Errorf("plan empties %v, but got %+v", plan.Emptied, e)
		}
	}
}
