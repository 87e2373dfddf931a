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

var anywhere = inPool("")

func inPool(prefix string) *balance.Reach {
	return &balance.Reach{Allows: func(node any) bool { return strings.HasPrefix(node.(*v1.Node).Name, prefix) }}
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

func pinned(n *Node)   { n.Pinned = true }
func unneeded(n *Node) { n.Traits.(*v1.Node).Spec.Taints = []v1.Taint{{Key: marks[0]}} }

func withDevice(n *Node) {
	device := balance.Amount{Resource: "example.com/gpu", Value: 1}
	n.Allocatable, n.Requests = append(n.Allocatable, device), append(n.Requests, device)
}

func fleetOf(t *testing.T, nodes []Node) *Fleet {
	args, err := config.Decode(&runtime.Unknown{Raw: []byte("consolidate: {target: 80%}")})
	if err != nil {
		t.Fatal(err)
	}
	f := NewFleet(args)
	f.Reset(len(nodes))
	for i, node := range nodes {
		f.Set(i, node)
	}
	return f
}

func sparesOf(f *Fleet) string {
	var names []string
	c := f.Choose(balance.Pod{Reach: anywhere})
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
		"never a pinned one":         {[]Node{loaded("a", 50, 50), loaded("b", 20, 20, pinned), loaded("c", 40, 40), loaded("d", 0, 0, pinned)}, "a c"},
		"none without slack":         {[]Node{loaded("a", 39, 10), loaded("b", 40, 10)}, ""},
		"none if memory is short":    {[]Node{loaded("a", 10, 45), loaded("b", 10, 45)}, ""},
		"not the last device":        {[]Node{loaded("a", 10, 10, withDevice), loaded("b", 40, 40)}, "b"},
		"a full node is no burden":   {[]Node{loaded("a", 100, 100, pinned), loaded("b", 30, 30), loaded("c", 40, 40)}, "b"},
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
	if spare, wanted := f.Count([]*balance.Reach{inPool("a"), inPool("b"), inPool("c"), inPool("a1")}); spare != 3 || wanted != 2 {
		t.Errorf("%d nodes are spare and %d wanted, want 3 and 2", spare, wanted)
	}
}

func TestPins(t *testing.T) {
	scratch := []v1.Volume{{VolumeSource: v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{}}}}
	for name, tc := range map[string]struct {
		edit func(*v1.Pod)
		want bool
	}{
		"a replica":         {func(*v1.Pod) {}, false},
		"no owner":          {func(p *v1.Pod) { p.OwnerReferences = nil }, true},
		"terminating":       {func(p *v1.Pod) { p.OwnerReferences, p.DeletionTimestamp = nil, &metav1.Time{} }, false},
		"do not disrupt":    {func(p *v1.Pod) { p.Annotations[doNotDisrupt] = "true" }, true},
		"not safe to evict": {func(p *v1.Pod) { p.Annotations[SafeToEvict] = "false" }, true},
		"local data":        {func(p *v1.Pod) { p.Spec.Volumes = scratch }, true},
		"safe to evict":     {func(p *v1.Pod) { p.Spec.Volumes, p.OwnerReferences, p.Annotations[SafeToEvict] = scratch, nil, "true" }, false},
		"names its node":    {func(p *v1.Pod) { p.Spec.NodeSelector = map[string]string{v1.LabelHostname: "a"} }, true},
	} {
		pod := &v1.Pod{ObjectMeta: metav1.ObjectMeta{Annotations: map[string]string{}, OwnerReferences: []metav1.OwnerReference{{Controller: new(true)}}}}
		if tc.edit(pod); Pins(pod, nil) != tc.want {
			t.Errorf("%s: pins is %v", name, !tc.want)
		}
	}
}
