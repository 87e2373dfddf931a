package balance_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/pkg/balance"
)

func inPool(name string, nodes []balance.Node) []balance.Node {
	for i := range nodes {
		nodes[i].Traits = name
	}
	return nodes
}

func reachOf(pools ...string) *balance.Reach {
	return &balance.Reach{Allows: func(traits any) bool { return slices.Contains(pools, traits.(string)) }}
}

func within(reach *balance.Reach, pod balance.Pod) balance.Pod {
	pod.Reach = reach
	return pod
}

// land places a pod, and then tells headroom where it went, as the scheduler does.
func (c *testCluster) land(pod balance.Pod) int {
	for node := range c.rank(pod).Cheapest(1, balance.Search{}) {
		c.landOn(node, pod)
		return node
	}
	c.Observe(pod)
	return -1
}

func (c *testCluster) landOn(node int, pod balance.Pod) {
	c.add(node, pod, 1)
	pod.Node = c.nodes[node].Name
	c.Observe(pod)
}

func TestNodesOutOfReachAndTheirPodsChangeNoCost(t *testing.T) {
	own, other, both := reachOf("own"), reachOf("other"), reachOf("own", "other")
	priced := 0
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 31))
		size := 2 + rng.IntN(150)
		ownNodes := func() []balance.Node { return inPool("own", randomNodes(rand.New(rand.NewPCG(seed, 32)), size)) }
		alone := newTestCluster(t, shippedPolicy(t), ownNodes())
		joined := newTestCluster(t, shippedPolicy(t), ownNodes(), inPool("other", randomNodes(rng, 1+rng.IntN(200))),
			inPool("other", nodesOf(1, 1<<40, 1<<40, 1<<40, 8)))
		randomPod := func() balance.Pod { return podOf(100<<rng.IntN(8), 200<<rng.IntN(8)) }
		for range 60 {
			stranger := within([]*balance.Reach{other, both}[rng.IntN(2)], randomPod())
			joined.landOn(size+rng.IntN(len(joined.nodes)-size), stranger)

			pod := within(own, randomPod())
			want, got := alone.rank(pod), joined.rank(pod)
			for node := range size {
				a, b := want.Explain(node), got.Explain(node)
				if math.Abs(a.Cost-b.Cost) > 1e-9*a.Cost {
					t.Fatalf("seed %d: node %d costs %+v, and without the other nodes %+v", seed, node, b, a)
				}
				if a.Headroom > 0 {
					priced++
				}
			}
			if a, b := alone.land(pod), joined.land(pod); a != b {
				t.Fatalf("seed %d: the pod went to node %d, and without the other nodes to %d", seed, b, a)
			}
		}
	}
	if priced < 1000 {
		t.Errorf("headroom had a price only %d times, too few for the test to cover it", priced)
	}
}

func TestAResourceThatIsHotForGoodDoesNotSpoilTheOthers(t *testing.T) {
	for _, tc := range []struct{ general, hot, percent int }{{10, 2, 98}, {18, 1, 90}, {40, 4, 98}, {40, 4, 85}, {30, 10, 98}, {120, 20, 95}} {
		for full := range 2 {
			hottest := func(hot int) (heat [2]float64) {
				rng := rand.New(rand.NewPCG(33, 34))
				c := newTestCluster(t, shippedPolicy(t), nodesOf(tc.general+hot, 16000, 16000))
				for node := range hot {
					c.add(tc.general+node, podOf(int64(160*tc.percent*(1-full)), int64(160*tc.percent*full)), 1)
				}
				for range 15 * tc.general {
					size := [][2]int64{{1000, 250}, {250, 1000}, {500, 250}}[rng.IntN(3)]
					c.land(podOf(size[1-full], size[full]))
				}
				return [2]float64{slices.Max(c.utilization(0)[:tc.general]), slices.Max(c.utilization(1)[:tc.general])}
			}
			if with, without := hottest(tc.hot), hottest(0); with[0] > without[0]+0.05 || with[1] > without[1]+0.05 {
				t.Errorf("%+v full of %s: the others reach %.2f, and without those nodes %.2f", tc, resourceNames[full], with, without)
			}
		}
	}
}

func TestRoomIsKeptOnlyWhereALargePodMayGo(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), inPool("small", nodesOf(2, 32000, 128000)), inPool("large", nodesOf(2, 32000, 128000)))
	c.Recall(slices.Values(slices.Repeat([]balance.Pod{within(reachOf("large"), podOf(30000, 1000))}, 4)))
	ranking := c.rank(within(reachOf("small", "large"), podOf(4000, 1000)))
	if small, large := ranking.Explain(0).Headroom, ranking.Explain(2).Headroom; small != 0 || large == 0 {
		t.Errorf("headroom is %v where the large pods may not go, and %v where they may", small, large)
	}
}

func TestAReachFollowsNodesThatChange(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), inPool("a", nodesOf(2, 1000, 1000)), inPool("b", nodesOf(1, 1000, 1000)))
	pod := within(reachOf("a"), podOf(1, 1))
	reached := func() (nodes []int) {
		for node := range c.rank(pod).Cheapest(1, balance.Search{}) {
			nodes = append(nodes, node)
		}
		slices.Sort(nodes)
		return nodes
	}
	if got := reached(); !slices.Equal(got, []int{0, 1}) {
		t.Fatalf("the pod reaches %v", got)
	}
	if c.nodes[0].Traits = "b"; c.Update(0, c.nodes[0]) {
		t.Error("Update took a change of traits")
	}
	slices.Reverse(c.nodes)
	c.nodes[0].Traits = "a"
	if c.Reset(c.nodes); !slices.Equal(reached(), []int{0, 1}) {
		t.Errorf("after a reset the pod reaches %v", reached())
	}
}

func TestMoreReachesThanViewsPriceAlike(t *testing.T) {
	rng := rand.New(rand.NewPCG(35, 36))
	nodes := randomNodes(rng, 100)
	var reaches []*balance.Reach
	for i := range nodes {
		nodes[i].Traits = i
		reaches = append(reaches, &balance.Reach{Allows: func(traits any) bool { return traits != i }})
	}
	c := newTestCluster(t, shippedPolicy(t), nodes)
	for range 300 {
		pod := within(reaches[rng.IntN(len(reaches))], podOf(100<<rng.IntN(7), 1000))
		fresh := c.Fork()
		fresh.Reset(c.nodes)
		ranking, err := fresh.Rank(pod)
		if err != nil {
			t.Fatal(err)
		}
		node := rng.IntN(len(nodes))
		if want, got := ranking.Explain(node).Cost, c.rank(pod).Explain(node).Cost; math.Abs(got-want) > 1e-6*want {
			t.Fatalf("node %d costs %g, afresh %g", node, got, want)
		}
		c.land(pod)
	}
}

func TestANodeFarHotterThanTheRestTakesNoMore(t *testing.T) {
	for _, tc := range []struct{ general, hot int }{{40, 4}, {100, 3}, {100, 20}} {
		c := newTestCluster(t, shippedPolicy(t), nodesOf(tc.general+tc.hot, 32000, 128000))
		for node := range tc.hot {
			c.add(tc.general+node, podOf(4000, 110000), 1)
		}
		for i := range 9 * tc.general {
			// The first kind has little need of what the hot nodes are short of.
			if node := c.land([]balance.Pod{podOf(3000, 2000), podOf(250, 8000)}[i%2]); node >= tc.general {
				t.Fatalf("%+v: pod %d went to a node with 86 %% of its memory taken", tc, i)
			}
		}
	}
}
