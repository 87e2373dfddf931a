package balance_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/gradstable/gradstable/pkg/balance"
	"github.com/gradstable/gradstable/pkg/norms"
)

// The tests in this file hold what a Balancer tells its caller to exact values:
// explanations, scores, searches and summaries.

// loadedWith returns nodes of 1,000 units of CPU and memory, with so much CPU taken.
func loadedWith(cpu ...int64) []balance.Node {
	nodes := nodesOf(len(cpu), 1000, 1000)
	for i := range nodes {
		nodes[i].Requests[0].Value = cpu[i]
	}
	return nodes
}

func TestAnExplanationAddsUp(t *testing.T) {
	c := newTestCluster(t, policyWith(t, everyNorm["linf"]), loadedWith(200, 100))
	pod := podOf(100, 300)
	pod.Swings = size(200)
	e := c.rank(pod).Explain(0)
	cpu, memory := e.Resources[0], e.Resources[1]
	// The swing adds 200²/1000.
	if got := []float64{cpu.Before, cpu.After, memory.Before, memory.After}; !floats.EqualApprox(got, []float64{0.2, 0.34, 0, 0.3}, 1e-12) {
		t.Errorf("the utilisations are %v", got)
	}
	if !(cpu.Psi > 0 && memory.Psi > 0) || !floats.EqualApprox([]float64{cpu.Psi + memory.Psi, e.Cost, cpu.Share + memory.Share}, []float64{e.Psi, e.Psi, 1}, 1e-12) {
		t.Errorf("the parts do not add up in %+v", e)
	}
	if idle := c.rank(podOf()).Explain(0); idle.Cost != 0 || idle.Resources[0].Psi != 0 {
		t.Errorf("a pod that asks for nothing gets %+v", idle)
	}
}

func TestACommonWeightOnlyChangesTheUnitOfPsi(t *testing.T) {
	for name, norm := range everyNorm {
		nodes, heavy := randomNodes(rand.New(rand.NewPCG(1, 2)), 12), policyWith(t, norm)
		// One resource is full on a few nodes, so that the others' second claim counts.
		nodes[0].Requests[2], nodes[1].Requests[2] = nodes[0].Allocatable[2], nodes[1].Allocatable[2]
		for i := range heavy.Resources {
			heavy.Resources[i].Weight *= 4
		}
		c, pod := newTestCluster(t, policyWith(t, norm), nodes), podOf(300, 1000, 100)
		want, got := c.rank(pod), newTestCluster(t, heavy, nodes).rank(pod)
		for node := range nodes {
			if a, b := got.Explain(node).Psi, want.Explain(node).Psi; !scalar.EqualWithinRel(a, 4*b, 1e-6) {
				t.Errorf("%s: Ψ rises by %g on node %d, and by %g at four times the weights", name, b, node, a)
			}
		}
		if a, b := got.Scores(c.all()), want.Scores(c.all()); !slices.Equal(a, b) {
			t.Errorf("%s: the scores are %v, and %v at four times the weights", name, b, a)
		}
	}
}

func TestAPointOfUtilizationCostsAboutAPointOfScore(t *testing.T) {
	c := newTestCluster(t, policyWith(t, everyNorm["linf"]), loadedWith(300, 300, 345, 405, 705))
	// Each loses a point for each rank, and 70·(1 − exp(−points/70)).
	if got, want := c.rank(podOf(1)).Scores(c.all()), []int64{100, 99, 94, 88, 66}; !slices.Equal(got, want) {
		t.Errorf("the scores are %v, want %v", got, want)
	}
	c = newTestCluster(t, policyWith(t, everyNorm["linf"]), loadedWith(make([]int64, 100)...))
	if scores := c.rank(podOf(1)).Scores(c.all()); scores[50] != 85 || scores[99] != 71 {
		t.Errorf("among 100 equal nodes the scores are %v, want rank to take 29 points in all", scores)
	}
}

func TestCheapestObeysItsSearch(t *testing.T) {
	const nodes = 40
	used := make([]int64, nodes)
	for i := range used {
		used[i] = int64(300 + 4*(i*7%nodes))
	}
	policy := policyWith(t, everyNorm["linf"])
	for i := range policy.Resources {
		policy.Resources[i].Weight = 2
	}
	c := newTestCluster(t, policy, loadedWith(used...))
	search := balance.Search{
		Among:    func(node int) bool { return node%5 != 0 },
		Handicap: func(node int) (int, float64) { return max(0, 2-node/8), 0.031 * float64(node%3) },
	}
	judge := func(node int) (tier int, heat float64) {
		tier, heat = search.Handicap(node)
		return tier, heat + float64(used[node])/1000
	}
	want := slices.DeleteFunc(c.all(), func(node int) bool { return !search.Among(node) })
	slices.SortFunc(want, func(a, b int) int {
		tierA, heatA := judge(a)
		tierB, heatB := judge(b)
		return cmp.Or(cmp.Compare(tierA, tierB), cmp.Compare(heatA, heatB))
	})
	_, least := judge(want[0])
	for _, expected := range []int{0, 2, 100} {
		var got []int
		for node, hotter := range c.rank(podOf(1)).Cheapest(expected, search) {
			got = append(got, node)
			if tier, heat := judge(node); tier > 0 && !math.IsInf(hotter, 1) || tier == 0 && !(math.Abs(hotter-(heat-least)) < 1e-3) {
				t.Errorf("node %d, of tier %d, counts as %v hotter, want %v", node, tier, hotter, heat-least)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("expecting %d: the order is %v, want %v", expected, got, want)
		}
	}
}

// Cool nodes of a worse tier come first here, and must not set the bar for the others.
func TestAWorseTierRulesNoNodeOut(t *testing.T) {
	c := newTestCluster(t, policyWith(t, everyNorm["linf"]), loadedWith(0, 0, 0, 500))
	for node := range c.rank(podOf(1)).Cheapest(1, balance.Search{Handicap: func(node int) (int, float64) { return 1 - node/3, 0 }}) {
		if node != 3 {
			t.Errorf("node %d comes first", node)
		}
		return
	}
	t.Error("no node is offered")
}

func TestNodesOutOfReachAreALastResort(t *testing.T) {
	nodes := loadedWith(0, 500, 100)
	nodes[0].Tainted = true
	c := newTestCluster(t, shippedPolicy(t), nodes)
	own := podOf(1)
	own.Reach = &balance.Reach{Allows: func(any) bool { return false }}
	for name, tc := range map[string]struct {
		pod      balance.Pod
		accepted []int
		want     []int
	}{
		"any node":           {podOf(1), []int{0, 1, 2}, []int{2, 1}},
		"the tainted one":    {podOf(1), []int{0}, []int{0}},
		"no room elsewhere":  {podOf(950), []int{0, 1, 2}, []int{0}},
		"a reach of its own": {own, []int{0, 1, 2}, nil},
	} {
		if got := c.rank(tc.pod).Shortlist(5, func(node int) bool { return slices.Contains(tc.accepted, node) }); !slices.Equal(got, tc.want) {
			t.Errorf("%s: the shortlist is %v, want %v", name, got, tc.want)
		}
	}
	if r := c.rank(podOf(900)); r.Fits(0) || r.Fits(1) || !r.Fits(2) || !c.rank(podOf(500)).Fits(1) {
		t.Error("a pod must fit only within its reach, and there to the last unit")
	}
}

func TestOnlyNewNodesAreJudgedAgain(t *testing.T) {
	c, pod, asked := newTestCluster(t, shippedPolicy(t), loadedWith(0, 0, 0)), podOf(1), 0
	pod.Reach = &balance.Reach{Allows: func(any) bool { asked++; return true }}
	c.rank(pod)
	c.Reset(append(c.nodes, balance.Node{Name: "new"}))
	if c.rank(pod); asked != 4 {
		t.Errorf("the reach was asked %d times about 4 nodes", asked)
	}
}

func TestAPodDoesNotStrandDevices(t *testing.T) {
	for name, tc := range map[string]struct {
		devices, taken int64
		pod            balance.Pod
		strands        bool
	}{
		"it leaves enough":              {4, 0, podOf(200), false},
		"it takes a device's CPU":       {4, 0, podOf(201), true},
		"the devices are taken":         {4, 4, podOf(201), false},
		"half of them could be fed":     {10, 0, podOf(201), true},
		"they are not what runs out":    {12, 0, podOf(201), false},
		"it takes what they do not use": {4, 0, podOf(0, 201), false},
	} {
		// The node with devices is the cooler one, and each device needs 200 of its CPU.
		policy := shippedPolicy(t)
		policy.Headroom = 1e-9
		with := nodesOf(1, 1000, 1000, 0, tc.devices)
		with[0].Requests[3].Value = tc.taken
		without := loadedWith(300)
		without[0].Requests[1].Value = 300
		c := newTestCluster(t, policy, with, without)
		c.Observe(podOf(400, 0, 0, 2))
		c.Observe(podOf(400, 0, 0, 2))
		r := c.rank(tc.pod)
		if scores := r.Scores(c.all()); (scores[0] < 30) != tc.strands || (r.Explain(0).Cost > r.Explain(1).Cost) != tc.strands {
			t.Errorf("%s: the scores are %v, and the costs %v and %v", name, scores, r.Explain(0).Cost, r.Explain(1).Cost)
		}
	}
}

func TestSummaryByHand(t *testing.T) {
	// The capacities are 4,000, 1,000 and 1,000, at 50, 20 and 80 %: 3,000 in all.
	nodes := slices.Concat(nodesOf(1, 4000), nodesOf(2, 1000))
	for i, used := range []int64{2000, 200, 800} {
		nodes[i].Requests[0].Value = used
	}
	l2 := math.Sqrt((0.25 + 0.04 + 0.64) / 3)
	for name, tc := range map[string]struct {
		norm        norms.Norm
		want, bound float64
	}{
		"ℓ∞":      {norms.Lp{P: math.Inf(1)}, 0.8, 0.5},
		"ℓ2":      {norms.Lp{P: 2}, l2, 3 / math.Sqrt(18*3)},
		"Top-2":   {norms.TopK{K: 2}, 0.65, 3.0 / 4 / 2},
		"ordered": {norms.Ordered{Weights: []float64{3, 1}}, 2.9 / 4, 3.0 / 1.5 / 4},
		// A layer of 3 on one node, and of 1 on all.
		"Orlicz": {norms.Orlicz{F: func(z float64) float64 { return z * z }}, l2, 3 / (3 + math.Sqrt(3)) / math.Sqrt(3)},
		"max":    {norms.Max{norms.Lp{P: math.Inf(1)}, norms.Scaled{Factor: 1.25, Norm: norms.Lp{P: 1}}}, 0.8 / 1.25, 0.5 / 1.25},
	} {
		policy := policyWith(t, always(tc.norm))
		policy.Resources[0].Weight = 2
		s := newTestCluster(t, policy, nodes).Summary()
		if r := s.Resources[0]; !floats.EqualApprox([]float64{r.Norm, r.LowerBound, s.Objective / 2, s.LowerBound / 2}, []float64{tc.want, tc.bound, tc.want, tc.bound}, 1e-9) {
			t.Errorf("%s: the summary is %+v, want %v and a bound of %v", name, s, tc.want, tc.bound)
		}
	}
}

// The root mean square of 10 and 70 % is 50 %, however the norm is written.
func TestMaxNormByHand(t *testing.T) {
	for _, norm := range []norms.Norm{norms.Lp{P: 2}, norms.Orlicz{F: func(z float64) float64 { return z * z }}, norms.Symmetric(norms.Lp{P: 2}.Value)} {
		policy := policyWith(t, everyNorm["linf"])
		policy.Resources[0].Norm, policy.Resources[0].MaxNorm = always(norm), 0.5
		c := newTestCluster(t, policy, loadedWith(100, 300))
		for request, rejected := range map[int64]bool{400: false, 401: true} {
			if v := c.Limits().Check(podOf(request), 1, c.nodes[1].Requests); (v != nil) != rejected {
				t.Errorf("%T, a request of %d: got %+v", norm, request, v)
			}
		}
	}
}

func TestNewRefusesBadPolicies(t *testing.T) {
	for name, tc := range map[string]struct {
		change func(*balance.Policy)
		valid  bool
	}{
		"the greatest sharpness": {func(p *balance.Policy) { p.Sharpness = balance.MaxSharpness }, true},
		"more than that":         {func(p *balance.Policy) { p.Sharpness = balance.MaxSharpness + 1 }, false},
		"no sharpness":           {func(p *balance.Policy) { p.Sharpness = 0 }, false},
		"negative headroom":      {func(p *balance.Policy) { p.Headroom = -1 }, false},
		"no resources":           {func(p *balance.Policy) { p.Resources = nil }, false},
		"a resource twice":       {func(p *balance.Policy) { p.Resources[1] = p.Resources[0] }, false},
		"no weight":              {func(p *balance.Policy) { p.Resources[0].Weight = 0 }, false},
		"no norm":                {func(p *balance.Policy) { p.Resources[0].Norm = nil }, false},
		"a bad norm":             {func(p *balance.Policy) { p.Resources[0].Norm = always(norms.TopK{}) }, false},
	} {
		policy := shippedPolicy(t)
		tc.change(&policy)
		if _, err := balance.New(policy); (err == nil) != tc.valid {
			t.Errorf("%s: the error is %v", name, err)
		}
	}
}

// Under ℓ∞, on many nodes, both of a resource's claims are its part of the softmax.
func TestSharesOfResourcesWithDifferentWeights(t *testing.T) {
	policy, nodes := policyWith(t, everyNorm["linf"]), loadedWith(slices.Repeat([]int64{600, 500}, 100)...)
	policy.Resources[0].Weight, policy.Resources[1].Weight = 1, 2
	// Only half of the nodes have CPU, which must not count against it.
	nodes = append(nodes, nodesOf(len(nodes), 0, 1000)...)
	for i := range nodes {
		nodes[i].Requests[1].Value = 250
	}
	c := newTestCluster(t, policy, nodes)
	epsilon := c.Summary().Epsilon
	want := (math.Exp(0.1*epsilon) + 1) / 2
	if parts := c.rank(podOf(1)).Explain(0).Resources; !scalar.EqualWithinRel(parts[0].Share/parts[1].Share, want, 0.01) {
		t.Errorf("the shares are in the ratio %v, want %v", parts[0].Share/parts[1].Share, want)
	}
}

func TestOfEqualNodesTheOneWithFewestPodsComesFirst(t *testing.T) {
	nodes := loadedWith(make([]int64, 10)...)
	for i := range nodes {
		nodes[i].Pods = len(nodes) - i
	}
	c := newTestCluster(t, policyWith(t, everyNorm["linf"]), nodes)
	if node := c.place(podOf(100)); node != len(nodes)-1 {
		t.Errorf("the pod went to node %d", node)
	}
}

func TestWhatEveryNodeHasIsNoDevice(t *testing.T) {
	policy, nodes := shippedPolicy(t), nodesOf(2, 1000, 1000, 0, 4)
	policy.Headroom = 1e-9
	nodes[1].Requests = size(300, 0, 0, 4)
	c := newTestCluster(t, policy, nodes)
	c.Observe(podOf(200, 0, 0, 1))
	if node := c.place(podOf(300)); node != 0 {
		t.Errorf("the pod went to node %d, the hotter", node)
	}
}

func TestTheRarestShapeMakesWay(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), nodesOf(1, 1<<40, 1<<40))
	c.add(0, podOf(1), 1)
	// The only shape with no slot left is also the only one that is seen just once.
	c.Observe(podOf(1 << 40))
	if state := c.Headroom(); state.Pressure != 1 {
		t.Fatalf("the state is %+v", state)
	}
	for i := range 512 {
		c.Observe(podOf(1<<(i%25), 1<<(i/25)))
		c.Observe(podOf(1<<(i%25), 1<<(i/25)))
	}
	c.Observe(podOf(1 << 41)) // which fits no node, and so takes no place
	if state := c.Headroom(); state.Shapes != 512 || state.Pressure > 0.01 {
		t.Errorf("the state is %+v, want a full table of shapes with room", state)
	}
}

func TestACommonResourceIsFollowedAmongManyRareOnes(t *testing.T) {
	nodes := nodesOf(2, 1000, 1000, 0, 1)
	for i := range 100 {
		nodes[0].Allocatable = append(nodes[0].Allocatable, balance.Amount{Resource: fmt.Sprint("a.example.com/", i), Value: 1})
	}
	if newTestCluster(t, shippedPolicy(t), nodes).rank(podOf(1, 1, 0, 2)).Fits(1) {
		t.Error("two GPUs fit on a node with one")
	}
}

func TestAPodExactlyAtTheLimitIsNotHopeless(t *testing.T) {
	policy := shippedPolicy(t)
	policy.Resources[0].MaxUtilization = 0.3
	if v := newTestCluster(t, policy, loadedWith(1)).Limits().Check(podOf(300), 0, size(1)); v == nil || v.Hopeless {
		t.Errorf("got %+v, want a violation that preemption could mend", v)
	}
}

func TestHeatCountsFromTheFirstNodeOffered(t *testing.T) {
	var heats []float64
	for _, heat := range newTestCluster(t, policyWith(t, everyNorm["linf"]), loadedWith(100, 200, 300)).rank(podOf(1)).Cheapest(3, balance.Search{}) {
		heats = append(heats, heat)
	}
	if !floats.EqualApprox(heats, []float64{0, 0.1, 0.2}, 1e-3) {
		t.Errorf("the nodes count as %v hotter", heats)
	}
}

func TestANodeThatIsCordonedAfterAResetIsOutOfReach(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), loadedWith(0, 0))
	c.rank(podOf(1))
	c.Reset(c.nodes)
	c.nodes[0].Cordoned = true
	if c.Update(0, c.nodes[0]); c.rank(podOf(1)).Fits(0) {
		t.Error("the pod still fits")
	}
}

func TestSlotsFollowUpdates(t *testing.T) {
	c := newTestCluster(t, shippedPolicy(t), loadedWith(0, 0, 0))
	c.Observe(podOf(300))
	c.Headroom()
	c.add(0, podOf(300), 1)
	fork := c.Fork()
	if fork.Reset(c.nodes); c.Headroom() != fork.Headroom() {
		t.Errorf("the state is %+v, and %+v afresh", c.Headroom(), fork.Headroom())
	}
}

// The same norm, written in two ways, has about the same price.
func TestEqualNormsPriceAlike(t *testing.T) {
	square, lInf := norms.Orlicz{F: func(z float64) float64 { return z * z }}, norms.Lp{P: math.Inf(1)}
	beside := func(norm norms.Norm) norms.Norm { return norms.Max{lInf, norms.Scaled{Factor: 0.8, Norm: norm}} }
	nodes := randomNodes(rand.New(rand.NewPCG(3, 4)), 12)
	psi := func(norm norms.Norm, node int) float64 {
		return newTestCluster(t, policyWith(t, always(norm)), nodes).rank(podOf(100, 100)).Explain(node).Psi
	}
	for _, pair := range [][2]norms.Norm{{square, norms.Lp{P: 2}}, {beside(square), beside(norms.Lp{P: 2})}} {
		for node := range nodes {
			if got, want := psi(pair[0], node), psi(pair[1], node); !scalar.EqualWithinRel(got, want, 1e-3) {
				t.Errorf("%T: node %d costs %g with an Orlicz norm, and %g with ℓ2", pair[0], node, got, want)
			}
		}
	}
}
