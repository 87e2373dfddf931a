package scenario

import (
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

const (
	cleanNodes = "name,cpu,memory,ephemeral-storage,pods,nvidia.com/gpu\na,4,16Gi,100Gi,110,\nb,8.5,32Gi,,30,2\n"
	cleanPods  = "name,created,deleted,cpu,memory\nlate,5,,500m,1Gi\nearly,0,5,1.5,2Gi\nblink,5,5,1,\nlast,5,,,\n"
)

func load(t *testing.T, nodes, pods string) (*Scenario, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{"nodes.csv": nodes, "Pods.CSV": pods} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(dir)
}

func packed(text string) string {
	var b strings.Builder
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text)) // A Builder takes everything.
	_ = w.Close()
	return b.String()
}

// describe spells out the nodes and events of a scenario.
func describe(s *Scenario) string {
	var lines []string
	for _, node := range s.Nodes {
		lines = append(lines, node.Name+" "+Size(newPod("", node.Status.Allocatable)))
	}
	for _, e := range s.Events {
		if e.Departure {
			lines = append(lines, "-"+e.Pod.Name)
		} else {
			lines = append(lines, "+"+e.Pod.Name+" "+Size(e.Pod))
		}
	}
	return strings.Join(lines, "\n")
}

func TestLoadReadsTablesAsPeopleSaveThem(t *testing.T) {
	const want = `a cpu=4 ephemeral-storage=100Gi memory=16Gi pods=110
b cpu=8500m memory=32Gi nvidia.com/gpu=2 pods=30
+early cpu=1500m memory=2Gi
-early
+late cpu=500m memory=1Gi
+blink cpu=1
+last no requests
-blink`
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	for name, save := range map[string]func(string) string{
		"clean":             replace(),
		"BOM and CRLF":      func(s string) string { return "\ufeff" + replace("\n", "\r\n")(s) },
		"UTF-16":            func(s string) string { return "\xff\xfe" + strings.Join(strings.Split(s, ""), "\x00") + "\x00" },
		"semicolons":        replace(",", ";"),
		"decimal commas":    replace(",", ";", ".5", ",5"),
		"tabs":              replace(",", "\t"),
		"capitals":          replace("name", "Name", "cpu", "CPU", "ephemeral-storage", "Ephemeral Storage", "Gi", "GI", "early", "EARLY"),
		"stray spaces":      replace(",", " , ", "\n", "\u00a0\n ", "Gi", " Gi"),
		"blank rows":        replace("\n", "\n\n,,,,\n"),
		"a title":           func(s string) string { return "Fleet \"one\", by name; 2026\n\n" + s },
		"trailing commas":   replace("\n", ",,\n"),
		"an empty column":   func(s string) string { return "," + replace("\n", "\n,")(s) },
		"quotes":            replace("name", `"name"`, "16Gi", `"16Gi"`),
		"gzip":              packed,
		"remarks":           replace("name,", "Notes,name,", "\na,", "\n\"ask Ops, 2nd floor\",a,", "\nb,", "\n,b,", "\nl", "\nticket 42,l", "\ne", "\n7,e", "\nbl", "\n-,bl"),
		"a remark left off": replace("/gpu\n", "/gpu,comment\n", ",30,2\n", ",30,2,new\n"),
		"no final newline":  strings.TrimSpace,
	} {
		s, err := load(t, save(cleanNodes), save(cleanPods))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := describe(s); got != want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestLoadNamesFileAndLine(t *testing.T) {
	for _, c := range []struct{ nodes, pods, want string }{
		{nodes: "title\nname,cpu\na,1\n\nA,2\n", want: `nodes.csv:5: duplicate name "a", first on line 3`},
		{nodes: "name,cpu\na,-1\n", want: "nodes.csv:2: cpu -1 is negative"},
		{nodes: "name,cpu,ram\na,1,16GB\nb,1,n/a\n", want: `nodes.csv:1: unknown column "ram" holds quantities`},
		{pods: "name,memory,cpus\np,1Gi,2 cores\n", want: `Pods.CSV:1: unknown column "cpus" holds quantities`},
		{nodes: "name,cpu,CPU\na,1,1\n", want: `nodes.csv:1: column "cpu" appears twice`},
		{nodes: "a,1\nb,2\n", want: "nodes.csv: no header"},
		{nodes: "name,cpu\n", want: "nodes.csv: no nodes below the header"},
		{nodes: "name,cpu\n<b>,1\n", want: `nodes.csv:2: name "<b>" is not a Kubernetes name`},
		{nodes: "name,cpu\na,1\nTotal,1\n", want: `nodes.csv:3: "Total" looks like a spreadsheet's row of totals`},
		{nodes: "name,cpu\n,1\n", want: "nodes.csv:2: the name is empty"},
		{nodes: "name,cpu\na,1,5\n", want: `nodes.csv:2: cell 3, "5", is under no column`},
		{nodes: "name,cpu,memory\na,1\n", want: `nodes.csv:2: the row ends before the column "memory"`},
		{nodes: "name,cpu\n\"a,1\nb,1\n", want: "nodes.csv:2: extraneous or missing \""},
		{nodes: "name,memory\na,2Pi\n", want: "nodes.csv:2: memory 2Pi is over the limit"},
		{pods: "name,created,deleted\np,5,4\n", want: `Pods.CSV:2: pod "p" is deleted at 4, before it is created at 5`},
		{pods: "name,created\np,2026-01-02\n", want: `Pods.CSV:2: created "2026-01-02" is not a number of seconds`},
		{pods: "name,memory\np,512m\n", want: "Pods.CSV:2: memory 512m is 0.512 bytes, as m means thousandths; did you mean 512Mi?"},
		{pods: "name,memory\np,2000m\n", want: "did you mean 2000Mi?"},
		{pods: "name,memory\np,4GB\n", want: `Pods.CSV:2: memory "4GB" is not a quantity`},
		{pods: "name,cpu\np,500M\n", want: "Pods.CSV:2: cpu 500M is over the limit"},
		{pods: "name,cpu\np,1e-999999999\n", want: "is not a quantity"},
		{pods: "name;cpu\np;1,500\n", want: `Pods.CSV:2: cpu "1,500" is ambiguous`},
		{pods: "name,nvidia.com/gpu\np,0.5\n", want: "Pods.CSV:2: nvidia.com/gpu 500m is not a whole number"},
	} {
		if c.nodes == "" {
			c.nodes = cleanNodes
		} else {
			c.pods = cleanPods
		}
		if _, err := load(t, c.nodes, c.pods); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

func TestLoadNotesRemarksAndKeepsTimesAndWorkloads(t *testing.T) {
	s, err := load(t, cleanNodes, "name,Workload,created,deleted,cpu,owner\na,web,0.5,90,1,shop team\nb,Web,60,,1,\nc,,61,,1,\n")
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, e := range s.Events {
		line := fmt.Sprint(e.Time, " ", e.Pod.Name)
		if owner := metav1.GetControllerOf(e.Pod); owner != nil {
			line += " " + owner.Kind + "/" + owner.Name
		}
		got = append(got, line)
	}
	if got, want := strings.Join(got, ", "), "0.5 a Workload/web, 60 b Workload/web, 61 c, 90 a Workload/web"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if len(s.Notes) != 1 || !strings.Contains(s.Notes[0].String(), `remarks are ignored: "owner" in `) {
		t.Errorf("the notes are %v", s.Notes)
	}
}

func TestLoadRefusesTooManyNodes(t *testing.T) {
	var nodes strings.Builder
	nodes.WriteString("name,cpu\n")
	for i := range MaxNodes {
		fmt.Fprintf(&nodes, "n%d,1\n", i)
	}
	if _, err := load(t, nodes.String(), cleanPods); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := load(t, nodes.String()+"more,1\n", cleanPods); err == nil || !strings.Contains(err.Error(), "limit of 10000 nodes") {
		t.Errorf("over the limit: got %v", err)
	}
}

func TestExtendedResourcesHaveLimits(t *testing.T) {
	s, err := load(t, cleanNodes, "name,cpu,nvidia.com/gpu\np,1,2\n")
	if err != nil {
		t.Fatal(err)
	}
	limits := s.Pods[0].Spec.Containers[0].Resources.Limits
	if gpus := limits["nvidia.com/gpu"]; len(limits) != 1 || gpus.Value() != 2 {
		t.Errorf("limits are %v, want only 2 GPUs", limits)
	}
}

// FuzzRead checks that any text is either refused by name or read as a sound scenario.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{cleanNodes, cleanPods, "t\nname;memory;\n\"a\";1,5 gi;\n", "name\tcreated\tdeleted\nx\t1e3\t\n"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var s Scenario
		if err := s.readNodes("f", text); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error does not name the file: %v", err)
		}
		for _, node := range s.Nodes {
			checkAmounts(t, node.Status.Allocatable)
		}
		if err := s.readPods("f", text); err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error does not name the file: %v", err)
		}
		checkEvents(t, &s)
	})
}

func checkAmounts(t *testing.T, list v1.ResourceList) {
	t.Helper()
	for name, q := range list {
		if q.Value() < 0 || q.Value() > maxAmount {
			t.Errorf("%s of %s was accepted", name, &q)
		}
	}
}

// checkEvents checks that each pod arrives once, and leaves only while it runs.
func checkEvents(t *testing.T, s *Scenario) {
	t.Helper()
	running := map[string]bool{}
	for _, e := range s.Events {
		runs, arrived := running[e.Pod.Name]
		if e.Departure && !runs || !e.Departure && arrived {
			t.Fatalf("pod %s comes or goes out of turn", e.Pod.Name)
		}
		running[e.Pod.Name] = !e.Departure
		checkAmounts(t, e.Pod.Spec.Containers[0].Resources.Requests)
	}
	if len(running) != len(s.Pods) {
		t.Errorf("%d pods arrive, but Pods has %d", len(running), len(s.Pods))
	}
}
