package config_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/norms"
)

func decode(text string) (*config.GradStableArgs, error) {
	return config.Decode(&runtime.Unknown{Raw: []byte(text)})
}

func TestNoArgumentsGiveTheDefaults(t *testing.T) {
	want, err := config.Decode(nil)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, r := range want.Policy().Resources {
		names = append(names, r.Name)
		if r.Weight != 1 || r.MaxUtilization != 0 || r.MaxNorm != 0 {
			t.Errorf("%s: got %+v, want weight 1 and no limit", r.Name, r)
		}
	}
	if !slices.Equal(names, []string{"cpu", "memory", "ephemeral-storage"}) {
		t.Errorf("resources = %v", names)
	}
	for _, text := range []string{"", "null", "{}", "{apiVersion: kubescheduler.config.k8s.io/v1, kind: GradStableArgs}"} {
		if got, err := decode(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %+v, %v; want the defaults", text, got, err)
		}
	}
}

func TestPolicy(t *testing.T) {
	args, err := decode(`
norm: {type: TopK, k: "7%"}
resources:
  - name: cpu
  - {name: memory, norm: {type: LInf}, weight: 1.2, maxUtilization: 90%}
  - {name: ephemeral-storage, norm: {type: Lp, p: 2}, maxNorm: 62.5%}
  - {name: example.com/gpu, norm: {type: Max, of: [{type: TopK, k: 10, weight: 2}, {type: Ordered, weights: [3, 2]}]}}
sharpness: 8
headroom: 0
`)
	if err != nil {
		t.Fatal(err)
	}
	policy := args.Policy()
	if policy.Sharpness != 8 || policy.Headroom != 0 {
		t.Errorf("sharpness %v and headroom %v, want 8 and 0", policy.Sharpness, policy.Headroom)
	}
	if memory, disk := policy.Resources[1], policy.Resources[2]; memory.Weight != 1.2 || memory.MaxUtilization != 0.9 || disk.MaxNorm != 0.625 {
		t.Errorf("memory = %+v, disk = %+v", memory, disk)
	}
	for i, want := range []norms.Norm{
		norms.TopK{K: 7},
		norms.Lp{P: math.Inf(1)},
		norms.Lp{P: 2},
		norms.Max{norms.Scaled{Factor: 2, Norm: norms.TopK{K: 10}}, norms.Scaled{Factor: 1, Norm: norms.Ordered{Weights: []float64{3, 2}}}},
	} {
		if got := policy.Resources[i].Norm(100); !reflect.DeepEqual(got, want) {
			t.Errorf("norm %d = %#v, want %#v", i, got, want)
		}
	}
	if got := policy.Resources[0].Norm(101); got != (norms.TopK{K: 8}) {
		t.Errorf("7%% of 101 nodes = %v, want 8", got)
	}
}

func TestOrliczNorms(t *testing.T) {
	x := []float64{1, 0, 0, 0}
	for text, want := range map[string]float64{
		"function: Huber":                12.0 / 25,                    // 1.5·(z − 0.75) = 4·(1/2)
		"function: Huber, threshold: 3":  0.5,                          // z²/2 = 4·(1/2)
		"function: Exponential, rate: 1": 1 / math.Log(4*(math.E-1)+1), // e^z − 1 = 4·(e − 1)
	} {
		args, err := decode("norm: {type: Orlicz, " + text + "}")
		if err != nil {
			t.Fatal(err)
		}
		if got := args.Norm.Build(len(x)).Value(x); math.Abs(got-want) > 1e-9 {
			t.Errorf("%s: norm = %v, want %v", text, got, want)
		}
	}
}

func TestMistakesNameTheFieldAndWhatIsAllowed(t *testing.T) {
	for text, want := range map[string][]string{
		`sharpnes: 8`:  {`unknown field "sharpnes"`, "norm, resources, sharpness, headroom"},
		`Sharpness: 8`: {`unknown field "Sharpness"`},
		`resources: [{name: cpu, maxUtilisation: 9%}]`:     {`"resources[0].maxUtilisation"`, "maxUtilization, maxNorm"},
		`resources: [{name: cpu, norm: {type: Lp, q: 2}}]`: {`"resources[0].norm.q"`, "type, p, k"},
		`{"sharpness": 1, "sharpness": 2}`:                 {"sharpness", "already set"},
		`sharpness: high`:                                  {"sharpness", "float64"},
		`sharpness: 0`:                                     {"sharpness", "from 0.01 to 50"},
		`headroom: -1`:                                     {"headroom", "from 0 to 100"},
		`headroom: false`:                                  {"headroom", "float64"},
		`apiVersion: v2`:                                   {"apiVersion", "kubescheduler.config.k8s.io/v1"},
		`kind: Args`:                                       {"kind", "GradStableArgs"},
		`norm: {type: Biggest}`:                            {"norm.type", `"LInf", "Lp", "TopK", "Ordered", "Max", "Orlicz"`},
		`norm: {type: Lp, p: 0.5}`:                         {"norm.p", "from 1 to"},
		`norm: {type: Lp}`:                                 {"norm.p", "Required"},
		`norm: {type: LInf, p: 2}`:                         {"norm.p", "only for type Lp"},
		`norm: {type: LInf, weight: 2}`:                    {"norm.weight", "part of a Max"},
		`norm: {type: TopK, k: 0}`:                         {"norm.k", "from 1 up"},
		`norm: {type: TopK, k: "0%"}`:                      {"norm.k", "above 0%"},
		`norm: {type: TopK, k: "NaN%"}`:                    {"norm.k", "above 0%"},
		`norm: {type: TopK, k: 0.05}`:                      {"norm.k", `"5%"`},
		`norm: {type: Ordered, weights: [1, 2]}`:           {"norm.weights[1]", "must not rise"},
		`norm: {type: Ordered, weights: [0]}`:              {"norm.weights[0]"},
		`norm: {type: Max}`:                                {"norm.of", "from 1 to 8"},
		`norm: {type: Max, of: [{type: Lp, p: 0}]}`:        {"norm.of[0].p"},
		`norm: {type: Max, of: [{type: Max}]}`:             {"norm.of[0].type"},
		`norm: {type: Orlicz}`:                             {"norm.function", `"Huber", "Exponential"`},
		`norm: {type: Orlicz, function: Huber, rate: 2}`:   {"norm.rate", "Exponential"},
		`resources: []`:                                    {"resources", "at least one"},
		`resources: [{name: CPU}]`:                         {"resources[0].name", "cpu, memory"},
		`resources: [{name: cpu}, {name: cpu}]`:            {"resources[1].name", "Duplicate"},
		`resources: [{name: cpu, weight: 0}]`:              {"resources[0].weight", "from 0.01 to 100"},
		`resources: [{name: cpu, maxUtilization: 90}]`:     {"resources[0].maxUtilization", `"90%"`},
		`resources: [{name: cpu, maxUtilization: 0.9}]`:    {"resources[0].maxUtilization", `"90%"`},
		`resources: [{name: cpu, maxNorm: "120%"}]`:        {"resources[0].maxNorm", "at most 100%"},
	} {
		_, err := decode(text)
		for _, part := range want {
			if err == nil || !strings.Contains(err.Error(), part) {
				t.Errorf("%s: error %q lacks %q", text, err, part)
			}
		}
	}
}
