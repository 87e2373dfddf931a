package cli

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/manifests"
)

// hotCluster has four replicas of two cores on one of two nodes of ten, as kubectl prints them.
func hotCluster(podMeta, podSpec string, others ...string) string {
	for _, name := range []string{"hot", "cold"} {
		others = append(others, fmt.Sprintf(`{apiVersion: v1, kind: Node, metadata: {name: %s}, status: {allocatable: {cpu: 10, memory: 64Gi, pods: 110}}}`, name))
	}
	for i := range 4 {
		others = append(others, fmt.Sprintf(`{apiVersion: v1, kind: Pod,
  metadata: {%s name: web-%d, namespace: shop, labels: {app: web}, ownerReferences: [{apiVersion: apps/v1, kind: ReplicaSet, name: web, uid: web, controller: true}]},
  spec: {%s nodeName: hot, containers: [{name: main, resources: {requests: {cpu: 2}}}]},
  status: {phase: Running, conditions: [{type: Ready, status: "True"}]}}`, podMeta, i, podSpec))
	}
	return strings.Join(others, "\n---\n")
}

func TestPlanListsMovesWithTheirFigures(t *testing.T) {
	page := filepath.Join(t.TempDir(), "plan.html")
	expect(t, succeed(t, hotCluster("", ""), "gradstable plan - --report "+page),
		"shop/web-0  hot   cold  0.600  cpu 80 % → 60 %; there, cpu 0 % → 20 %",
		"every namespace counts as opted in",
		"With 2 moves, the hottest 5 % of nodes would go from 80 % to 40 % in requests. No further move would help.")
	html, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, string(html), "<svg", "pods moved", "<td>shop/web-1</td>", "font-variant-numeric")

	for limit, want := range map[string]int{"0": 0, "1": 1, "25%": 1, "100%": 2} {
		plan := decode[report.Plan](t, succeed(t, hotCluster("", ""), "gradstable plan - -o json --max-moves "+limit))
		if plan.Moves == nil || len(plan.Moves) != want || want > 0 && plan.Moves[0].Pod+plan.Moves[0].From+plan.Moves[0].To != "shop/web-0hotcold" {
			t.Errorf("--max-moves %s: got %+v, want %d moves", limit, plan.Moves, want)
		}
	}
}

func TestPlanReadsWhatPinsAPodFromASnapshot(t *testing.T) {
	const elsewhere = `{apiVersion: v1, kind: Namespace, metadata: {name: other, labels: {gradstable.github.io/scheduler: gradstable}}}`
	const set = `{apiVersion: apps/v1, kind: ReplicaSet, metadata: {name: web, namespace: shop}, spec: {template: {spec: {schedulerName: volcano, containers: [{name: main}]}}}}`
	for input, want := range map[string]string{
		hotCluster(`annotations: {karpenter.sh/do-not-disrupt: "true"},`, ""): "an annotation asks not to evict it: shop/web-0, shop/web-1, shop/web-2 and 1 more.",
		hotCluster("", "volumes: [{name: scratch, emptyDir: {}}],"):           "it has local data: shop/web-0",
		hotCluster("", "", elsewhere):                                         "would go to another scheduler: shop/web-0",
		hotCluster("", "", set):                                               "would go to another scheduler: shop/web-0",
		hotCluster("", "", `{apiVersion: policy/v1, kind: PodDisruptionBudget, metadata: {name: web, namespace: shop}, spec: {selector: {}}}`): "disruption budget",
	} {
		expect(t, succeed(t, input, "gradstable plan -"), "hot, at 80 % in cpu requests", want, "no safe move would cool them")
	}
	expect(t, succeed(t, hotCluster("", "", elsewhere), "gradstable plan - --assume-opt-in"), "With 2 moves")
}

func TestPlanRefusesMistakes(t *testing.T) {
	for line, want := range map[string]string{
		"gradstable plan - --max-moves -1":      "want a whole number from 0",
		"gradstable plan - --max-moves 101%":    "want a whole number from 0",
		"gradstable plan - --live":              "either --live or files",
		"gradstable plan - --report plan.yaml":  "must end in .html",
		"gradstable plan - --profile elsewhere": "the profiles that enable GradStable are gradstable",
		"gradstable plan":                       "no cluster is configured",
	} {
		if _, stderr, status := run(t, hotCluster("", ""), line); status == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d and %q, want %q", line, status, stderr, want)
		}
	}
}

// Sixteen pods fill four nodes in turn. Then those of the last two nodes leave.
func TestSimulateMovesWithinTheBudget(t *testing.T) {
	dir, pods := t.TempDir(), "name,created,deleted,cpu\n"
	for i := range 16 {
		pods += fmt.Sprintf("p%d,%d,%s,2\n", i, i, []string{"", "", "100", "100"}[i%4])
	}
	writeFile(t, dir, "pods.csv", pods+"last,20000,,1m\n")
	writeFile(t, dir, "nodes.csv", "name,cpu,pods\na,10,110\nb,10,110\nc,10,110\nd,10,110\n")
	for args, want := range map[string]int{"mode: Evict, maxMovesPerHour: 1": 4, "mode: Evict, maxMovesPerHour: 0": 0, "mode: DryRun": 0} {
		config := writeFile(t, t.TempDir(), "mine.yaml", strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {rebalance: {"+args+"}}", 1))
		placements := filepath.Join(t.TempDir(), "placements.csv")
		result := decode[struct{ Schedulers []struct{ Moves int } }](t,
			succeed(t, "", fmt.Sprintf("gradstable simulate %s --schedulers= --config %s --placements %s -o json", dir, config, placements)))
		text, err := os.ReadFile(placements)
		if err != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil || result.Schedulers[0].Moves != want || len(rows) != 1+17+want {
			t.Fatalf("%s: got %+v, %v, want %d moves in\n%s", args, result, err, want, text)
		}
		last := -1e9
		for _, row := range rows[17 : 17+want] {
			at, _ := strconv.ParseFloat(row[1], 64)
			if at-last <= 3600 || row[3] != "c" && row[3] != "d" {
				t.Errorf("%s: the move %v comes too soon, or goes to a full node", args, row)
			}
			last = at
		}
	}
}

// Requests are even, and the two pods that were placed together then turn busy.
func TestSimulateMovesByUse(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "nodes.csv", "name,cpu,memory\na,10,64Gi\nb,10,64Gi\n")
	writeFile(t, dir, "pods.csv", "name,created,cpu\np0,0,1\np1,1,1\np2,2,1\np3,3,1\n")
	writeFile(t, dir, "usage.csv", "workload,time,cpu\np0,600,4\np1,600,100m\np2,600,4\np3,600,100m\np0,90000,4\n")
	for rebalance, want := range map[string][2]float64{"DryRun": {0.8, 0}, "Evict": {0.41, 2}} {
		config := writeFile(t, t.TempDir(), "mine.yaml",
			strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {usage: {}, rebalance: {mode: "+rebalance+"}}", 1))
		got := decode[struct {
			Schedulers []struct{ UseHot5, Moves float64 }
		}](t,
			succeed(t, "", fmt.Sprintf("gradstable simulate %s --schedulers= --config %s -o json", dir, config))).Schedulers[0]
		if math.Abs(got.UseHot5-want[0]) > 1e-6 || got.Moves != want[1] {
			t.Errorf("%s: got %+v, want %v", rebalance, got, want)
		}
	}
}
