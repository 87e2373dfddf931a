package balance_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/pkg/balance"
)

// bestEffort requests nothing, and has the framework's stand-ins.
var bestEffort = balance.Pod{Usage: balance.Usage{StandIns: size(100, 200)}}

func TestPodsWithNoRequestsSpread(t *testing.T) {
	for name, pod := range map[string]balance.Pod{"stand-ins": bestEffort, "explicit zeros": podOf()} {
		c := newTestCluster(t, shippedPolicy(t), nodesOf(10, 8000, 32000, 100))
		for range 200 {
			c.place(pod)
		}
		if counts := c.podCounts(); slices.Min(counts) < 19 || slices.Max(counts) > 21 {
			t.Errorf("%s: pods on each node = %v, want 20 ± 1", name, counts)
		}
	}
}

func TestNodesFarOverFullDoNotTie(t *testing.T) {
	for name, norm := range everyNorm {
		if name == "huber" { // It is linear in hot nodes, by its definition.
			continue
		}
		// The last two are above the ceiling of Ψ's tables.
		c := newTestCluster(t, policyWith(t, norm), nodesOf(4, 1000, 2000), nodesOf(40, 64000, 128000))
		for node, pods := range []int64{11, 14, 90, 100} {
			c.add(node, bestEffort, pods)
		}
		ranking := c.rank(bestEffort)
		for node := range 3 {
			if fewer, more := ranking.Explain(node).Cost, ranking.Explain(node+1).Cost; !(fewer < more) {
				t.Errorf("%s: node %d costs %g, and the fuller node %d costs %g", name, node, fewer, node+1, more)
			}
		}
	}
}

func TestTheScarceResourceDecides(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(4, 8000, 32000, 100))
	c.add(0, podOf(4000), 1)
	for range 8 {
		c.place(podOf(100, 0, 20))
	}
	if disk := c.utilization(2); slices.Max(disk) != 0.4 {
		t.Errorf("disk = %v, want 0.4 on each node", disk)
	}
}

func TestNodesOfAllSizesFillEvenly(t *testing.T) {
	for _, each := range []int{1, 3, 10, 60} {
		c := newTestCluster(t, shippedPolicy(t), nodesOf(each, 4000, 16000), nodesOf(each, 16000, 64000), nodesOf(each, 64000, 256000))
		for range each * 84000 / 2 / 250 {
			c.place(podOf(250, 500))
		}
		if u := c.utilization(0); slices.Min(u) < 0.35 || slices.Max(u) > 0.55 {
			t.Errorf("%d of each size: CPU is from %v to %v, want 0.35 to 0.55", each, slices.Min(u), slices.Max(u))
		}
	}
}

func TestUnusableNodesLeaveTheOthersEven(t *testing.T) {
	for name, load := range map[string]int64{"empty": 0, "full": 8000} {
		for _, count := range []int{2, 300} {
			unusable := nodesOf(count, 8000, 32000)
			for i := range unusable {
				unusable[i].Requests[0].Value, unusable[i].Cordoned, unusable[i].Tainted = load, i%2 == 0, i%2 == 1
			}
			c := newTestCluster(t, shippedPolicy(t), nodesOf(6, 8000, 32000), unusable)
			for range 120 {
				c.place(podOf(200, 400))
			}
			if counts := c.podCounts()[:6]; slices.Max(counts)-slices.Min(counts) > 1 {
				t.Errorf("%d %s nodes: pods on the others = %v", count, name, counts)
			}
		}
	}
}

func TestLackingAResourceIsNoBonus(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(1, 8000, 32000, 0), nodesOf(2, 8000, 32000, 100))
	c.add(2, podOf(0, 0, 90), 1)
	ranking := c.rank(podOf(500, 500))
	if without, with := ranking.Explain(0).Cost, ranking.Explain(1).Cost; without != with {
		t.Errorf("a pod that needs no disk costs %g on the node without, %g on its twin", without, with)
	}
	if scores := c.rank(podOf(500, 500, 5)).Scores(c.all()); scores[0] >= scores[2] {
		t.Errorf("scores for a pod that needs disk = %v, want the node without one last", scores)
	}
}

func TestWeightMakesAResourceCountAsHotter(t *testing.T) {
	for weight, want := range map[float64]int{1: 1, 1.5: 0} {
		policy := shippedPolicy(t)
		policy.Resources[1].Weight = weight
		c := newTestCluster(t, policy, nodesOf(2, 1000, 1000))
		c.add(0, podOf(600, 100), 1)
		c.add(1, podOf(100, 500), 1)
		if got := c.place(podOf(50, 50)); got != want {
			t.Errorf("memory's weight %v: pod went to node %d, want %d", weight, got, want)
		}
	}
}

func TestNormsOfDifferentTypesWeighAlike(t *testing.T) {
	for name, norm := range everyNorm {
		if name == "max" { // Its two parts each take a share.
			continue
		}
		policy := shippedPolicy(t)
		policy.Resources = policy.Resources[:2]
		policy.Resources[1].Norm = norm
		c := newTestCluster(t, policy, nodesOf(200, 1000, 1000))
		for node := range c.nodes {
			c.add(node, podOf(500, 500), 1)
		}
		if share := c.rank(podOf(1, 1)).Explain(0).Resources[1].Share; math.Abs(share-0.5) > 0.05 {
			t.Errorf("%s has share %v beside the default norm, at equal utilisation", name, share)
		}
	}
}

func TestNoNodeOrPodBreaksTheArithmetic(t *testing.T) {
	extremes := []int64{math.MinInt64, -1, 0, 0, 1, 7, 1000, 1 << 40, math.MaxInt64}
	rng := rand.New(rand.NewPCG(5, 6))
	pick := func() balance.Amounts {
		amounts := size()
		for i := range amounts {
			amounts[i].Value = extremes[rng.IntN(len(extremes))]
		}
		return amounts
	}
	for name, norm := range everyNorm {
		for round := range 24 {
			policy := policyWith(t, norm)
			policy.Sharpness, policy.Headroom = []float64{0.01, balance.PaperSharpness, 16, balance.MaxSharpness}[round%4], 1
			policy.Resources[0].Weight = []float64{0.01, 1, 100}[round%3]
			policy.Resources[1].MaxNorm = 0.8
			nodes := make([]balance.Node, 1+rng.IntN(6))
			for i := range nodes {
				nodes[i] = balance.Node{Allocatable: pick(), Usage: balance.Usage{Requests: pick(), StandIns: pick()}}
			}
			c := newTestCluster(t, policy, nodes)
			for range 5 {
				c.nodes[0].Requests = pick()
				c.Update(0, c.nodes[0])
				pod := balance.Pod{Usage: balance.Usage{Requests: pick()}}
				c.Observe(pod)
				ranking := c.rank(pod)
				ranking.Shortlist(3, func(int) bool { return false })
				for node, score := range ranking.Scores(c.all()) {
					if cost := ranking.Explain(node).Cost; !(cost >= 0) || math.IsInf(cost, 0) || score < 0 || score > 100 {
						t.Fatalf("%s, round %d: cost %v and score %d for %+v on %+v", name, round, cost, score, pod, c.nodes[node])
					}
					if limits := c.Limits(); limits != nil {
						limits.Check(pod, node, c.nodes[node].Requests)
					}
				}
				if s := c.Summary(); math.IsNaN(s.Objective + s.LowerBound + s.Epsilon) {
					t.Fatalf("%s, round %d: summary %+v", name, round, s)
				}
			}
		}
	}
}
