package spares

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
)

func inPool(f *Fleet, prefix string) (members []bool) {
	for _, n := range f.nodes {
		members = append(members, strings.HasPrefix(n.object.Name, prefix))
	}
	return members
}

func amounts(cpu, memory int64) balance.Amounts {
	return balance.Amounts{{Resource: "cpu", Value: cpu}, {Resource: "memory", Value: memory}}
}

// loaded returns a node that has 100 of CPU and of memory.
func loaded(name string, cpu, memory int64, edits ...func(*Node)) Node {
	n := Node{InUse: cpu+memory > 0, Node: balance.Node{
		Name: name, Allocatable: amounts(100, 100), Usage: balance.Usage{Requests: amounts(cpu, memory)},
		Traits: &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}},
	}}
	for _, edit := range edits {
		edit(&n)
	}
	return n
}

func kept(n *Node)     { n.Kept = true }
func unneeded(n *Node) { n.Traits.(*v1.Node).Spec.Taints = []v1.Taint{{Key: removalTaints[0]}} }

func withDevice(n *Node) {
	device := balance.Amount{Resource: "example.com/gpu", Value: 1}
	n.Allocatable, n.Requests = append(n.Allocatable, device), append(n.Requests, device)
}

func fleetOf(t *testing.T, nodes []Node) *Fleet {
	return fleetUnder(t, "consolidate: {target: 80%}", nodes)
}

func fleetUnder(t *testing.T, arguments string, nodes []Node) *Fleet {
	args, err := config.Decode(&runtime.Unknown{Raw: []byte(arguments)})
	if err != nil {
		t.Fatal(err)
	}
	f := NewFleet(args)
	var objects []*v1.Node
	for _, node := range nodes {
		objects = append(objects, node.Traits.(*v1.Node))
	}
	f.Reset(objects, nil)
	for i, node := range nodes {
		f.Set(i, node)
	}
	return f
}

func sparesOf(f *Fleet) string {
	var names []string
	c := f.Choose(inPool(f, ""))
	for i, n := range f.nodes {
		if c.Spare(i) {
			names = append(names, n.object.Name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestWhichNodesAreSpare(t *testing.T) {
	for name, tc := range map[string]struct {
		nodes []Node
		want  string
	}{
		"the empty and the emptiest": {[]Node{loaded("a", 50, 50), loaded("b", 20, 20), loaded("c", 40, 40), loaded("d", 0, 0)}, "b d"},
		"the marked before those":    {[]Node{loaded("a", 50, 50, unneeded), loaded("b", 20, 20), loaded("c", 40, 40)}, "a"},
		"the worst shape":            {[]Node{loaded("a", 40, 40), loaded("b", 50, 5), loaded("c", 40, 40)}, "b"},
		"never a kept one":           {[]Node{loaded("a", 50, 50), loaded("b", 20, 20, kept), loaded("c", 40, 40), loaded("d", 0, 0, kept)}, "a c"},
		"none above the target":      {[]Node{loaded("a", 41, 10), loaded("b", 40, 10)}, ""},
		"none if memory is short":    {[]Node{loaded("a", 10, 45), loaded("b", 10, 45)}, ""},
		"not the last device":        {[]Node{loaded("a", 10, 10, withDevice), loaded("b", 40, 40)}, "b"},
		"a full node is no burden":   {[]Node{loaded("a", 100, 100, kept), loaded("b", 30, 30), loaded("c", 40, 40)}, "b"},
	} {
		if got := sparesOf(fleetOf(t, tc.nodes)); got != tc.want {
			t.Errorf("%s: spare are %q, want %q", name, got, tc.want)
		}
	}
}

func TestChoiceSurvivesARestart(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(i int) Node { return loaded(fmt.Sprint(i), 10*random.Int64N(8), 10*random.Int64N(8)) }
	nodes := make([]Node, 40)
	for i := range nodes {
		nodes[i] = draw(i)
	}
	f := fleetOf(t, nodes)
	for range 200 {
		for range random.IntN(24) {
			i := random.IntN(len(nodes))
			nodes[i] = draw(i)
			f.Set(i, nodes[i])
		}
		listed := slices.Clone(nodes)
		slices.Reverse(listed)
		if got, want := sparesOf(f), sparesOf(fleetOf(t, listed)); got != want || got == "" {
			t.Fatalf("spare are %q, and after a restart %q", got, want)
		}
	}
}

func TestCountTakesEachPoolApart(t *testing.T) {
	f := fleetOf(t, []Node{
		loaded("a1", 100, 10), loaded("a2", 100, 10), loaded("b1", 10, 90),
		loaded("c1", 10, 10), loaded("c2", 20, 20), loaded("c3", 0, 0), loaded("unused", 0, 0),
	})
	if spare, wanted := f.Count([][]bool{inPool(f, "a"), inPool(f, "b"), inPool(f, "c"), inPool(f, "a1")}); len(spare) != 3 || wanted != 2 {
		t.Errorf("%q are spare and %d wanted, want 3 and 2", spare, wanted)
	}
}

func TestAReserveKeepsRoomForTheLargestDomain(t *testing.T) {
	for survive, want := range map[config.FailureDomain]string{"": "a b c", config.NodeFailure: "a b", config.ZoneFailure: ""} {
		f := fleetOf(t, []Node{loaded("a", 10, 10), loaded("b", 10, 10), loaded("c", 20, 20), loaded("d", 30, 30)})
		if f.survive = survive; sparesOf(f) != want {
			t.Errorf("to survive a %q, spare are %q, want %q", survive, sparesOf(f), want)
		}
	}
}
