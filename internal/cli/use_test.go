package cli

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gradstable/gradstable/internal/whatif/figures"
)

func simulateUse(t *testing.T, args string) map[string]figures.Result {
	t.Helper()
	byName := map[string]figures.Result{}
	for _, r := range decode[struct{ Schedulers []figures.Result }](t, succeed(t, "", "gradstable simulate -o json "+args)).Schedulers {
		byName[r.Name] = r
	}
	return byName
}

func folderWith(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestSyntheticUseIsCoolest(t *testing.T) {
	got := simulateUse(t, "--seed 5 --schedulers stock,least-used,gradstable-usage")
	if ours := got["gradstable-usage"]; ours.UseHot5 >= min(got["stock"].UseHot5, got["least-used"].UseHot5) || ours.Hot5 >= got["stock"].Hot5 || ours.Unplaced > 0 {
		t.Errorf("got %+v, with use %+v, %+v and %+v", got, got["stock"].Use, got["least-used"].Use, ours.Use)
	}
}

func TestASchedulerSeesOnlyThePastOfRunningPods(t *testing.T) {
	// The first pod fits only "large". By requests, the second goes there too.
	const nodes = "name,cpu\nlarge,40\nsmall,4\n"
	const pods = "name,workload,created,cpu\nfirst,hog,0,5\nsecond,%s,700,1\n"
	for name, c := range map[string]struct{ workload, rows, want string }{
		"a hot node":          {"new", "hog,0,38\n", "small"},
		"hot only afterwards": {"new", "hog,0,1\nhog,701,38\n", "large"},
		// Were its use known, the pod would be too much for the small node.
		"a workload with no pod yet": {"new", "hog,0,38\nnew,0,7\n", "small"},
		"a workload that runs":       {"hog", "hog,0,38\n", "large"},
	} {
		dir := folderWith(t, map[string]string{"nodes.csv": nodes, "pods.csv": fmt.Sprintf(pods, c.workload), "usage.csv": "workload,time,cpu\n" + c.rows})
		out := filepath.Join(t.TempDir(), "placements.csv")
		simulateUse(t, dir+" --schedulers gradstable-usage --placements "+out)
		if text, err := os.ReadFile(out); err != nil || !strings.Contains(string(text), "second,"+c.want) {
			t.Errorf("%s: got %q and %v, want the second pod on %s", name, text, err, c.want)
		}
	}
}

func TestUseFiguresLeaveOutTheFirstDay(t *testing.T) {
	dir := folderWith(t, map[string]string{
		"nodes.csv": "name,cpu,memory\na,10,10Gi\n",
		"pods.csv":  "name,workload,created,deleted,cpu\np,w,0,,1\nq,w,0,87300,3\n",
		// The four samples that count have 2·2, 2·6, 2·6 and 6 cores in use.
		"usage.csv": "workload,time,cpu,memory\nw,0,9,1Mi\nw,86400,2,1Mi\nw,86500,6,1Mi\n",
	})
	got := simulateUse(t, dir+" --schedulers stock")["stock"]
	if math.Abs(got.UseHot5-0.85) > 1e-9 || got.UseOver90 != 0.5 || math.Abs(got.Hot5-0.325) > 1e-9 {
		t.Errorf("got %+v with %+v", got, got.Use)
	}
	page := filepath.Join(t.TempDir(), "report.html")
	expect(t, succeed(t, "", "gradstable simulate --report "+page+" "+dir), "useHot5", "least-used", "With gradstable-usage the hottest 5 % of nodes are at 85 % in measured use")
	if text, err := os.ReadFile(page); err != nil || !strings.Contains(string(text), "<th>useOver90</th>") || !strings.Contains(string(text), "<td>0.850</td>") {
		t.Errorf("the page lacks use (error: %v)", err)
	}
}

func TestExplainShowsRequestedAndExpectedUseApart(t *testing.T) {
	prometheus := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		result := ""
		if strings.Contains(r.FormValue("query"), "node_") {
			result = fmt.Sprintf(`{"metric": {"node": "b"}, "value": [%d, "9"]}`, time.Now().Unix())
		}
		fmt.Fprintf(w, `{"data": {"result": [%s]}}`, result)
	}))
	defer prometheus.Close()
	config := filepath.Join(folderWith(t, map[string]string{"config.yaml": `
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
profiles: [{plugins: {multiPoint: {enabled: [{name: GradStable, weight: 9}]}}, pluginConfig: [{name: GradStable, args: {usage: {}}}]}]`}), "config.yaml")
	command := "gradstable explain p -f - --prometheus-url " + prometheus.URL
	expect(t, succeed(t, twoNodes("", ""), command), "would go to b", "b: cpu requested 0 → 1 %, expected 90 → 91 %", "ranks by requests alone")
	expect(t, succeed(t, twoNodes("", ""), command+" --config "+config), "would go to a", "cpu use (ΔΨ)", "not measured, so requests stand in")
	expect(t, succeed(t, twoNodes("", ""), "gradstable explain p -f - --config "+config), "would go to b", "the input has no measured use")
}
