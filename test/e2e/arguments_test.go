package e2e

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"sigs.k8s.io/yaml"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
	"github.com/gradstable/gradstable/manifests"
)

// configWith returns the shipped configuration with a copy of its profile for
// each scheduler name, given the plugin's arguments as YAML.
func (e *env) configWith(argsByProfile map[string]string) []byte {
	e.t.Helper()
	var config map[string]any
	e.must(yaml.Unmarshal(manifests.SchedulerConfig, &config))
	shipped := config["profiles"].([]any)[0].(map[string]any)
	var profiles []any
	for _, name := range slices.Sorted(maps.Keys(argsByProfile)) {
		var args any
		e.must(yaml.Unmarshal([]byte(argsByProfile[name]), &args))
		profile := maps.Clone(shipped)
		profile["schedulerName"] = name
		profile["pluginConfig"] = []any{map[string]any{"name": "GradStable", "args": args}}
		profiles = append(profiles, profile)
	}
	config["profiles"] = profiles
	text, err := yaml.Marshal(config)
	e.must(err)
	return text
}

// useArgs is useShipped with other arguments for the plugin.
func (e *env) useArgs(args string) *testcluster.Scheduler {
	e.t.Helper()
	return e.startScheduler(testcluster.SchedulerOptions{Config: e.configWith(map[string]string{shippedProfile: args})})
}

func (e *env) wantMention(text string, words ...string) {
	e.t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			e.t.Errorf("%q is missing from:\n%s", word, text)
		}
	}
}

func TestBadArgumentsStopTheScheduler(t *testing.T) {
	e := newEmbeddedEnv(t)
	for args, words := range map[string][]string{
		`{sharpnes: 8}`:                                  {"sharpnes", "sharpness"},
		`{norm: {type: L3}}`:                             {"norm.type", "L3", "LInf", "TopK"},
		`{norm: {type: Lp, p: 0.5}}`:                     {"norm.p", "0.5", "from 1"},
		`{norm: {type: TopK, k: 0}}`:                     {"norm.k", "%"},
		`{norm: {type: Ordered, weights: [1, 2, 3]}}`:    {"norm.weights"},
		`{resources: [{name: cpu, maxUtilization: 90}]}`: {"resources[0].maxUtilization", "90%"},
	} {
		scheduler, err := e.cluster.StartScheduler(e.ctx,
			testcluster.SchedulerOptions{Config: e.configWith(map[string]string{shippedProfile: args})})
		if err == nil {
			scheduler.Stop()
			t.Errorf("the scheduler started with %s", args)
			continue
		}
		e.wantMention(err.Error(), append(words, "exit status 1")...)
	}
}

func TestProfilesWithDifferentNormsShareAProcess(t *testing.T) {
	e := newEmbeddedEnv(t)
	large := e.addNodes(1, "cpu=64 memory=256Gi")
	small := e.addNodes(1, "cpu=8 memory=256Gi")
	e.load("cpu=40", large...)
	e.startScheduler(testcluster.SchedulerOptions{Config: e.configWith(map[string]string{
		"hottest": `{norm: {type: LInf}, resources: [{name: cpu}], headroom: 0}`,
		"mean":    `{norm: {type: Lp, p: 1}, resources: [{name: cpu}], headroom: 0}`,
	})})
	// The large node is the hotter, but a core there adds least to the mean.
	for range 2 {
		e.wantEach(e.place(1, e.pod("cpu=1", scheduledBy("hottest"))), small, 1, 1)
		e.wantEach(e.place(1, e.pod("cpu=1", scheduledBy("mean"))), large, 1, 1)
	}
}
