package scenario

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

func loadWithUsage(t *testing.T, table string) (*Scenario, error) {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"nodes.csv": "name,cpu\na,8\n",
		"pods.csv":  "name,workload,cpu,memory\np,web,1,1Gi\nsolo,,2,1Gi\n",
		"usage.csv": table,
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return Load(dir)
}

func TestAValueHoldsUntilTheNextRow(t *testing.T) {
	for _, table := range []string{
		"workload,time,cpu\nweb,60,500m\nweb,600,\nsolo,0,3\n",
		"\ufeffUse in March\r\nCPU;Time;Workload;Owner\r\n;600;Web;x\r\n\r\n0,5;60;WEB\r\n3;0;solo;y\r\n",
	} {
		s, err := loadWithUsage(t, table)
		if err != nil {
			t.Fatal(err)
		}
		// Before its first row, a workload's requests stand in.
		for time, want := range map[float64]usage.Amount{59: {1000, 1 << 30}, 60: {500}, 599: {500}, 600: {}, 1e6: {}} {
			if got, _ := s.Usage.Of(s.Pods[0], time); got != want {
				t.Errorf("%q at %g: got %v", table, time, got)
			}
		}
		if got, _ := s.Usage.Of(s.Pods[1], 0); got[0] != 3000 {
			t.Errorf("a pod with no workload: got %v", got)
		}
		if got := slices.Collect(s.Ticks()); !slices.Equal(got, []Tick{{Time: 0}, {Time: 60}, {Time: 300}, {Time: 600}}) {
			t.Errorf("got the ticks %v", got)
		}
	}
}

func TestBadUsageTablesNameTheCause(t *testing.T) {
	const header = "workload,time,cpu,memory\n"
	for table, want := range map[string]string{
		"name,time,cpu\nweb,0,1\n":            `the column "workload"`,
		"workload,cpu\nweb,1\n":               "usage.csv:1: want the columns workload, time",
		header:                                "no rows",
		header + "web,0,-1,1Mi\n":             "usage.csv:2: cpu -1 is negative",
		header + "web,0,1,NaN\n":              `usage.csv:2: memory "NaN" is not a quantity`,
		header + "web,12:00,1,1Mi\n":          `usage.csv:2: time "12:00"`,
		header + "web,0,1\n":                  `usage.csv:2: the row ends before the column "memory"`,
		header + ",0,1,1Mi\n":                 "usage.csv:2: the workload is empty",
		header + "web,0,1,1Mi\nweb,0,2,1Mi\n": `"web" has two rows for the time 0`,
		header + "web,1700000000,1,1Mi\n":     "limit of 100 days",
		header + "db,0,1,1Mi\n":               "no row names a workload of pods.csv",
	} {
		if _, err := loadWithUsage(t, table); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", table, err, want)
		}
	}
}

func TestAPointThatMayGroupThousandsIsNoted(t *testing.T) {
	for table, want := range map[string]string{
		"workload;time;cpu\nweb;0;160.000m\nweb;60;1.250\nsolo;0;1\n": "cpu 160.000m at ",
		"workload;time;cpu\nweb;0;160m\nweb;160.000;1\nsolo;0;1\n":    "time 160.000 at ",
		"workload;time;cpu\nweb;0;0.160\nweb;60;1.25\nsolo;0;1\n":     "",
		"workload,time,cpu\nweb,0,160.000m\nsolo,0,1\n":               "",
	} {
		s, err := loadWithUsage(t, table)
		if err != nil {
			t.Fatal(err)
		}
		if got, _ := s.Usage.Of(s.Pods[0], 0); got[0] != 160 {
			t.Errorf("%q: read %v millicores, want 160", table, got[0])
		}
		noted := len(s.Notes) == 1 && s.Notes[0].Count == 1 && strings.HasPrefix(s.Notes[0].Names[0], want)
		if noted != (want != "") {
			t.Errorf("%q: got the notes %v, want %q", table, s.Notes, want)
		}
	}
}
