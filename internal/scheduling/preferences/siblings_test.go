package preferences

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func tier(s *Siblings, node int) int {
	extra, _ := s.Handicap(node)
	if s.TooHot(node) {
		extra++
	}
	return extra
}

// pile places replicas as the scheduler would if each node were cooler than the
// next, whatever it took. It returns the replicas on each node.
func pile(r *testReader, replicas int) []int {
	counts := make([]int, len(r.cluster.Nodes))
	for range replicas {
		best := 0
		if s := r.read(web()).Siblings; s != nil {
			for node := range counts {
				if tier(s, node) < tier(s, best) {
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

func TestReplicasPassOverNodesThatTheyWouldMakeTheHottest(t *testing.T) {
	// Half of the nodes have none.
	for overshoot, want := range map[float64]int{0.05: 5, 0.2: 0} {
		r := newTestReader(t, strings.Repeat("a", 10))
		r.overshoot = map[int]float64{5: overshoot, 6: 1, 7: 1, 8: 1, 9: 1}
		r.count(web(), +1, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4)
		if got := slices.Index(pile(r, 1), 1); got != want {
			t.Errorf("with an overshoot of %v the replica went to node %d, want %d", overshoot, got, want)
		}
	}
}

// A filter or a preference may bar the cool node that would spread the workload.
func TestAHotNodeIsNoBetterThanOneWithASibling(t *testing.T) {
	r := newTestReader(t, "aaa")
	r.count(web(), +1, 0)
	r.overshoot = map[int]float64{1: 0.5}
	s := r.read(web()).Siblings
	if withSibling, hot, cool := tier(s, 0), tier(s, 1), tier(s, 2); hot != withSibling || cool >= hot {
		t.Errorf("the tiers are %d with a sibling, %d if hot and %d if cool", withSibling, hot, cool)
	}
}

func TestZonesCountFromTheEmptiestThatHasRoom(t *testing.T) {
	r := newTestReader(t, "aabbc")
	r.count(web(), +1, 0, 0, 2)
	r.overshoot = map[int]float64{4: math.Inf(1)}
	s := r.read(web()).Siblings
	_, inFuller := s.Handicap(1)
	_, inEmptier := s.Handicap(3)
	if inEmptier != 0 || inFuller <= 0 {
		t.Errorf("a node with no replica counts as hotter by %v in the zone with two, and by %v in the zone with one", inFuller, inEmptier)
	}
}
