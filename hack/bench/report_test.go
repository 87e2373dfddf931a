package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gradstable/gradstable/internal/testbed/replay"
)

// report runs "bench report" on a file.
func report(path string, flags ...string) (string, error) {
	var out strings.Builder
	command := newCommand()
	command.SetOut(&out)
	command.SetArgs(append([]string{"report", "--results", path}, flags...))
	err := command.Execute()
	return out.String(), err
}

func TestReportComparesCostsWithinARound(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "new", "results.jsonl")
	for _, run := range []struct {
		round     int64
		scheduler string
		services  bool
		cpu       float64
	}{
		{1, "stock", false, 2}, {1, "ours", false, 1},
		{2, "ours", false, 1}, {2, "stock", false, 4},
		{3, "stock", false, 10}, {3, "ours", false, 4},
		{4, "ours", false, 99}, // The round was cut short.
		{1, "ours", true, 7},
	} {
		file, err := openRecords(path)
		if err != nil {
			t.Fatal(err)
		}
		r := record{Scenario: "a|<b>", Services: run.services, Scheduler: run.scheduler, Round: time.Unix(run.round, 0)}
		r.Result = replay.Result{CPUPerPod: run.cpu}
		if err := errors.Join(appendRecord(file, r), file.Close()); err != nil {
			t.Fatal(err)
		}
	}

	text, err := report(path, "--plots", dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`| a\|\<b> | ours | 3 | 0.40 (0.25–0.50) | – |`,
		`| a\|\<b>, Services | ours | 0 | – |`,
		`| a\|\<b> | ours | 4 | 2.50 (1.00–99.00) |`,
	} {
		if !strings.Contains(text, want) {
			t.Errorf("want %s in:\n%s", want, text)
		}
	}
	svg, err := os.ReadFile(filepath.Join(dir, "cpu.svg"))
	if err != nil || !strings.Contains(string(svg), ">0.40<") || strings.Contains(string(svg), "<b>") {
		t.Errorf("want the median ratio and an escaped name in the plot; error %v", err)
	}
}

func TestReportKeepsMixesApart(t *testing.T) {
	path := filepath.Join(t.TempDir(), "results")
	const runs = `{"scenario": "a", "scheduler": "stock", "cpuPerPodMs": 1} {"scenario": "a", "mix": "all", "scheduler": "stock", "cpuPerPodMs": 4}
{"scenario": "a", "mix": "all", "scheduler": "unscored", "cpuPerPodMs": 1}`
	if err := os.WriteFile(path, []byte(runs), 0o600); err != nil {
		t.Fatal(err)
	}
	if text, err := report(path); err != nil || !strings.Contains(text, "| a, mix: all | unscored | 1 | 0.25 |") {
		t.Errorf("got %v and\n%s", err, text)
	}
}

func TestReportNamesTheBadLine(t *testing.T) {
	const good = `{"scenario": "a", "scheduler": "stock"}` + "\n"
	for content, want := range map[string]string{
		good + `{"scenario": "a", "sch`: "results:2: unexpected EOF",
		good + "\n{}":                   "results:3: a run needs",
		good + "}":                      "results:2: invalid character",
		"\n":                            "holds no runs",
	} {
		path := filepath.Join(t.TempDir(), "results")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := report(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}
