package balance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/pkg/balance"
)

// drain places pods in order, and returns how many found no room. With
// announce, all are expected from the start.
func (c *testCluster) drain(announce bool, pods ...[]balance.Pod) (stranded int) {
	queue := slices.Concat(pods...)
	for i, pod := range queue {
		if announce {
			c.Expect(fmt.Sprint(i), balance.Expected{Pod: pod, Count: 1})
		}
	}
	for i, pod := range queue {
		c.Expect(fmt.Sprint(i), balance.Expected{})
		if c.land(pod) < 0 {
			stranded++
		}
	}
	return stranded
}

func times(count int, pod balance.Pod) []balance.Pod { return slices.Repeat([]balance.Pod{pod}, count) }

func TestRoomIsBookedForPodsThatAreSureToCome(t *testing.T) {
	anywhere, inB := reachOf("a", "b"), reachOf("b")
	for name, last := range map[string][]balance.Pod{
		"large pods":            times(3, within(anywhere, podOf(14000, 1000))),
		"many that need a pool": times(120, within(inB, podOf(500, 500))),
		"pods with devices":     times(8, within(anywhere, podOf(7000, 1000, 0, 1))),
	} {
		stranded := func(announce bool) int {
			c := newTestCluster(t, shippedPolicy(t), inPool("a", nodesOf(6, 16000, 64000)), inPool("b", nodesOf(4, 16000, 64000, 0, 2)))
			return c.drain(announce, times(90, within(anywhere, podOf(1000, 1000))), last)
		}
		if with, without := stranded(true), stranded(false); with > 0 || without == 0 {
			t.Errorf("%s: %d are stranded if they are announced, and %d if not", name, with, without)
		}
	}
}

func TestBookedRoomIsALastResort(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(2, 4000, 4000))
	c.Expect("large", balance.Expected{Pod: podOf(4000, 100), Count: 1})
	for i := range 8 {
		if c.land(podOf(1000, 100)) < 0 {
			t.Fatalf("pod %d has to wait", i)
		}
		if counts := c.podCounts(); i < 4 && slices.Min(counts) > 0 {
			t.Fatalf("pod %d took the booked room: %v", i, counts)
		}
	}
}

func TestABookingMovesWhenItsRoomIsTaken(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(3, 4000, 4000))
	c.Expect("large", balance.Expected{Pod: podOf(3500, 100), Count: 1})
	booked := func() int {
		order := c.all()
		c.rank(podOf(1000, 100)).Sort(order)
		return order[len(order)-1]
	}
	first := booked()
	c.add(first, podOf(1000, 100), 1) // by another scheduler
	if booked() == first {
		t.Error("the booking stays on a node that has no room for it")
	}
}

func TestWhatCannotOrWillNotComeMovesNoPod(t *testing.T) {
	run := func(announce func(c *testCluster)) (nodes []int) {
		rng := rand.New(rand.NewPCG(41, 42))
		c := newTestCluster(t, shippedPolicy(t), randomNodes(rng, 20))
		announce(c)
		for range 40 {
			nodes = append(nodes, c.land(podOf(100+rng.Int64N(900), 1000)))
		}
		return nodes
	}
	want := run(func(*testCluster) {})
	for name, announce := range map[string]func(c *testCluster){
		"too large": func(c *testCluster) {
			c.Expect("a", balance.Expected{Pod: podOf(33000), Count: 1})
			c.SetPossible([]balance.Pod{podOf(math.MaxInt64)})
		},
		"too many": func(c *testCluster) { c.Expect("a", balance.Expected{Pod: podOf(4000), Count: math.MaxInt32}) },
		"a backlog": func(c *testCluster) {
			for i := range 500 {
				c.Expect(fmt.Sprint(i), balance.Expected{Pod: podOf(4000), Count: 1})
			}
		},
		"withdrawn": func(c *testCluster) {
			c.Expect("a", balance.Expected{Pod: podOf(6000), Count: 5})
			c.rank(podOf(1, 1))
			c.Expect("a", balance.Expected{})
		},
	} {
		if !slices.Equal(run(announce), want) {
			t.Errorf("%s: the pods went elsewhere", name)
		}
	}
}

func TestRoomIsKeptForAPodThatMayCome(t *testing.T) {
	for _, nodes := range []int{4, 10, 60} {
		large := podOf(14000, 1000)
		stranded := func(possible ...balance.Pod) int {
			c := newTestCluster(t, shippedPolicy(t), nodesOf(nodes, 16000, 64000))
			c.SetPossible(possible)
			return c.drain(false, times(16*nodes, podOf(500, 1000)), times(1, large))
		}
		if with, without := stranded(large), stranded(); with != 0 || without != 1 {
			t.Errorf("%d nodes: %d pods are stranded if the large one is known, and %d if not", nodes, with, without)
		}
	}
}

// bookedOn returns the percentage of each node's CPU that is booked, once a tiny pod has come. No pod runs.
func (c *testCluster) bookedOn() (percent []int) {
	ranking := c.rank(podOf(1, 1))
	for _, node := range c.all() {
		percent = append(percent, int(math.Round(100*ranking.Explain(node).Resources[0].Before)))
	}
	return percent
}

func TestSmallPodsAreBookedOnlyInABurst(t *testing.T) {
	for count, want := range map[int][]int{1: {0, 0}, 10: {5, 5}} {
		c := newTestCluster(t, shippedPolicy(t), nodesOf(2, 10000, 10000))
		c.Expect("small", balance.Expected{Pod: podOf(100, 100), Count: count})
		if got := c.bookedOn(); !slices.Equal(got, want) {
			t.Errorf("for %d pods, %v %% is booked, want %v", count, got, want)
		}
	}
}

// inTurn guesses that pods take some nodes in this order, as far as they fit.
func inTurn(nodes ...int) func(*balance.Ranking, []int) balance.Search {
	return func(r *balance.Ranking, booked []int) balance.Search {
		next := nodes[len(booked)]
		return balance.Search{Among: func(node int) bool { return node == next && r.FitsBesideBookings(node) }}
	}
}

func TestBookingsFollowTheGuessAndEndInTheirOrder(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(3, 10000, 10000))
	for i, want := range [][]int{{10, 0, 20}, {10, 0, 10}, {10, 0, 0}, {0, 0, 0}} {
		c.Expect("web", balance.Expected{Pod: podOf(1000, 100), Count: 3 - i, Guess: inTurn(2, 2, 0)})
		if got := c.bookedOn(); !slices.Equal(got, want) {
			t.Errorf("once %d pods have come, %v %% is booked, want %v", i, got, want)
		}
	}
}

func TestPodsThatMustSpreadAreBookedBeforeLargerOnes(t *testing.T) {
	for strict, want := range map[bool]int{false: 70, true: 40} {
		c := newTestCluster(t, shippedPolicy(t), nodesOf(2, 10000, 10000))
		c.Expect("large", balance.Expected{Pod: podOf(7000, 100), Count: 1, Guess: inTurn(0)})
		c.Expect("spread", balance.Expected{Pod: podOf(4000, 100), Count: 1, Guess: inTurn(0), Strict: strict})
		if got := c.bookedOn()[0]; got != want {
			t.Errorf("strict %v: %d %% is booked of the node that both want, want %d", strict, got, want)
		}
	}
}

func TestBookingsAreBounded(t *testing.T) {
	for name, tc := range map[string]struct {
		reach     *balance.Reach
		workloads int
	}{"a workload that needs a pool": {reachOf("b"), 1}, "a burst of several": {reachOf("a", "b"), 3}} {
		c := newTestCluster(t, shippedPolicy(t), inPool("a", nodesOf(5, 100000, 100000)), inPool("b", nodesOf(100, 100000, 100000)))
		bookings := 0
		count := func(*balance.Ranking, []int) balance.Search {
			bookings++
			return balance.Search{}
		}
		for i := range tc.workloads {
			c.Expect(fmt.Sprint(i), balance.Expected{Pod: within(tc.reach, podOf(100, 100)), Count: 3000, Guess: count})
		}
		for range 100 {
			c.rank(podOf(1, 1))
		}
		if bookings != 1024 {
			t.Errorf("%s: %d pods are booked", name, bookings)
		}
	}
}
