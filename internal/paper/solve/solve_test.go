package solve

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"
)

func run(input string, args ...string) (string, error) {
	var out bytes.Buffer
	cmd := NewCommand()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(args)
	cmd.SetIn(strings.NewReader(input))
	cmd.SetOut(&out)
	err := cmd.Execute()
	return out.String(), err
}

func balancing(jobs string) string {
	return `{"problem": "load-balancing", "norm": {"type": "LInf"}, "jobs": ` + jobs + `}`
}

func TestOneProblemInManyForms(t *testing.T) {
	plain := balancing(`[[[1, 0], [0, 2]], [[1, 0], [0, 1]]]`)
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(plain)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, input := range map[string]string{
		"JSON":   plain,
		"BOM":    "\ufeff" + plain,
		"UTF-16": string(wide),
		"sparse": balancing(`[[{"0": 1}, {"1": 2}], [{"0": 1e0}, [0, 1]]], "machines": 2`),
		"YAML":   "---\r\nproblem: Load-Balancing\r\nnorm:\r\n  type: LInf\r\njobs:\r\n- [[1, 0], {1: 2}]\r\n- [[1.0, 0], [0, 1]]\r\n---\r\n",
	} {
		if out, err := run(input, "-", "-o", "json"); err != nil || out != `{"choices":[0,1],"cost":1,"lowerBound":1}`+"\n" {
			t.Errorf("%s: got %q, %v", name, out, err)
		}
	}
	want := "choices       0 1\ncost          1\nlower bound   1\n"
	if out, err := run(plain, "-"); err != nil || out != want {
		t.Errorf("got %q, %v, want %q", out, err, want)
	}
}

// Every problem has an example, on which the algorithm does well.
func TestExamples(t *testing.T) {
	files := []string{"routing.json"}
	for name := range solvers {
		files = append(files, name+".yaml")
	}
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			out, err := run("", filepath.Join("..", "..", "..", "examples", file), "--output=json")
			if err != nil {
				t.Fatal(err)
			}
			var r result
			if err := json.Unmarshal([]byte(out), &r); err != nil {
				t.Fatal(err)
			}
			var ratio float64
			switch {
			case r.Reward != nil:
				ratio = *r.BestMixture / *r.Reward
			case r.BestMixture != nil:
				ratio = r.Cost / *r.BestMixture
			default:
				ratio = r.Cost / *r.LowerBound
			}
			if len(r.Choices) == 0 || !(ratio > 0.9 && ratio < 1.5) {
				t.Errorf("%d choices end a factor %v from hindsight", len(r.Choices), ratio)
			}
		})
	}
}

func TestErrorsNameThePlace(t *testing.T) {
	const (
		scheduling = "problem: vector-scheduling\nnorm: {type: LInf}\n"
		placement  = "problem: k-sided-placement\ncapacities: [[1], [1]]\n"
		knapsacks  = "problem: bandits-with-knapsacks\nnorm: {type: LInf}\n"
		assignment = "problem: generalized-assignment\ncost: {norm: {type: LInf}, power: 20}\nduration: {norm: {type: LInf}}\n"
	)
	for _, c := range []struct{ input, want string }{
		{"", "standard input: the file is empty"},
		{"[]", "is a list, want an object"},
		{"```yaml\nproblem: x\n```", "line 1: a Markdown code fence"},
		{"problem: x\nnorm:\u00a0y\njobs: []", "line 2 has a no-break space"},
		{"norm:\n\ttype: LInf", "line 2 has a tab"},
		{"problem: chess", "want one of bandits-with-knapsacks,"},
		{"a: 1\n---\nb: 2", "more than one document"},
		{"{\"problem\":\n [1}", "line 2"},
		{balancing(`[[[1]], [[1], [NaN]]]`), `job 1: option 1: machine 0: is the text "NaN"`},
		{balancing(`[[[1]], [[.nan]]]`), "job 1: option 0: machine 0: is NaN"},
		{balancing(`[[[1]], [[-1]]]`), "job 1: option 0: machine 0: is -1"},
		{balancing(`[[[1]], [[1e999]]]`), "job 1: option 0: machine 0: is"},
		{balancing(`[[[1]], [[null]]]`), "job 1: option 0: machine 0: is null"},
		{balancing(`[[[1, 0]], [[1]]]`), "job 1: option 0: has 1 entries, want 2"},
		{balancing(`[[[1]], []]`), "job 1: has no option"},
		{balancing(`[]`), "jobs: has no job"},
		{balancing(`[[{"0": 1}]]`), `needs the field "machines"`},
		{balancing(`[[{"2": 1}]], "machines": 2`), `job 0: option 0: no machine "2"`},
		{balancing(`[[{}]], "machines": 1e9`), "machines: is 1e+09, want a whole number from 1 to 100000"},
		{balancing(`[[[1]]], "jobs": []`), `duplicate field "jobs"`},
		{balancing(`[[[1]]], "sharpnes": 8`), `unknown field "sharpnes": the fields here are`},
		{balancing(`[[[1]]], "delta": 2`), "delta is 2"},
		{"problem: load-balancing\njobs: [[[1]]]", `"norm" is missing`},
		{"problem: load-balancing\nnorm: {type: Lp, p: 0.5}", "norm: p: Invalid value"},
		{"problem: load-balancing\nnorm: {type: LInf, q: 1}", `norm: unknown field "q"`},
		{scheduling + "jobs: [[[1], [1]], [[1], [1, 2]]]", "job 1: machine 1: has 2 entries, want 1"},
		{scheduling + "jobs: [[null, null]]", "job 0: the job has no option"},
		{scheduling + "norms: [{type: LInf}]\njobs: [[[1]]]", `either "norm"`},
		{scheduling + "jobs: [[[" + strings.Repeat("1, ", maxResources) + "1]]]", "the limits are 1000 resources"},
		{placement + "jobs: [[{machines: [0, 1], loads: [1, 1], cost: 1}]]", "job 0: option 0: side 1: no machine 1"},
		{placement + "jobs: [[{machines: [0, 0], loads: [1], cost: 1}]]", "job 0: option 0: loads: has 1 entries, want 2"},
		{"problem: generalized-assignment\ncost: {norm: {type: LInf}, power: 0.5}", "cost: power: is 0.5"},
		{"problem: load-balancing\nnorm: {type: Lp, p: 1.0e+18}", "norm: p: Invalid value"},
		{assignment + "jobs: [[{cost: [2.0e-16], duration: [0]}]]", `larger loads in "jobs" or a lower "power"`},
		{assignment + "jobs: [[{cost: [0], duration: [5.0e-324]}]]", `larger loads in "jobs"`},
		{assignment + "jobs: [[{cost: [1.0e+20], duration: [0]}]]", "jobs: job 0: the functions overflow"},
		{knapsacks + "budget: 1\nrounds: [{actions: [{reward: 1, cost: [1]}]}]", "budget 1 is below 4"},
		{knapsacks + "rounds: [{actions: [{reward: 2, cost: [1]}]}]", "entry 0: actions: action 0: reward: is 2"},
		{knapsacks + "rounds: [&r {repeat: 600000, actions: [{reward: 1, cost: [1]}]}, *r]", "the limits are 1000000 rounds"},
		{"# " + strings.Repeat("x", maxYAML), "must be JSON"},
	} {
		if out, err := run(c.input, "-"); err == nil || !strings.Contains(err.Error(), c.want) || out != "" {
			t.Errorf("%.200s\ngave %q and the error %v, want %q", c.input, out, err, c.want)
		}
	}
	missing := filepath.Join(t.TempDir(), "absent.yaml")
	if _, err := run("", missing); err == nil || !strings.Contains(err.Error(), missing) {
		t.Errorf("error is %v, want one that names the file", err)
	}
	if _, err := run("", os.DevNull, "-o", "xml"); err == nil || !strings.Contains(err.Error(), "table or json") {
		t.Errorf("error is %v, want the formats", err)
	}
}
