package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const clusterFile = "testdata/cluster.yaml"

// run runs a command line, split at spaces, and returns its output and errors.
func run(t *testing.T, stdin, line string) (stdout, stderr string, status int) {
	t.Helper()
	// No test may find the developer's own cluster.
	t.Setenv("KUBECONFIG", filepath.Join(t.TempDir(), "none"))
	t.Setenv("KUBERNETES_SERVICE_HOST", "")
	var out, errs strings.Builder
	status = Main(strings.Split(line, " "), strings.NewReader(stdin), &out, &errs)
	return out.String(), errs.String(), status
}

// succeed returns the output of a command that must succeed with nothing else said.
func succeed(t *testing.T, stdin, line string) string {
	t.Helper()
	stdout, stderr, status := run(t, stdin, line)
	if status != 0 || stderr != "" {
		t.Fatalf("%s: status %d: %s", line, status, stderr)
	}
	return stdout
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return value
}

// expect takes any run of spaces for one, as lines break wherever they are full.
func expect(t *testing.T, text string, wants ...string) {
	t.Helper()
	words := func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for _, want := range wants {
		if !strings.Contains(words(text), words(want)) {
			t.Errorf("want %q in\n%s", want, text)
		}
	}
}

func writeFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestMistakesGetOneLine(t *testing.T) {
	const node = "{kind: Node, metadata: {name: n}}"
	for _, c := range []struct{ stdin, line, want string }{
		{"", "simulate missing.yaml", "missing.yaml: no such file"},
		{"", "simulate nodes.csv", "give the folder"},
		{"", "simulate -", "stdin: no nodes"},
		{"", "simulate --live", "no cluster is configured"},
		{"", "simulate --live " + clusterFile, "either --live or files"},
		{"", "simulate --schedulers fancy", `unknown scheduler "fancy"`},
		{"", "simulate --schedulers=", "nothing to compare"},
		{"", "simulate -o yaml", "want table or json"},
		{"", "simulate --report " + clusterFile, "must end in .html"},
		{"", "simulate --report no/such.html", "there is no folder no"},
		{"", "simulate " + clusterFile + " --placements " + clusterFile, "that file has another use"},
		{"", "simulate --placements testdata", "is a folder"},
		{"", "simulate --placements -", "name a file"},
		{node + "\n---\n{kind: Pod, metadata: {name: p}, spec: {nodeName: gone, containers: [{name: c}]}}", "simulate -", "no pods to place"},
		{"", "explain", "want one argument"},
		{"", "explain job -f " + clusterFile, "no unfinished pod default/job"},
		{"", "explain db --node nowhere -f " + clusterFile, `no node "nowhere"`},
		{"", "explain node/nowhere -f " + clusterFile, `no node "nowhere"`},
		{"", "explain node/idle --node ssd -f " + clusterFile, "--node is for a pod"},
		{"", "status", "no cluster is configured"},
		{"", "status -f " + clusterFile, "reads a live cluster"},
		{"", "explain db --profile other -f " + clusterFile, "the profiles that enable GradStable are gradstable"},
		{"", "explain " + clusterFile + " -f " + clusterFile, "want exactly one"},
		{"", "check " + clusterFile, "is a List of v1; want a KubeSchedulerConfiguration"},
		{"profiles: []", "check -", "stdin: kind or apiVersion is missing"},
	} {
		stdout, stderr, status := run(t, c.stdin, "gradstable "+c.line)
		if status != 1 || stdout != "" || strings.Count(stderr, "\n") != 1 || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: got status %d, output %q and %q; want %q", c.line, status, stdout, stderr, c.want)
		}
	}
}

func TestWorksAsKubectlPluginAndCompletes(t *testing.T) {
	expect(t, succeed(t, "", "/bin/kubectl-gradstable simulate --help"), "kubectl gradstable simulate [", "Connection flags", "--kubeconfig")
	expect(t, succeed(t, "", "kubectl_complete-gradstable simulate --schedulers l"), "least-worst\n")
	expect(t, succeed(t, "", "gradstable completion bash"), "__start_gradstable")
	expect(t, succeed(t, "", "gradstable --help"), "solve")
}
