package cli

import (
	"fmt"
	"html/template"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/gradstable/gradstable/internal/whatif/report"
)

// The names of nodes on EKS, and on GKE, which have no domain to leave out.
const (
	eksNames = "ip-10-142-126-10%d.ap-southeast-2.compute.internal"
	gkeNames = "gke-production-europe-general-pool-7d4b9c8f-x2x%d"
)

const longWorkload = "payments-reconciliation-controller-7d4b9c8f6"

// namedCluster is a thinCluster with names as long as real ones, an instance type, and a pod that may not move.
func namedCluster(t *testing.T, nodeNames string) (file string) {
	text := strings.Replace(thinCluster(4, 1, 0, 2, 1, 1), "name: web-n0-0,", `name: web-n0-0, annotations: {karpenter.sh/do-not-disrupt: "true"},`, 1)
	for i := range 6 {
		name := fmt.Sprintf(nodeNames, i)
		text = strings.NewReplacer(
			fmt.Sprintf("{name: n%d}", i), fmt.Sprintf("{name: %s, labels: {node.kubernetes.io/instance-type: m6i.2xlarge}}", name),
			fmt.Sprintf("nodeName: n%d", i), "nodeName: "+name,
		).Replace(text)
	}
	return writeFile(t, t.TempDir(), "cluster.yaml", strings.ReplaceAll(text, "name: web", "name: "+longWorkload))
}

func pricesFlag(t *testing.T) string {
	return " --prices " + writeFile(t, t.TempDir(), "prices.csv", "instance-type,price\nm6i.2xlarge,$2\n")
}

func TestTextLeadsWithItsVerdictAndFitsATerminal(t *testing.T) {
	for _, names := range []string{eksNames, gkeNames} {
		file, node := namedCluster(t, names), fmt.Sprintf(names, 0)
		for _, command := range []string{
			"simulate", "simulate --target 80%", "plan", "plan --target 80%" + pricesFlag(t), "plan --target 30%",
			"explain shop/" + longWorkload + "-n0-1 --target 80% --node " + node, "explain node/" + node,
		} {
			command = "gradstable " + command + " -f " + file
			text, lead := succeed(t, "", command), decode[report.Lead](t, succeed(t, "", command+" -o json"))
			if lead.Verdict == "" || lead.Next == "" || !strings.HasPrefix(strings.Join(strings.Fields(text), " "), lead.Verdict+" Next: "+lead.Next) {
				t.Errorf("%s does not start with %+v:\n%s", command, lead, text)
			}
			for line := range strings.SplitSeq(text, "\n") {
				if width := utf8.RuneCountInString(line); width > 120 {
					t.Errorf("%s has a line of %d columns:\n%s", command, width, line)
				}
			}
		}
	}
	// A table's short name for a node can be typed back in.
	expect(t, succeed(t, "", "gradstable explain node/ip-10-142-126-100 -f "+namedCluster(t, eksNames)),
		"Node "+fmt.Sprintf(eksNames, 0)+" is hot", "The names of nodes end in .ap-southeast-2.compute.internal.")
}

func TestAPlanStatesItsMoneyAndItsRestarts(t *testing.T) {
	command := "gradstable plan --target 80% -f " + namedCluster(t, eksNames)
	plan := decode[report.Plan](t, succeed(t, "", command+pricesFlag(t)+" -o json"))
	if len(plan.Restarts) != 1 || plan.Restarts[0].Pods != len(plan.Moves) || plan.Restarts[0].Replicas != 9 || *plan.FleetPerHour != 12 {
		t.Errorf("got the restarts %+v for %d moves, and the fleet at %g", plan.Restarts, len(plan.Moves), *plan.FleetPerHour)
	}
	expect(t, plan.Verdict, "2 of 6 nodes can go, which saves $2,920 a month")
	expect(t, strings.Join(plan.Risks, " "), "each would stop before its replacement is ready", "--survive", "No use was measured")
	// The next step can be followed as it is written.
	args := regexp.MustCompile(`args: \{(.*)\}\.`).FindStringSubmatch(plan.Next)
	if args == nil {
		t.Fatalf("the next step is %q", plan.Next)
	}
	expect(t, succeed(t, "", "gradstable plan --config "+configWith(t, args[1])+" -f "+namedCluster(t, eksNames)), "2 of 6 nodes can go.")

	unpriced := succeed(t, "", command+" --prices "+writeFile(t, t.TempDir(), "other.csv", "instance-type,price\nother,1\n"))
	if expect(t, unpriced, "no money is stated"); strings.Contains(unpriced, "a month") {
		t.Errorf("money with no price:\n%s", unpriced)
	}
}

// chromium returns the path of a browser, or skips the test.
func chromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("needs Chromium, such as Debian's package chromium")
	return ""
}

// A frame is a page at one width. The browser fills in the rest.
type frame struct {
	Name  string
	HTML  string `json:"-"`
	Width int

	Faults []string
	// Bars has the drawn height of each node's bar in percent of its picture, with its class and its text.
	Bars []string
}

// layOut has a browser measure some frames.
func layOut(t *testing.T, browser string, frames []frame) []frame {
	dir := t.TempDir()
	var page strings.Builder
	if err := template.Must(template.ParseFiles("layout_test.html")).Execute(&page, frames); err != nil {
		t.Fatal(err)
	}
	// The sandbox does not start as root or in most containers. The page is our own, and no name resolves.
	output, err := exec.CommandContext(t.Context(), browser, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir="+filepath.Join(dir, "profile"),
		"--dump-dom", "file://"+writeFile(t, dir, "layout.html", page.String())).Output()
	result := regexp.MustCompile(`<script id="result" type="application/json">(.+?)</script>`).FindSubmatch(output)
	if err != nil || result == nil {
		t.Fatalf("the browser gave no result (%v): %.500s", err, output)
	}
	return decode[[]frame](t, string(result[1]))
}

func TestPagesLayOutInABrowser(t *testing.T) {
	browser, file := chromium(t), namedCluster(t, eksNames)
	frames := []frame{{Name: "faulty", Width: 400, HTML: `<p style="width: 900px; position: absolute; top: 0">one</p><p style="position: absolute; top: 0">two</p>`}}
	for name, command := range map[string]string{"simulate": "simulate", "plan": "plan", "target": "plan --target 80%" + pricesFlag(t)} {
		path := filepath.Join(t.TempDir(), "page.html")
		succeed(t, "", "gradstable "+command+" -f "+file+" --report "+path)
		html, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, width := range []int{400, 1280} { // a phone and a laptop
			frames = append(frames, frame{Name: name, Width: width, HTML: string(html)})
		}
	}
	measured := layOut(t, browser, frames)
	if len(measured) != len(frames) {
		t.Fatalf("got %d frames, want %d", len(measured), len(frames))
	}
	expect(t, strings.Join(measured[0].Faults, "; "), "wider than the window", `"one" overlaps "two"`, "no verdict")
	for _, f := range measured[1:] {
		if len(f.Faults) > 0 {
			t.Errorf("%s at %d pixels: %q", f.Name, f.Width, f.Faults)
		}
		if f.Name != "target" {
			continue
		}
		gone := slices.DeleteFunc(slices.Clone(f.Bars), func(bar string) bool { return !strings.HasSuffix(bar, "can go") })
		if hottest := "90 hot " + fmt.Sprintf(eksNames, 0) + ": 90 % requested"; len(f.Bars) != 2*6 || f.Bars[0] != hottest || len(gone) != 3 {
			t.Errorf("at %d pixels the bars are %q", f.Width, f.Bars)
		}
	}
}
