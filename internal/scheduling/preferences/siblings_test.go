package preferences

import (
	"slices"
	"strings"
	"testing"
)

// pile places replicas as the scheduler would if each node were cooler than the
// next, whatever it took. It returns the replicas on each node.
func pile(r *testReader, replicas int) []int {
	counts := make([]int, len(r.cluster.Nodes))
	for range replicas {
		best := 0
		if s := r.read(web()).Siblings; s != nil {
			for node := range counts {
				tier, _ := s.Handicap(node)
				if bestTier, _ := s.Handicap(best); tier < bestTier {
					best = node
				}
			}
		}
		r.count(web(), +1, best)
		counts[best]++
	}
	return counts
}

func TestHeatMayPileReplicasOnlySoFar(t *testing.T) {
	for _, tc := range []struct{ nodes, replicas, most, used int }{
		{nodes: 10, replicas: 3, most: 1, used: 3},
		{nodes: 10, replicas: 20, most: 3, used: 8},    // one above an even share
		{nodes: 40, replicas: 200, most: 10, used: 32}, // a twentieth
	} {
		counts := pile(newTestReader(t, strings.Repeat("a", tc.nodes)), tc.replicas)
		used := slices.DeleteFunc(slices.Clone(counts), func(n int) bool { return n == 0 })
		if slices.Max(counts) != tc.most || len(used) != tc.used {
			t.Errorf("%+v: the replicas are %v", tc, counts)
		}
	}
}

func TestZonesCountFromTheEmptiestThatHasRoom(t *testing.T) {
	r := newTestReader(t, "aabbc")
	r.count(web(), +1, 0, 0, 2)
	s := r.Read(web().Obj(), r.cluster, func(node int) bool { return node != 4 }).Siblings
	_, inFuller := s.Handicap(1)
	_, inEmptier := s.Handicap(3)
	if inEmptier != 0 || inFuller <= 0 {
		t.Errorf("a node with no replica counts as hotter by %v in the zone with two, and by %v in the zone with one", inFuller, inEmptier)
	}
}
