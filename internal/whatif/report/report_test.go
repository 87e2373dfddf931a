package report

import (
	"bytes"
	"errors"
	"fmt"
	"image/color"
	"image/png"
	"regexp"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

func TestVerdictReadsHeatAndUnplacedTogether(t *testing.T) {
	stock := figures.Result{Name: "stock", Figures: figures.Figures{Hot5: 0.8, Unplaced: 5}}
	for _, c := range []struct {
		hot5     float64
		unplaced int
		want     string
	}{
		{0.7, 5, "70 % in requests, with 5 pods unplaced. That is better than stock (80 %)."},
		{0.8, 1, "1 pod unplaced. That is better than stock (80 %, 5 unplaced)."},
		{0.795, 5, "is no better than stock"},
		{0.9, 5, "is worse than stock"},
		{0.8, 6, "is worse than stock"},
		{0.7, 50, "is cooler but places fewer pods than stock"},
		{0.9, 0, "is hotter but places more pods than stock"},
	} {
		subject := figures.Result{Name: "gradstable", Figures: figures.Figures{Hot5: c.hot5, Unplaced: c.unplaced}}
		if got := verdict(subject, []figures.Result{stock}); !strings.Contains(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

// comparison has one run that places one pod and drops pods of 30 other sizes.
// Every name in it is the given one.
func comparison(name string) *Comparison {
	s := &scenario.Scenario{Nodes: []*v1.Node{st.MakeNode().Name(name).Capacity(map[v1.ResourceName]string{"cpu": "2"}).Obj()}}
	for cores := 1; cores <= 31; cores++ {
		s.Pods = append(s.Pods, st.MakePod().Req(map[v1.ResourceName]string{"cpu": fmt.Sprint(cores)}).Obj())
	}
	r := figures.NewRecorder(s)
	r.Place(s.Pods[0], name)
	for _, pod := range s.Pods[1:] {
		r.Drop(pod)
	}
	c := &Comparison{Input: name, Nodes: 1, Pods: len(s.Pods), Runs: []Run{{Name: name, Recorder: r}}}
	c.Notes.Add("odd", name)
	return c
}

func TestPageIsSelfContainedAndKeepsNamesAsText(t *testing.T) {
	var b strings.Builder
	if err := comparison(`"></svg><script>alert(1)</script>`).WriteHTML(&b); err != nil {
		t.Fatal(err)
	}
	page := b.String()
	if found := regexp.MustCompile(`<script|<link|<img|src=|href=|url\(|ZgotmplZ`).FindString(page); found != "" {
		t.Errorf("the page has %q", found)
	}
	for _, want := range []string{"<td>&#34;&gt;&lt;/svg&gt;&lt;script&gt;", "<th>cpu=26</th>", "<th>5 other sizes</th><td><b>5</b>"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if got := strings.Count(page, "<svg"); got != 2 {
		t.Errorf("got %d plots, want one for CPU and one for the history", got)
	}
}

func TestPoolsKeepNamesAsTextAndStayFew(t *testing.T) {
	c := comparison("=1+1")
	var pools []pool.Pool
	for i := range maxPools + 5 {
		pools = append(pools, pool.Pool{Name: fmt.Sprint("<script>", i), Nodes: []*v1.Node{st.MakeNode().Name(fmt.Sprint(i)).Obj()}})
	}
	c.Divide(pools)
	var page, rows strings.Builder
	if err := errors.Join(c.WriteHTML(&page), c.WritePlacements(&rows, func(*v1.Pod) string { return "a,b" })); err != nil {
		t.Fatal(err)
	}
	if text := page.String(); strings.Contains(text, "<script") || strings.Count(text, "<h2>Pool ") != maxPools || !strings.Contains(text, "6 small pools") {
		t.Errorf("want %d pools, the last made of 6, and no script in\n%s", maxPools, text)
	}
	if got, want := rows.String(), "scheduler,time,pod,node\n'=1+1,0,\"a,b\",'=1+1\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPictureShowsTheRun(t *testing.T) {
	var b bytes.Buffer
	if err := comparison("x").WritePNG(&b); err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(&b)
	if err != nil {
		t.Fatal(err)
	}
	// The one node is half full, so its line crosses the middle column.
	for y := range picture.Bounds().Dy() {
		if color.RGBAModel.Convert(picture.At(picture.Bounds().Dx()/2, y)) == ownColours[0] {
			return
		}
	}
	t.Error("the run's line is not in the picture")
}

func TestPoolsThatSharePodsHaveOneVerdict(t *testing.T) {
	c := comparison("a")
	poolOf := func(name string, taints ...v1.Taint) pool.Pool {
		node := st.MakeNode().Name(name).Capacity(map[v1.ResourceName]string{v1.ResourceCPU: "1"}).Taints(taints)
		return pool.Pool{Name: name, Nodes: []*v1.Node{node.Obj()}}
	}
	c.Divide([]pool.Pool{poolOf("a"), poolOf("db", v1.Taint{Key: "db", Effect: v1.TaintEffectNoSchedule}), poolOf("b")})
	if len(c.pools) != 3 || len(c.groups) != 2 || c.groups[0].heading() != `Pool "a + b", 2 nodes` || !strings.Contains(c.pools[2].poolVerdict(), `as part of "a + b"`) {
		t.Errorf("got %d tables and %d groups, and for the last pool %q", len(c.pools), len(c.groups), c.pools[2].poolVerdict())
	}
}

func TestOneVerdictLeadsAndAPoolThatLosesIsARisk(t *testing.T) {
	s := &scenario.Scenario{}
	var pools []pool.Pool
	for _, name := range []string{"web", "db", "full"} {
		p := pool.Pool{Name: name}
		for i := range 2 {
			p.Nodes = append(p.Nodes, st.MakeNode().Name(fmt.Sprint(name, i)).Label("for", name).Capacity(map[v1.ResourceName]string{"cpu": "20"}).Obj())
			cores := map[string]string{"web": "8", "db": "2", "full": "19"}[name]
			s.Pods = append(s.Pods, st.MakePod().NodeSelector(map[string]string{"for": name}).Req(map[v1.ResourceName]string{"cpu": cores}).Obj())
		}
		s.Nodes, pools = append(s.Nodes, p.Nodes...), append(pools, p)
	}
	run := func(name string, nodes ...string) Run {
		r := figures.NewRecorder(s)
		for i, node := range nodes {
			r.Place(s.Pods[i], node)
		}
		return Run{Name: name, Rival: name == "stock", Recorder: r}
	}
	c := &Comparison{Nodes: 6, Runs: []Run{
		run("stock", "web0", "web0", "db0", "db1", "full0", "full1"),
		run("ours", "web0", "web1", "db0", "db0", "full0", "full1"),
	}}
	c.Divide(pools)
	lead := c.Lead()
	if want := "at 40 % in requests, with 0 pods unplaced. That is better than stock (80 %). This leaves out 2 nodes"; !strings.Contains(lead.Verdict, want) {
		t.Errorf("got %q, want %q", lead.Verdict, want)
	}
	if len(lead.Risks) != 2 || !strings.HasPrefix(lead.Risks[0], `Pool "db"`) || !strings.HasSuffix(lead.Risks[0], "worse than stock (10 %).") {
		t.Errorf("got the risks %q", lead.Risks)
	}
}
