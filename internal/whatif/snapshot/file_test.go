package snapshot

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/note"
)

const (
	nodeJSON = `{"apiVersion": "v1", "kind": "Node", "metadata": {"name": "n"}, "status": {"capacity": {"cpu": "4", "pods": "10"}}}`
	podJSON  = `{"apiVersion": "v1", "kind": "Pod", "metadata": {"name": "p"}, "spec": {"containers": [{"name": "c", "resources": {"limits": {"cpu": "1"}}}]}}`
	podYAML  = `kind: Pod
metadata:
  name: p
spec:
  containers:
  - name: c
    resources:
      limits:
        cpu: 1
`
	nodeYAML = "kind: Node\nmetadata: {name: n}\nstatus: {capacity: {cpu: 4, pods: 10}}\n"
)

func read(text string) (*Snapshot, error) {
	s := &Snapshot{}
	return s, s.Read(strings.NewReader(text), "f")
}

func mustRead(t *testing.T, text string) *Snapshot {
	t.Helper()
	s, err := read(text)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// item turns a YAML document into an item of a list.
func item(doc string) string {
	return "- " + strings.ReplaceAll(strings.TrimSpace(doc), "\n", "\n  ") + "\n"
}

func TestEveryLayoutReadsAlike(t *testing.T) {
	for name, text := range map[string]string{
		"documents":    "# Comment\n---\n" + nodeYAML + "---\n\n--- # Comment\n" + podYAML + "...\n",
		"list":         "apiVersion: v1\nitems:\n" + item(nodeYAML) + item(podYAML) + "kind: List\n",
		"sequence":     item(nodeYAML) + item(podYAML),
		"aliases":      "items:\n" + item(strings.Replace(nodeYAML, "{name", "{labels: &l {a: b}, name", 1)) + item(strings.Replace(podYAML, "name: p", "name: p\n  labels: *l", 1)),
		"BOM and CRLF": "\ufeff" + strings.ReplaceAll(nodeYAML+"---\n"+podYAML, "\n", "\r\n"),
		"JSON list":    `{"apiVersion": "v1", "items": [` + nodeJSON + ",\n" + podJSON + `], "kind": "List"}`,
		"JSON array":   "[" + nodeJSON + "," + podJSON + "]",
		"JSON stream":  nodeJSON + "\n" + podJSON,
		"JSON docs":    nodeJSON + "\n---\n" + podJSON,
		"JSON, UTF-16": "\xff\xfe" + strings.Join(strings.Split(nodeJSON+podJSON, ""), "\x00") + "\x00",
		"JSON, sorted": `{"items": [` + strings.NewReplacer(`"kind": "Node", `, "", "capacity", "allocatable").Replace(nodeJSON) + `], "kind": "NodeList"}` +
			`{"items": [` + strings.Replace(podJSON, `"kind": "Pod", `, "", 1) + `], "kind": "PodList"}`,
		"raw list":      nodeYAML + "---\nitems:\n" + item(strings.TrimPrefix(podYAML, "kind: Pod\n")) + "kind: podlist\n",
		"JSON raw list": nodeJSON + `{"kind": "PodList", "items": [` + strings.Replace(podJSON, `"kind": "Pod", `, "", 1) + "]}",
	} {
		s, err := read(text)
		if err != nil || len(s.Nodes) != 1 || len(s.Pods) != 1 || len(s.Notes) != 0 {
			t.Errorf("%s: got %d nodes, %d pods, notes %v, error %v", name, len(s.Nodes), len(s.Pods), s.Notes, err)
			continue
		}
		// Both are defaults that the API server would fill in.
		allocatable, requests := s.Nodes[0].Status.Allocatable, s.Pods[0].Spec.Containers[0].Resources.Requests
		if allocatable.Cpu().Value() != 4 || requests.Cpu().Value() != 1 {
			t.Errorf("%s: allocatable %v, requests %v", name, allocatable, requests)
		}
	}
}

func TestErrorsNameFileAndLine(t *testing.T) {
	pod := func(old, replacement string) string {
		return nodeYAML + "---\n" + strings.Replace(podYAML, old, replacement, 1)
	}
	for text, want := range map[string]string{
		nodeYAML + "---\n" + nodeYAML:      "f:5: duplicate Node n, first at f:1",
		pod("cpu: 1", "cpu: -1"):           "f:13: Pod default/p: cpu -1 is negative",
		pod("cpu: 1", "memory: 512m"):      "f:13: Pod default/p: memory 512m is 0.512 bytes",
		pod("cpu: 1", "CPU: 1"):            `f:13: Pod default/p: "CPU" is not a resource`,
		pod("cpu: 1", "cpu: lots"):         "f:5: Pod: quantities must match",
		pod("  name: p", "\tname: p"):      "f:7: not valid YAML",
		pod("name: p", "namespace: x"):     "f:5: metadata.name is missing",
		pod("kind: Pod", "apiVersion: v1"): "f:5: the object has no kind",
		pod("name: p", `name: "\e[2J"`):    `f:7: "Pod default/\x1b[2J" has a control character`,
		pod("spec:", "spek:"):              "f:5: Pod default/p has no containers",
		pod("name: p", "name: p\n  creationTimestamp: 2026-01-02T00:00:00Z\n  deletionTimestamp: 2026-01-01T00:00:00Z"): "f:9: Pod default/p is deleted before it is created",
		"NAME STATUS\nn Ready\n":                                                       "f:1: not a Kubernetes object",
		"[\n" + nodeJSON + ",\n" + nodeJSON + "]":                                      "f:3: duplicate Node n, first at f:2",
		nodeJSON + "\n" + strings.Replace(podJSON, `"cpu": "1"`, "\n\"cpu\": -1", 1):   "f:3: Pod default/p: cpu -1 is negative",
		"{\"items\": [\n" + nodeJSON + ",\n{\"kind\": \"Pod\",\n\"spec\": oops\n\n}]}": "f:4: not valid JSON",
		"{\"items\": [\n" + nodeJSON + ",\n":                                           "f:3: the JSON ends early",
		strings.Repeat("# padding\n", 1000) + nodeYAML + "# caf\xe9\n":                 "f: line 1004: byte 0xe9 is not UTF-8",
	} {
		if _, err := read(text); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestLongListsKeepEveryItemAndLine(t *testing.T) {
	const pods = 20
	filler := "  annotations: {filler: " + strings.Repeat("x", batchBytes/8) + "}\n"
	var b strings.Builder
	b.WriteString("apiVersion: v1\nitems:\n")
	for i := range pods {
		b.WriteString(item(strings.Replace(podYAML, "  name: p\n", fmt.Sprintf("  name: p%d\n%s", i, filler), 1)))
	}
	if s := mustRead(t, b.String()+"kind: List\n"); len(s.Pods) != pods || s.Pods[0].Annotations != nil {
		t.Errorf("got %d pods, want %d without their annotations", len(s.Pods), pods)
	}
	want := fmt.Sprintf("f:%d: ", strings.Count(b.String(), "\n")+9)
	if _, err := read(b.String() + item(strings.Replace(podYAML, "cpu: 1", "cpu: -1", 1))); err == nil || !strings.HasPrefix(err.Error(), want) {
		t.Errorf("got %v, want it at %s", err, want)
	}
}

// podWith returns a document for a pod, with more in its metadata, spec and status.
func podWith(name, metadata, spec, status string) string {
	return fmt.Sprintf("---\n{kind: Pod, metadata: {name: %s, %s}, spec: {containers: [{name: c}], %s}, status: {%s}}\n", name, metadata, spec, status)
}

func names(pods []*v1.Pod) string {
	var names []string
	for _, pod := range pods {
		names = append(names, pod.Name)
	}
	return strings.Join(names, " ")
}

func TestScenarioAccountsForEveryPod(t *testing.T) {
	s := mustRead(t, nodeYAML+
		podWith("young", "creationTimestamp: 2026-03-01T00:00:00Z", "nodeName: n, volumes: [{name: v, persistentVolumeClaim: {claimName: x}}]", "")+
		podWith("old", "creationTimestamp: 2026-01-01T00:00:00Z", "resourceClaims: [{name: gpu}], colour: red", "")+
		podWith("daemon", "ownerReferences: [{kind: DaemonSet, name: d}]", "nodeName: n", "")+
		podWith("static", "annotations: {kubernetes.io/config.mirror: x}", "nodeName: n", "")+
		podWith("done", "", "nodeName: n", "phase: Succeeded")+
		podWith("lost", "", "nodeName: gone", "")+
		podWith("gated", "", "schedulingGates: [{name: g}]", "")+
		"---\n{kind: Pdo, metadata: {name: x}}\n"+
		"---\n{kind: Node, metadata: {name: odd, resourceVersion: '1'}, status: {capacity: {memory: 512m, pods: 1}}}\n")
	sc := s.Scenario("x")
	if names(sc.Pods) != "old young" || names(sc.Fixed) != "daemon static" {
		t.Errorf("placing %q around %q", names(sc.Pods), names(sc.Fixed))
	}
	if len(sc.Pods[0].Spec.ResourceClaims)+len(sc.Pods[1].Spec.Volumes) > 0 {
		t.Error("claims are left, which would make the pods unschedulable")
	}
	for _, want := range [][2]string{
		{"volumes", "default/young"}, {"device claims", "default/old"}, {"Finished", "default/done"},
		{"not in the input", "default/lost"}, {"gates", "default/gated"}, {"kinds", "Pdo at f:19"},
		{"unknown", "spec.colour"}, {"odd amounts", "f:21: Node odd: memory 512m"},
	} {
		if !slices.ContainsFunc(s.Notes, func(n note.Note) bool {
			return strings.Contains(n.What, want[0]) && n.Count == 1 && strings.Contains(n.String(), want[1])
		}) {
			t.Errorf("no note of %q in %v", want, s.Notes)
		}
	}
}

func TestInferRelatedFindsTheSharedLabels(t *testing.T) {
	const owner = "ownerReferences: [{kind: ReplicaSet, name: %s, controller: true}], labels: {app: web, shard: %s}"
	s := mustRead(t, podWith("a", fmt.Sprintf(owner, "absent", "a"), "", "")+podWith("b", fmt.Sprintf(owner, "absent", "b"), "", "")+
		podWith("c", fmt.Sprintf(owner, "given", "c"), "", "")+
		"---\n{apiVersion: apps/v1, kind: ReplicaSet, metadata: {name: given}, spec: {selector: {matchLabels: {shard: c}}}}\n")
	s.InferRelated()
	var got []string
	for _, obj := range s.Related {
		if set, ok := obj.(*appsv1.ReplicaSet); ok {
			got = append(got, fmt.Sprint(set.Name, set.Spec.Selector.MatchLabels))
		}
	}
	if want := []string{"givenmap[shard:c]", "absentmap[app:web]"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// FuzzRead checks that any text is read, or refused by name.
func FuzzRead(f *testing.F) {
	for _, seed := range []string{nodeYAML + "---\n" + podYAML, "items:\n" + item(podYAML), `{"items": [` + podJSON + "]}\n" + nodeJSON} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := read(text)
		if err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Errorf("the error does not name the file: %v", err)
		}
		s.InferRelated()
		if sc := s.Scenario("x"); len(sc.Pods)+len(sc.Fixed) > len(s.Pods) {
			t.Error("the scenario has more pods than the input")
		}
	})
}
