package judge

import (
	"fmt"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	st "k8s.io/kubernetes/pkg/scheduler/testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

type resources = map[v1.ResourceName]string

func TestEachRuleHasItsEdge(t *testing.T) {
	// A placement has a letter for each pod's node, or "-". Each pod takes 3 % of one.
	for _, c := range []struct{ kind, stock, ours, want string }{
		{"Job", "abcd", "aabc", ""},
		{"Job", "abcd", "aaab", "heat: pool general of 10: cpu 9.0 % (floor 1 %), against cpu 3.0 %"},
		{"Job", "ab-", "a-b", ""},
		{"Job", "abc", "ab-", "stranded: pool general of 10: 1 pods against 0, most of all web (cpu=3)"},
		{"ReplicaSet", "abcde", "aabcd", ""},
		{"ReplicaSet", "abcd", "aabc", "replicas: web (cpu=3): 4 on 3 nodes, up to 2, against 4 on 4 nodes, up to 1"},
		{"ReplicaSet", "abcdefghij", "aaabcdefgh", "replicas: web (cpu=3): 10 on 8 nodes, up to 3"},
	} {
		// A pool that is hot for good must hide nothing.
		s := &scenario.Scenario{
			Nodes: []*v1.Node{st.MakeNode().Name("db").Capacity(resources{"cpu": "1"}).Taints([]v1.Taint{{Key: "db", Effect: v1.TaintEffectNoSchedule}}).Obj()},
			Fixed: []*v1.Pod{st.MakePod().Name("db").Node("db").Req(resources{"cpu": "1"}).Obj()},
		}
		for _, name := range "abcdefghij" {
			s.Nodes = append(s.Nodes, st.MakeNode().Name(string(name)).Capacity(resources{"cpu": "100"}).Obj())
		}
		for i := range c.stock {
			s.Pods = append(s.Pods, st.MakePod().Name(fmt.Sprint(i)).OwnerReference("web", appsv1.SchemeGroupVersion.WithKind(c.kind)).Req(resources{"cpu": "3"}).Obj())
		}
		record := func(placement string) *figures.Recorder {
			r := figures.NewRecorder(s)
			for i, node := range placement {
				r.Place(s.Pods[i], string(node))
			}
			return r
		}
		losses := Compare(&generator.Cluster{Scenario: s}, record(c.stock), record(c.ours)).Losses
		if got := fmt.Sprint(losses); c.want == "" && len(losses) > 0 || !strings.HasPrefix(got, "["+c.want) {
			t.Errorf("%s against %s: got %s, want %q", c.ours, c.stock, got, c.want)
		}
	}
}

// Stock loses to itself on about one cluster in eight, by the luck of its ties.
func TestGradStableIsNoWorseThanStockOnMostClusters(t *testing.T) {
	const seeds, mostNodes = 100, 30 // Larger clusters take most of the time of "make hunt".
	ours, err := simulator.Builtin(simulator.GradStable)
	if err != nil {
		t.Fatal(err)
	}
	var judged, lost, strandedByOurs, strandedByStock int
	for seed := range uint64(seeds) {
		c := generator.New(seed + 1)
		if len(c.Scenario.Nodes) > mostNodes {
			continue
		}
		v, err := Run(t.Context(), ours, c)
		if err != nil {
			t.Fatal(err)
		}
		judged++
		if len(v.Losses) > 0 {
			lost++
			t.Logf("%s: %v", c.Scenario.Name, v.Losses)
		}
		for _, g := range v.Groups {
			strandedByOurs += len(g.Ours.Stranded)
			strandedByStock += len(g.Stock.Stranded)
		}
	}
	if 5*lost > judged || strandedByOurs >= strandedByStock {
		t.Errorf("%d of %d clusters lose, and %d pods are stranded against stock's %d", lost, judged, strandedByOurs, strandedByStock)
	}
}

func TestPoolsThatSharePodsAreJudgedTogether(t *testing.T) {
	web := st.MakePod().Name("web").Req(resources{"cpu": "2"}).Obj()
	s := &scenario.Scenario{
		Pods: []*v1.Pod{web},
		// The pod may use this pool too, whose heat must hide nothing.
		Fixed: []*v1.Pod{st.MakePod().Name("db").Node("db").Req(resources{"cpu": "95"}).Obj()},
	}
	for name, cores := range map[string]string{"small": "4", "large": "16", "db": "100"} {
		s.Nodes = append(s.Nodes, st.MakeNode().Name(name).Label(pool.Label, name).Capacity(resources{"cpu": cores}).Obj())
	}
	on := func(node string) *figures.Recorder {
		r := figures.NewRecorder(s)
		r.Place(web, node)
		return r
	}
	for _, c := range []struct{ stock, ours, want string }{
		{"small", "large", "[]"},
		{"large", "small", "[heat: pool large + small of 2: cpu 50.0 % (floor 10 %), against cpu 12.5 % (floor 10 %)]"},
	} {
		v := Compare(&generator.Cluster{Scenario: s}, on(c.stock), on(c.ours))
		if got := fmt.Sprint(v.Losses); got != c.want || len(v.Pools) != 3 {
			t.Errorf("%s against %s: got %s in %d pools, want %s", c.ours, c.stock, got, len(v.Pools), c.want)
		}
	}
}

func TestALargeDeploymentMayHaveATwentiethOnANode(t *testing.T) {
	const replicas = 100
	s := &scenario.Scenario{}
	for i := range replicas {
		s.Nodes = append(s.Nodes, st.MakeNode().Name(fmt.Sprint(i)).Obj())
		s.Pods = append(s.Pods, st.MakePod().Name(fmt.Sprint(i)).OwnerReference("web", appsv1.SchemeGroupVersion.WithKind("ReplicaSet")).Obj())
	}
	withMost := func(most int) *figures.Recorder {
		r := figures.NewRecorder(s)
		for i, pod := range s.Pods {
			r.Place(pod, fmt.Sprint(max(i, most-1)))
		}
		return r
	}
	for most, want := range map[int]int{5: 0, 6: 1} {
		if losses := Compare(&generator.Cluster{Scenario: s}, withMost(1), withMost(most)).Losses; len(losses) != want {
			t.Errorf("with %d on a node: got %v, want %d losses", most, losses, want)
		}
	}
}

// A loss must be the scheduler's, and not the simulator's chance.
func TestStockTiesWithItself(t *testing.T) {
	stock, err := simulator.Builtin(simulator.Stock)
	if err != nil {
		t.Fatal(err)
	}
	v, err := Run(t.Context(), stock, generator.New(2))
	if err != nil {
		t.Fatal(err)
	}
	if len(v.Losses) > 0 || len(v.Deployments) == 0 {
		t.Errorf("got losses %v, of %d Deployments", v.Losses, len(v.Deployments))
	}
	for _, p := range v.Pools {
		if p.Ours.Heat != p.Stock.Heat {
			t.Errorf("%s: got %v, then %v", p, p.Stock.Heat, p.Ours.Heat)
		}
	}
}
