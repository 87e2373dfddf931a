package cli

import (
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/report"
)

// nodeItem returns an item of a list: a node with more in its labels and spec.
func nodeItem(name string, cores, pods int, labels, spec string) string {
	return fmt.Sprintf("- {kind: Node, metadata: {name: %s, labels: {kubernetes.io/hostname: %[1]s, %s}}, spec: {%s}, status: {capacity: {cpu: %d, memory: 1Ti, pods: %d}}}\n",
		name, labels, spec, cores, pods)
}

// podItem returns an item of a list: a pod with more in its metadata and spec.
func podItem(name, requests, metadata, spec string) string {
	return fmt.Sprintf("- {kind: Pod, metadata: {name: %s, %s}, spec: {containers: [{name: c, resources: {requests: {%s}}}], %s}}\n", name, metadata, requests, spec)
}

const ofDaemonSet = "ownerReferences: [{kind: DaemonSet}]"

// outcome is what simulate prints as JSON, and writes as placements.
type outcome struct {
	Pods       int
	Schedulers []figures.Result
	Verdict    string
	Pools      []struct {
		Name, Verdict string
		Nodes         int
		Schedulers    []figures.Result
	}
	Notes note.List

	placements string
}

func simulateFully(t *testing.T, stdin, args string) outcome {
	t.Helper()
	path := filepath.Join(t.TempDir(), "placements.csv")
	o := decode[outcome](t, succeed(t, stdin, "gradstable simulate -o json --schedulers stock,gradstable --placements "+path+" "+args))
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	o.placements = string(text)
	return o
}

func TestSimulatePlacesOnlyWhatASchedulerWould(t *testing.T) {
	const provider, leaving = "schedulerName: provider", "deletionTimestamp: '2026-01-01T00:00:00Z'"
	const byClaim = "}, status: {extendedResourceClaimStatus: {requestMappings: [{resourceName: example.com/gpu}]}"
	// Each of these nodes ends up half full, unless something else goes there.
	general := nodeItem("a", 4, 9, "", "") + nodeItem("b", 4, 9, "", "") + podItem("p", "cpu: 2", "", "nodeName: a") + podItem("q", "cpu: 2", "", "nodeName: b")
	for name, c := range map[string]struct {
		more, note string
		pods       int
	}{
		"a node made for one pod": {nodeItem("s", 8, 1, "", "") + podItem("api", "cpu: 4", "", "nodeName: s, "+provider), "left where they are: default/api", 2},
		"a taint that is not tolerated": {nodeItem("s", 8, 9, "", "taints: [{key: own, effect: NoSchedule}]") + podItem("api", "cpu: 4", "", "nodeName: s"),
			"left where they are: default/api", 2},
		"a pod that waits for its node": {nodeItem("s", 8, 1, "", "") + podItem("api", "cpu: 4", "", "nodeName: s, "+provider) + podItem("next", "cpu: 4", "", provider),
			"provider's scheduler are left out: default/next", 2},
		"a rollout":          {podItem("old", "cpu: 2", leaving, "nodeName: a"), "Terminating pods are left out: default/old", 2},
		"a claimed resource": {podItem("train", "example.com/gpu: 1", "", "nodeName: a"+byClaim), "device claims, which cannot be simulated: default/train", 3},
	} {
		o := simulateFully(t, general+c.more, "-")
		for _, r := range o.Schedulers {
			if r.Max != 0.5 || r.Unplaced != 0 || o.Pods != c.pods {
				t.Errorf("%s: got %+v of %d pods", name, r, o.Pods)
			}
		}
		expect(t, fmt.Sprint(o.Notes), c.note)
	}
}

func TestSimulateKeepsPodsWithTheirVolumes(t *testing.T) {
	const zone = "topology.kubernetes.io/zone"
	volume := func(name, key, value, spec string) string {
		return fmt.Sprintf("- {kind: PersistentVolume, metadata: {name: %s}, spec: {nodeAffinity: {required: {nodeSelectorTerms: "+
			"[{matchExpressions: [{key: %s, operator: In, values: [%s]}]}]}}, %s}}\n", name, key, value, spec)
	}
	claims := func(name string) string {
		return "volumes: [{name: v, persistentVolumeClaim: {claimName: " + name + "}}]"
	}
	// Any pod that is free to choose takes the huge node. The older pod would take the room of the local one.
	o := simulateFully(t, nodeItem("huge", 100, 9, zone+": west", "")+nodeItem("small", 4, 9, zone+": east", "")+nodeItem("tiny", 2, 9, zone+": east", "")+
		volume("zonal", zone, "east", "")+"- {kind: PersistentVolumeClaim, metadata: {name: zonal}, spec: {volumeName: zonal}}\n"+
		volume("local", "kubernetes.io/hostname", "small", "claimRef: {namespace: default, name: local}")+
		podItem("zonal", "cpu: 2", "creationTimestamp: '2026-01-01T00:00:00Z'", claims("zonal"))+
		podItem("local", "cpu: 3", "creationTimestamp: '2026-01-01T00:00:30Z'", claims("local"))+
		nodeItem("cordoned", 2, 9, "", "unschedulable: true")+volume("stuck", "kubernetes.io/hostname", "cordoned", "claimRef: {namespace: default, name: stuck}")+
		podItem("stuck", "cpu: 1", "", "nodeName: cordoned, "+claims("stuck"))+
		podItem("unknown", "cpu: 1", "creationTimestamp: '2026-01-01T00:01:00Z'", claims("absent")), "-")
	for _, name := range []string{"stock", "gradstable"} {
		expect(t, o.placements, name+",0,default/local,small\n", name+",0,default/zonal,tiny\n", name+",60,default/unknown,huge\n")
	}
	expect(t, fmt.Sprint(o.Notes), "unless bound and in the input: default/unknown", "left where they are: default/stuck")
}

func TestSimulateJudgesEachPool(t *testing.T) {
	input := nodeItem("a", 10, 9, "", "") + nodeItem("b", 10, 9, "", "") +
		nodeItem("cache", 10, 9, "", "taints: [{key: cache, effect: NoSchedule}]") + podItem("hog", "cpu: 10", ofDaemonSet, "nodeName: cache") +
		nodeItem("virtual", 10000, 9, "", "taints: [{key: virtual, effect: NoSchedule}]") +
		podItem("p", "cpu: 3", "", "nodeName: a") + podItem("q", "cpu: 3", "", "nodeName: a") + podItem("lost", "cpu: 1", "", "nodeSelector: {no: such}")
	page := filepath.Join(t.TempDir(), "report.html")
	o := simulateFully(t, input, "- --report "+page)
	var got []string
	for _, p := range o.Pools {
		r := p.Schedulers[2]
		got = append(got, fmt.Sprintf("%s %d: %s %g %g %d", p.Name, p.Nodes, r.Name, r.Hot5, r.Floor, r.Unplaced))
	}
	expect(t, strings.Join(got, "\n"), "general 2: gradstable 0.3 0.3 0\ntainted cache 1: gradstable 1 1 0\ntainted virtual 1: gradstable 0 0 0")
	expect(t, o.Verdict, "With gradstable the hottest 5 % of nodes are at 30 % in requests, with 0 pods unplaced. That is better than current (60 %)", "leaves out 2 nodes")
	expect(t, o.Pools[1].Verdict, "No pod to place went here")
	expect(t, succeed(t, input, "gradstable simulate -"), "Pool \"general\", 2 nodes\nscheduler", "1 unplaced pod may use no pool")
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	_, pool, _ := strings.Cut(string(text), "<h2>Pool &#34;general")
	pool, _, _ = strings.Cut(pool, "<h2>")
	expect(t, pool, "<td>0.300</td>", "<svg")
}

func writePacked(t *testing.T, dir, name, text string) {
	t.Helper()
	var b strings.Builder
	w := gzip.NewWriter(&b)
	if _, err := w.Write([]byte(text)); errors.Join(err, w.Close()) != nil {
		t.Fatal("packing failed:", err)
	}
	writeFile(t, dir, name, b.String())
}

func TestSimulateReadsASupportBundle(t *testing.T) {
	dir := t.TempDir()
	logs := filepath.Join(dir, "shop", "p")
	if err := os.MkdirAll(logs, 0o755); err != nil {
		t.Fatal(err)
	}
	p, q := podItem("p", "cpu: 1", "uid: p", ""), podItem("q", "cpu: 1", "", "")
	writePacked(t, dir, "nodes.yaml.gz", nodeItem("a", 4, 9, "", ""))
	writeFile(t, dir, "shop/pods.yaml", p+q)
	writeFile(t, logs, "p.yaml", p)
	for name, text := range map[string]string{"shop/p/logs.txt": "started", "version.json": `{"major": "1"}`, "log.json": "{\"a\": 1} oops", "sizes.csv": "a,b", "empty.yaml": ""} {
		writeFile(t, dir, name, text)
	}
	o := simulateFully(t, "", dir)
	if o.Pods != 2 || o.Schedulers[0].Max != 0.5 {
		t.Errorf("got %+v", o)
	}
	expect(t, fmt.Sprint(o.Notes), "no Kubernetes objects are skipped", "in several files are read from the first: Pod default/p")

	// To pass over a damaged list would lose load.
	for text, want := range map[string]string{`{"kind": "PodList", "items": [{"metadata"`: "more.json:1: the JSON ends early", "```json\n": "more.json: line 1: a Markdown"} {
		writeFile(t, dir, "shop/more.json", text)
		if _, stderr, status := run(t, "", "gradstable simulate "+dir); status != 1 || !strings.Contains(stderr, want) {
			t.Errorf("got status %d and %q, want %q", status, stderr, want)
		}
	}
}

func TestPlacementsOfAScenarioHaveItsNamesAndTimes(t *testing.T) {
	dir := t.TempDir()
	writePacked(t, dir, "nodes.csv.gz", "name,cpu,rack\nonly,4,north\n")
	writePacked(t, dir, "pods.csv.gz", "name,created,deleted,cpu\nb,86400,,3\na,0.5,60,3\nhuge,1,,9\n")
	o := simulateFully(t, "", dir)
	if want := "scheduler,time,pod,node\nstock,0.5,a,only\nstock,86400,b,only\ngradstable,0.5,a,only\ngradstable,86400,b,only\n"; o.placements != want {
		t.Errorf("got\n%swant\n%s", o.placements, want)
	}
	expect(t, fmt.Sprint(o.Notes), `Columns of remarks are ignored: "rack"`)
}

func TestExplainTellsStandInsFromRequests(t *testing.T) {
	cluster := nodeItem("a", 1, 9, "", "") + podItem("sized", "cpu: 200m", "", "nodeName: a") + podItem("bare", "", "", "nodeName: a") + podItem("new", "", "", "")
	expect(t, succeed(t, cluster, "gradstable explain new -f -"), "30 → 40 %", "a: cpu is 20 % requested and 10 % stand-ins; with the pod, 20 % and 20 %")
	e := decode[report.Explanation](t, succeed(t, cluster, "gradstable explain new -f - -o json"))
	if cpu := e.Nodes[0].Resources[0]; math.Abs(cpu.StandInsBefore-0.1)+math.Abs(cpu.StandInsAfter-0.2) > 1e-9 {
		t.Errorf("got %+v", cpu)
	}
}
