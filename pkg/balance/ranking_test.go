package balance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/balance"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// definedRises returns ΔΨ for a pod on each node, as docs/how-it-works.md defines it.
// It asks the Balancer nothing, and evaluates each smoothing in full, with no tables.
func definedRises(t *testing.T, c *testCluster, norm norms.Norm, pod balance.Pod) []float64 {
	const resources, sharpness, leastEstimate = 3, 16, 0.3
	estimate := leastEstimate
	for estimate < max(c.mean(0), c.mean(1), c.mean(2)) {
		estimate *= 1.1
	}
	epsilon, full := sharpness/estimate, slices.Repeat([]float64{1}, len(c.nodes))
	psi, err := gradstable.New(norm, len(full), epsilon/norm.Value(full), 0.9)
	if err != nil {
		t.Fatal(err)
	}
	// term is ε times one resource's smoothing, which reads u when all nodes are at u.
	atZero, atOne := psi.Value(make([]float64, len(full))), psi.Value(full)
	term := func(resource, node int, utilization float64) float64 {
		x := c.utilization(resource)
		x[node] = utilization
		return epsilon * (psi.Value(x) - atZero) / (atOne - atZero)
	}

	// A resource has the larger of two says: by its term, and by a node at its mean.
	var terms, ordinary, shares [resources]float64
	for r := range resources {
		u, mean, step := c.utilization(r), c.mean(r), 0.1/epsilon
		coolest := floats.MinIdx(u)
		slope := (term(r, coolest, mean+step) - term(r, coolest, mean)) / (epsilon * step)
		terms[r], ordinary[r] = term(r, 0, u[0]), epsilon*mean-math.Log(slope)
	}
	for r := range resources {
		shares[r] = math.Exp(max(terms[r]-floats.LogSumExp(terms[:]), ordinary[r]-floats.LogSumExp(ordinary[:])))
	}

	_, neverLevelsOff := norm.(norms.Lp)
	rises := make([]float64, len(c.nodes))
	for node, n := range c.nodes {
		for r := range resources {
			before := c.utilization(r)[node]
			after := before + float64(pod.Requests[r].Value)/float64(n.Allocatable[r].Value)
			rise := shares[r] / floats.Sum(shares[:]) * math.Expm1(term(r, node, after)-terms[r])
			if !neverLevelsOff {
				rise *= math.Exp(epsilon / 4 * max(before-max(c.mean(r), leastEstimate), 0))
			}
			rises[node] += rise
		}
		rises[node] = math.Log1p(rises[node]) / epsilon
	}
	return rises
}

// Costs may be off by 3 %: Top-k's marginals, and so its shares, are good to 1 %.
func TestTheNodeChosenIsTheArgminOfPsi(t *testing.T) {
	const tolerance = 0.03
	for _, name := range []string{"linf", "l2", "l7", "top4", "ordered"} {
		rng := rand.New(rand.NewPCG(7, 8))
		c := newTestCluster(t, policyWith(t, everyNorm[name]), randomNodes(rng, 16))
		for range 15 {
			pod := podOf(1+rng.Int64N(2000), 1+rng.Int64N(6000), rng.Int64N(9000))
			rises := definedRises(t, c, everyNorm[name](len(c.nodes)), pod)
			for node, want := range rises {
				if got := c.rank(pod).Explain(node).Psi; math.Abs(got-want) > tolerance*want {
					t.Errorf("%s: ΔΨ on node %d = %g, want %g", name, node, got, want)
				}
			}
			if node := c.place(pod); rises[node] > (1+tolerance)*slices.Min(rises) {
				t.Errorf("%s: node %d raises Ψ by %g, the best by %g", name, node, rises[node], slices.Min(rises))
			}
		}
	}
}

func TestUpdatesEndWhereAFreshStartWould(t *testing.T) {
	for name, norm := range everyNorm {
		rng := rand.New(rand.NewPCG(9, 10))
		c := newTestCluster(t, policyWith(t, norm), randomNodes(rng, 30))
		pod, added := podOf(300, 1000, 2000), make([]int64, len(c.nodes))
		for step := range 5000 {
			node, count := rng.IntN(len(c.nodes)), rng.Int64N(8)
			c.add(node, pod, count-added[node])
			if added[node] = count; step%500 == 0 {
				c.rank(pod)
			}
		}
		got, want := c.rank(pod), newTestCluster(t, policyWith(t, norm), c.nodes).rank(pod)
		tolerance := 1e-9
		if name == "huber" || name == "exp" { // These solve for their norm only now and then.
			tolerance = 0.15
		}
		for node := range c.nodes {
			if a, b := got.Explain(node).Cost, want.Explain(node).Cost; !(math.Abs(a-b) <= tolerance*b) {
				t.Errorf("%s: node %d costs %g, afresh %g", name, node, a, b)
			}
		}
	}
}

func TestUpdateRefusesAnotherNode(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(2, 1000, 1000))
	for name, change := range map[string]func(*balance.Node){
		"name":         func(n *balance.Node) { n.Name = "other" },
		"group":        func(n *balance.Node) { n.Group = "other" },
		"capacity":     func(n *balance.Node) { n.Allocatable = size(1000, 999) },
		"new resource": func(n *balance.Node) { n.Allocatable = size(1000, 1000, 0, 1) },
	} {
		node := c.nodes[0]
		if change(&node); c.Update(0, node) {
			t.Errorf("Update took a change of %s", name)
		}
	}
}

func TestShortlistHoldsTheCheapestOfEachGroup(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 12))
	nodes := randomNodes(rng, 300)
	for i := range nodes {
		nodes[i].Group = fmt.Sprint(i % 3)
	}
	c := newTestCluster(t, shippedPolicy(t), nodes)
	for round := range 200 {
		pod := podOf(1+rng.Int64N(1+rng.Int64N(16000)), 1+rng.Int64N(4000))
		c.Observe(pod)
		ranking, all := c.rank(pod), c.all()
		every := []int{1, 2, 40, 1000}[round%4]
		accept := func(node int) bool { return node%every == every-1 }
		got := ranking.Shortlist(12, accept)

		ranking.Sort(all)
		var want []int
		for group := range 3 {
			usable := slices.DeleteFunc(slices.Clone(all), func(node int) bool {
				n := c.nodes[node]
				return node%3 != group || !accept(node) || n.Requests[0].Value+pod.Requests[0].Value > n.Allocatable[0].Value ||
					n.Requests[1].Value+pod.Requests[1].Value > n.Allocatable[1].Value
			})
			want = append(want, usable[:min(len(usable), 4)]...)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("round %d: shortlist = %v, want %v", round, got, want)
		}
		if len(got) > 0 {
			c.add(got[0], pod, 1)
		}
	}
}

func TestScoresFollowCostsAndSingleOutTheBest(t *testing.T) {
	for name, nodes := range map[string][]balance.Node{
		"mixed": randomNodes(rand.New(rand.NewPCG(13, 14)), 200),
		"equal": nodesOf(200, 1000, 1000),
	} {
		c := newTestCluster(t, shippedPolicy(t), nodes)
		ranking, order := c.rank(podOf(100, 100)), c.all()
		ranking.Sort(order)
		scores := ranking.Scores(order)
		if scores[0] != 100 || scores[1] == 100 || !slices.IsSortedFunc(scores, func(a, b int64) int { return int(b - a) }) {
			t.Errorf("%s: scores from the cheapest node on = %v", name, scores)
		}
	}
}

func TestRankingAllocatesNothingForEachNode(t *testing.T) {
	allocations := func(nodes int) float64 {
		c := newTestCluster(t, shippedPolicy(t), randomNodes(rand.New(rand.NewPCG(1, 1)), nodes))
		c.Observe(podOf(6000, 20000))
		return testing.AllocsPerRun(50, func() { c.place(podOf(100, 200, 300)) })
	}
	if small, large := allocations(500), allocations(5000); large > small {
		t.Errorf("a pod allocates %v times among 5,000 nodes, and %v times among 500", large, small)
	}
}

func TestNoPlacementBeatsTheLowerBound(t *testing.T) {
	for name, norm := range everyNorm {
		rng := rand.New(rand.NewPCG(15, 16))
		for range 50 {
			nodes := randomNodes(rng, 12)
			// A few giants that take all the load can bring a norm below the mean.
			giant := nodesOf(1, 8000<<rng.IntN(12), 1, 1)
			giant[0].Requests[0].Value = giant[0].Allocatable[0].Value * 9 / 10
			s := newTestCluster(t, policyWith(t, norm), nodes, giant).Summary()
			for _, r := range s.Resources {
				if !(r.LowerBound > 0 && r.LowerBound <= r.Norm+1e-12 && r.Norm <= s.Objective) {
					t.Fatalf("%s: %+v in %+v", name, r, s)
				}
			}
		}
		even := newTestCluster(t, policyWith(t, norm), nodesOf(12, 1000))
		for node := range even.nodes {
			even.add(node, podOf(400), 1)
		}
		if s := even.Summary(); math.Abs(s.Objective-0.4) > 1e-9 || math.Abs(s.LowerBound-0.4) > 1e-9 {
			t.Errorf("%s: equal nodes at 40 %% give %+v", name, s)
		}
	}
}

// ΔΨ grows slowly on the hottest node, so a handicap that multiplied it would weigh far too much there.
func TestAHandicapWeighsTheSameOnTheHottestNode(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(1, 2000, 64000), nodesOf(2, 16000, 64000))
	c.add(0, podOf(1100, 100), 1)
	c.add(1, podOf(8000, 100), 1)
	// The pod would take node 0 to 85 %, and node 1 to 54 %.
	for heat, want := range map[float64]int{0.2: 1, 0.4: 0} {
		nodes := []int{0, 1}
		c.rank(podOf(600, 100)).SortBy(nodes, balance.Search{Handicap: func(node int) (int, float64) { return 0, heat * float64(node) }})
		if nodes[0] != want {
			t.Errorf("with node 1 hotter by %v, node %d comes first", heat, nodes[0])
		}
	}
}
