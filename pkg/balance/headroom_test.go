package balance_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/pkg/balance"
)

// stranded fills equal nodes to three quarters with small pods and, now and then,
// a large one, and returns how many found no room.
func stranded(c *testCluster, small, large balance.Pod) (count int) {
	for i := range 1200 {
		pod := small
		if i%100 == 0 {
			pod = large
		}
		if c.place(pod) < 0 {
			count++
		}
	}
	return count
}

func TestHeadroomKeepsRoomForLargePods(t *testing.T) {
	for name, tc := range map[string]struct{ small, large balance.Pod }{
		"cpu":               {podOf(1000, 1000), podOf(28000, 1000)},
		"an unlisted GPU":   {podOf(100, 100, 0, 1), podOf(100, 100, 0, 28)},
		"blocked by memory": {podOf(100, 4000), podOf(1000, 112000)},
	} {
		policy := shippedPolicy(t)
		with := stranded(newTestCluster(t, policy, nodesOf(64, 32000, 128000, 0, 32)), tc.small, tc.large)
		policy.Headroom = 0
		without := stranded(newTestCluster(t, policy, nodesOf(64, 32000, 128000, 0, 32)), tc.small, tc.large)
		if with > 1 || without < 6 {
			t.Errorf("%s: %d of 12 large pods stranded with headroom, %d without", name, with, without)
		}
	}
}

func TestHeadroomKeepsCoolRoom(t *testing.T) {
	hottest := func(strength float64) float64 {
		policy := shippedPolicy(t)
		policy.Headroom = strength
		c := newTestCluster(t, policy, nodesOf(200, 64000, 64000))
		rng := rand.New(rand.NewPCG(19, 20))
		for range 2400 {
			if rng.IntN(40) == 0 {
				c.place(podOf(22000, 1000))
			} else {
				c.place(podOf(2000, 1000))
			}
		}
		return c.Summary().Objective
	}
	if with, without := hottest(1), hottest(0); with > without-0.05 {
		t.Errorf("the objective is %.3f with headroom and %.3f without", with, without)
	}
}

func TestHeadroomDoesNotFillNodesFarAboveTheMean(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(10, 16000, 64000))
	c.Recall(slices.Values(slices.Repeat([]balance.Pod{podOf(16000, 1000)}, 4)))
	for range 100 {
		c.place(podOf(500, 100))
	}
	if u := c.utilization(0); slices.Min(u) != 0 || slices.Max(u) > 0.7 {
		t.Errorf("CPU = %v, want some nodes kept free and none above 0.7", u)
	}
}

func TestOneFullNodeDoesNotLetFaintScarcityDecide(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(12, 16000, 64000))
	c.add(0, podOf(16000, 1000), 1)
	c.Observe(podOf(4000, 100))
	for range 66 {
		c.place(podOf(500, 100))
	}
	if counts := c.podCounts()[1:]; slices.Max(counts)-slices.Min(counts) > 2 {
		t.Errorf("pods on the other nodes = %v", counts)
	}
}

func TestRoomOnUnusableNodesIsNoHeadroom(t *testing.T) {
	spare := nodesOf(200, 32000, 128000)
	for i := range spare {
		spare[i].Cordoned, spare[i].Tainted = i%2 == 0, i%2 == 1
	}
	c := newTestCluster(t, shippedPolicy(t), nodesOf(64, 32000, 128000), spare)
	if count := stranded(c, podOf(1000, 1000), podOf(28000, 1000)); count > 1 {
		t.Errorf("%d large pods stranded", count)
	}
}

func TestAPodThatFitsNoNodeChangesNothing(t *testing.T) {
	run := func(impossible ...balance.Pod) (nodes []int) {
		rng := rand.New(rand.NewPCG(21, 22))
		c := newTestCluster(t, shippedPolicy(t), randomNodes(rng, 40))
		for range 100 {
			for _, pod := range impossible {
				c.Observe(pod)
			}
			nodes = append(nodes, c.place(podOf(100+rng.Int64N(4000), 1000)))
		}
		return nodes
	}
	if !slices.Equal(run(), run(podOf(32001, 1000), podOf(100, 100, 0, 1))) {
		t.Error("pods that fit nowhere moved other pods")
	}
}

func TestShapesAreBoundedAndForgotten(t *testing.T) {
	rng := rand.New(rand.NewPCG(23, 24))
	c := newTestCluster(t, shippedPolicy(t), nodesOf(4, 1<<30, 1<<30, 1<<30))
	for range 20_000 {
		c.Observe(podOf(1<<rng.IntN(30)+rng.Int64N(9), 1<<rng.IntN(30), 1<<rng.IntN(30)))
	}
	if shapes := c.Headroom().Shapes; shapes < 400 || shapes > 512 {
		t.Errorf("%d shapes after 20,000 sizes, want a full table of 512", shapes)
	}
	for range 70_000 {
		c.Observe(podOf(3, 3))
	}
	if shapes := c.Headroom().Shapes; shapes != 1 {
		t.Errorf("%d shapes when only one has come for long", shapes)
	}
}

func TestRecallKeepsARareLargePodAmongMany(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(3, 32000, 128000))
	c.add(0, podOf(8000), 1)
	c.add(1, podOf(8000), 1)
	small := podOf(6000, 100)
	if e := c.rank(small).Explain(2); e.Headroom != 0 {
		t.Fatalf("headroom is %v before any pod was seen", e.Headroom)
	}
	c.Recall(slices.Values(append([]balance.Pod{podOf(30000, 100)}, slices.Repeat([]balance.Pod{podOf(10, 10)}, 50_000)...)))
	if node := c.place(small); node == 2 {
		t.Error("a small pod took the only node with room for the large one")
	}
	fork := c.Fork()
	if fork.Reset(c.nodes); fork.Headroom() != c.Headroom() {
		t.Errorf("the fork has %+v, the original %+v", fork.Headroom(), c.Headroom())
	}
}

// scarceCluster has uneven nodes, and too little room for a size that it has seen.
func scarceCluster(t *testing.T, weight float64) *testCluster {
	policy := shippedPolicy(t)
	for i := range policy.Resources {
		policy.Resources[i].Weight = weight
	}
	c := newTestCluster(t, policy, nodesOf(16, 1000, 1000))
	for node := range c.nodes {
		c.add(node, podOf(10), int64(node))
	}
	c.Recall(slices.Values(slices.Repeat([]balance.Pod{podOf(700)}, 4)))
	return c
}

func TestWeightsScaleHeadroomAsTheyScalePsi(t *testing.T) {
	one, four := scarceCluster(t, 1).rank(podOf(400)).Explain(0), scarceCluster(t, 4).rank(podOf(400)).Explain(0)
	if a, b := one.Headroom/one.Psi, four.Headroom/four.Psi; a == 0 || math.Abs(a-b) > 1e-6*a {
		t.Errorf("headroom is %g times Ψ, and %g times when every weight is 4", a, b)
	}
}

func TestOnePodsSwingsDoNotPriceTheNext(t *testing.T) {
	c := scarceCluster(t, 1)
	want := c.rank(podOf(200)).Explain(0).Cost
	swinging := podOf(200)
	swinging.Swings = size(300)
	c.rank(swinging)
	if got := c.rank(podOf(200)).Explain(0).Cost; got != want {
		t.Errorf("the pod costs %g after one with swings, and %g before", got, want)
	}
}

// The largest size here is common, and fits on every node.
func TestHeadroomCostsNoHeatWhereRoomIsPlentiful(t *testing.T) {
	meanHottest := func(seed uint64, headroom float64) (mean float64) {
		const arrivals, measured = 1500, 500
		policy := shippedPolicy(t)
		policy.Headroom = headroom
		c := newTestCluster(t, policy, nodesOf(16, 16000), nodesOf(16, 32000), nodesOf(8, 48000))
		type placed struct {
			pod  balance.Pod
			node int
		}
		var running []placed
		rng := rand.New(rand.NewPCG(seed, 0))
		for i := range arrivals {
			for c.mean(0) > 0.55 {
				gone := rng.IntN(len(running))
				c.add(running[gone].node, running[gone].pod, -1)
				running = slices.Delete(running, gone, gone+1)
			}
			pod := podOf(500 << rng.IntN(4))
			running = append(running, placed{pod, c.place(pod)})
			if i >= arrivals-measured {
				mean += slices.Max(c.utilization(0)) / measured
			}
		}
		return mean
	}
	for seed := range uint64(3) {
		if with, without := meanHottest(seed, 1), meanHottest(seed, 0); with > without+0.01 {
			t.Errorf("seed %d: the hottest node is at %.3f, and at %.3f without headroom", seed, with, without)
		}
	}
}
