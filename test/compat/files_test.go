package compat

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

// run runs a built program in testdata.
func run(t *testing.T, name string, args ...string) []byte {
	t.Helper()
	binary, err := testcluster.Binary(name)
	if err != nil {
		t.Fatal(err)
	}
	return output(t, "testdata", binary, args...)
}

func read(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func parse[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	if err := yaml.Unmarshal(text, &value); err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return value
}

// each runs a subtest for each entry of a folder in testdata.
func each(t *testing.T, folder string, test func(t *testing.T, path string)) {
	t.Helper()
	entries, err := os.ReadDir(filepath.Join("testdata", folder))
	if len(entries) == 0 {
		t.Fatalf("%s has no files: %v", folder, err)
	}
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) { test(t, filepath.Join(folder, entry.Name())) })
	}
}

// holds checks that got has each field of want, with the same value. It may have
// more. Under a key in free, a value need only be of the same type.
func holds(t *testing.T, path string, got, want any, free ...string) {
	t.Helper()
	if fmt.Sprintf("%T", got) != fmt.Sprintf("%T", want) {
		t.Errorf("%s is %.80v, and was %.80v", path, got, want)
		return
	}
	exact := !slices.ContainsFunc(strings.Split(path, "."), func(key string) bool { return slices.Contains(free, key) })
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			holds(t, path+"."+key, got.(map[string]any)[key], value, free...)
		}
	case []any:
		got := got.([]any)
		if len(got) < len(want) {
			t.Errorf("%s has %d entries, and had %d", path, len(got), len(want))
		}
		for i := range min(len(got), len(want)) {
			holds(t, fmt.Sprint(path, ".", i), got[i], want[i], free...)
		}
	default:
		if exact && got != want {
			t.Errorf("%s is %v, and was %v", path, got, want)
		}
	}
}

// printsAsBefore runs a command, and compares its JSON with the release's.
func printsAsBefore(t *testing.T, name, command string, free ...string) {
	t.Helper()
	got := run(t, "gradstable", strings.Fields(command+" -o json")...)
	holds(t, "output", parse[any](t, got), parse[any](t, read(t, filepath.Join("output", name+".json"))), free...)
}

// Where pods go, and how that is put in words, may get better.
var placement = []string{"hot5", "max", "rms", "over90", "useHot5", "useOver90", "verdict", "what"}

func TestConfigurationsOpenWhole(t *testing.T) {
	type configuration struct {
		Profiles []struct {
			PluginConfig []struct{ Args json.RawMessage }
		}
	}
	each(t, "configs", func(t *testing.T, path string) {
		run(t, "gradstable", "check", path)
		for _, profile := range parse[configuration](t, read(t, path)).Profiles {
			for _, plugin := range profile.PluginConfig {
				args, err := config.Decode(&runtime.Unknown{Raw: plugin.Args})
				if err != nil {
					t.Fatal(err)
				}
				decoded, err := json.Marshal(args)
				if err != nil {
					t.Fatal(err)
				}
				holds(t, "args", parse[any](t, decoded), parse[any](t, plugin.Args))
			}
		}
	})
}

func TestScenariosOpenWhole(t *testing.T) {
	each(t, "scenarios", func(t *testing.T, path string) {
		printsAsBefore(t, filepath.Base(path), "simulate "+path, placement...)
	})
}

// The stock scheduler does not get better, so its figures show how a table was read.
func TestUsageTablesMeanTheSame(t *testing.T) {
	for _, folder := range []string{"used", "used-spreadsheet"} {
		printsAsBefore(t, "used-by-stock", "simulate --schedulers stock scenarios/"+folder, "input", "verdict")
	}
}

func TestProblemsOpenWhole(t *testing.T) {
	each(t, "problems", func(t *testing.T, path string) {
		// The algorithms may choose better, but what hindsight allows is the problem's own.
		got := parse[map[string]any](t, run(t, "gradstable", "solve", path, "-o", "json"))
		want := parse[map[string]any](t, read(t, filepath.Join("output", strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))+".json")))
		for _, key := range []string{"lowerBound", "bestMixture"} {
			if was, ok := want[key].(float64); ok {
				if is, _ := got[key].(float64); is < 0.99*was || is > 1.01*was {
					t.Errorf("%s is %g, and was %g", key, is, was)
				}
			}
		}
		holds(t, "output", got, want, "output")
	})
}

func TestCommandsKeepTheirFlagsAndJSON(t *testing.T) {
	page := filepath.Join(t.TempDir(), "report.html")
	printsAsBefore(t, "simulate", "simulate -f cluster.yaml --schedulers stock,tuned,gradstable,least-worst --config configs/shipped.yaml "+
		"--services --shuffle --seed 2 --pending=false --live=false --report "+page, placement...)
	printsAsBefore(t, "explain", "explain web-1 -n default -f cluster.yaml --node ssd --top 1 --config configs/shipped.yaml --profile gradstable",
		"cost", "deltaPsi", "headroom", "scores", "shares", "why", "what")
	run(t, "gradstable", "check", "--strict=false", "configs/shipped.yaml")
}

func TestPlanKeepsItsFlagsAndJSON(t *testing.T) {
	// Which pods move, and where to, may get better. What the cluster is like today may not change.
	plan := []string{"after", "moves", "stuck", "verdict", "notes", "emptied", "emptiedShare", "wanted"}
	page := filepath.Join(t.TempDir(), "plan.html")
	printsAsBefore(t, "plan", "plan -f deployments.yaml --config configs/shipped.yaml --profile gradstable "+
		"--max-moves 30% --assume-opt-in --live=false --report "+page, plan...)
	printsAsBefore(t, "plan-target", "plan deployments.yaml --target 85% --survive node --max-moves 20", plan...)
	printsAsBefore(t, "plan-wanted", "plan deployments.yaml --target 25% --survive zone", plan...)
	printsAsBefore(t, "plan-scenario", "plan scenarios/used", append(plan, "before")...)
	printsAsBefore(t, "simulate-target", "simulate scenarios/used --target 85% --schedulers stock,packing,least-used,gradstable-usage",
		append(placement, "inUse")...)
}

func TestCommandsKeepReadingPrometheus(t *testing.T) {
	prometheus := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// These are the queries of configs/use-and-moves.yaml.
		series := map[string]string{
			"my:node:cpu":    `{"metric": {"node": "general-1"}, "value": [NOW, "5"]}, {"metric": {"instance": "general-2:10250"}, "value": [NOW, "1"]}`,
			"my:node:memory": `{"metric": {"node": "general-1"}, "value": [NOW, "4e9"]}, {"metric": {"instance": "general-2:10250"}, "value": [NOW, "1e9"]}`,
			"my:pod:cpu":     `{"metric": {"namespace": "shop", "pod": "web-1"}, "value": [NOW, "1"]}`,
			"my:pod:memory":  `{"metric": {"namespace": "shop", "pod": "web-1"}, "value": [NOW, "1e9"]}`,
		}[r.FormValue("query")]
		fmt.Fprintf(w, `{"data": {"result": [%s]}}`, strings.ReplaceAll(series, "NOW", fmt.Sprint(time.Now().Unix())))
	}))
	defer prometheus.Close()
	input := " -f deployments.yaml --config configs/use-and-moves.yaml --prometheus-url " + prometheus.URL
	printsAsBefore(t, "explain-use", "explain shop/web-1 --node general-2 --top 1"+input, "output")
	printsAsBefore(t, "simulate-use", "simulate --schedulers stock"+input, append(placement, "inUse", "notes")...)
	run(t, "gradstable", strings.Fields("plan"+input)...)
}
