package plans

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"

	"github.com/gradstable/gradstable/internal/cli"
)

// A plan is what "plan -o json" prints.
type plan struct {
	Moves         []move
	Emptied       []string
	AlreadyEmpty  []string
	Kept          []struct{ Node, Why string }
	Before, After struct{ Max float64 }
	SavedPerHour  float64
	Verdict       string
	Stuck         []struct{ Utilization float64 }
}

type move struct{ Pod, From, To string }

// list returns objects as "kubectl get -o json" prints them.
func list(t testing.TB, objects []runtime.Object) []byte {
	t.Helper()
	for _, object := range objects {
		kinds, _, err := scheme.Scheme.ObjectKinds(object)
		must(t, err)
		object.GetObjectKind().SetGroupVersionKind(kinds[0])
	}
	text, err := json.Marshal(map[string]any{"apiVersion": "v1", "kind": "List", "items": objects})
	must(t, err)
	return text
}

// runPlan gives the command its input, and returns what it printed.
func runPlan(t testing.TB, input []byte, flags ...string) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if cli.Main(append([]string{"gradstable", "plan", "-"}, flags...), bytes.NewReader(input), &stdout, &stderr) != 0 {
		t.Fatalf("plan %s: %s", strings.Join(flags, " "), &stderr)
	}
	return stdout.Bytes()
}

func planOf(t testing.TB, input []byte, flags ...string) (p plan) {
	t.Helper()
	must(t, json.Unmarshal(runPlan(t, input, slices.Concat(flags, []string{"-o", "json"})...), &p))
	return p
}

// carryOut plans, and makes the moves in the dump. The oracle judges each, and then the outcome.
func (d *dump) carryOut(t testing.TB, flags ...string) plan {
	t.Helper()
	p := planOf(t, list(t, d.objects()), flags...)
	o := newOracle(d, flags)
	for i, m := range p.Moves {
		if err := o.move(m); err != nil {
			t.Fatalf("plan %s, move %d, of %s from %s to %s: %v", strings.Join(flags, " "), i+1, m.Pod, m.From, m.To, err)
		}
	}
	if err := o.outcome(p); err != nil {
		t.Fatalf("plan %s: %v", strings.Join(flags, " "), err)
	}
	return p
}

// movesOf counts the moves of a workload's pods.
func (p plan) movesOf(w *workload) (n int) {
	for _, pod := range w.pods {
		if slices.ContainsFunc(p.Moves, func(m move) bool { return m.Pod == namespace+"/"+pod.Name }) {
			n++
		}
	}
	return n
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
