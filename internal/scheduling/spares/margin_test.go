package spares

import (
	"fmt"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/pkg/balance"
)

// zoned is the zone and the load of a node that holds 1000 of each resource.
type zoned struct {
	zone              string
	cpu, memory, pods int64
}

func evenly(nodes int, cpu int64) []zoned {
	return slices.Repeat([]zoned{{cpu: cpu / int64(nodes), pods: 10}}, nodes)
}

// survey returns how many of some nodes are spare under a target of 80 %, and how many more each zone asks for.
func survey(t *testing.T, nodes ...zoned) (spare int, missing map[string]int) {
	t.Helper()
	withPods := func(cpu, memory, pods int64) balance.Amounts {
		return append(amounts(cpu, memory), balance.Amount{Resource: "pods", Value: pods})
	}
	var states []Node
	for i, z := range nodes {
		states = append(states, loaded(fmt.Sprint(i), z.cpu, z.memory, func(n *Node) {
			n.Allocatable, n.Requests = withPods(1000, 1000, 1000), withPods(z.cpu, z.memory, z.pods)
			n.Traits.(*v1.Node).Labels = map[string]string{v1.LabelTopologyZone: z.zone}
		}))
	}
	f := fleetUnder(t, "consolidate: {target: 80%, requestNodes: Pods}", states)
	reaches := [][]bool{slices.Repeat([]bool{true}, len(nodes))}
	names, _ := f.Count(reaches)
	missing = map[string]int{}
	for _, pool := range f.Pools([]*v1.Pod{{}}, reaches) {
		if pool.Missing > 0 {
			missing[pool.Zone] = pool.Missing
		}
	}
	return len(names), missing
}

func TestAPoolNeverAsksForANodeThatItGaveUp(t *testing.T) {
	for _, nodes := range []int{2, 4, 10, 60} {
		gaveUp, asked := false, false
		for each := int64(100); each <= 900; each += 5 {
			load := each * int64(nodes)
			spare, missing := survey(t, evenly(nodes, load)...)
			gaveUp, asked = gaveUp || spare > 0, asked || len(missing) > 0
			if asks := len(missing) > 0; asks != (each > 760) {
				t.Errorf("%d nodes at %d each ask for %v", nodes, each, missing)
			}
			if _, missing := survey(t, evenly(nodes-spare, load+load/20)...); spare > 0 && len(missing) > 0 {
				t.Errorf("of %d nodes at %d each, %d are given up, and a twentieth more asks for %v", nodes, each, spare, missing)
			}
		}
		if !gaveUp || !asked {
			t.Errorf("%d nodes: one was given up is %v, and one was asked for is %v", nodes, gaveUp, asked)
		}
	}
}

func TestWhichZonesAskForANode(t *testing.T) {
	times := func(count int, n zoned) []zoned { return slices.Repeat([]zoned{n}, count) }
	for name, tc := range map[string]struct {
		nodes []zoned
		want  string
	}{
		"a full zone beside a cool one":     {slices.Concat(times(4, zoned{"a", 780, 0, 10}), times(4, zoned{"b", 300, 0, 10})), "map[a:1]"},
		"the only zone is not named":        {times(4, zoned{"a", 780, 0, 10}), "map[:1]"},
		"each is full of another resource":  {slices.Concat(times(2, zoned{"a", 780, 100, 10}), times(2, zoned{"a", 100, 780, 10})), "map[:1]"},
		"an empty node is still asked for":  {append(times(4, zoned{"a", 780, 0, 10}), zoned{zone: "a"}), "map[:1]"},
		"the margin is there":               {times(4, zoned{"a", 750, 0, 10}), "map[]"},
		"databases that have a node apiece": {times(4, zoned{"a", 900, 900, 1}), "map[]"},
	} {
		if _, missing := survey(t, tc.nodes...); fmt.Sprint(missing) != tc.want {
			t.Errorf("%s: got %v, want %s", name, missing, tc.want)
		}
	}
}

func TestAFullZoneSparesNoNodeForTheRoomInAnother(t *testing.T) {
	// Zone a has the emptiest node, but would then ask for it back.
	spare, _ := survey(t, zoned{"a", 700, 0, 10}, zoned{"a", 100, 0, 10}, zoned{"b", 400, 0, 10}, zoned{"b", 400, 0, 10})
	if spare != 0 {
		t.Errorf("%d nodes are spare", spare)
	}
}
