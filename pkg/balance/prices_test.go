package balance

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/norms"
)

// The tests in this file work each part of a node's cost out by hand, on nodes of
// 1,000 units of CPU under ℓ∞. They name the constants, and so survive tuning.

const handSharpness = 3

func cpu(amount int64) Usage { return Usage{Requests: Amounts{{"cpu", amount}}} }

// handCluster is a Balancer with its nodes, whose rows are their indices.
type handCluster struct {
	*Balancer
	t     *testing.T
	nodes []Node
}

func newHandCluster(t *testing.T, weight, strength float64, used ...int64) *handCluster {
	t.Helper()
	lInf := func(int) norms.Norm { return norms.Lp{P: math.Inf(1)} }
	b, err := New(Policy{Resources: []Resource{{Name: "cpu", Norm: lInf, Weight: weight}}, Sharpness: handSharpness, Headroom: strength})
	if err != nil {
		t.Fatal(err)
	}
	c := &handCluster{Balancer: b, t: t}
	for i, amount := range used {
		c.nodes = append(c.nodes, Node{Name: fmt.Sprintf("%04d", i), Allocatable: cpu(1000).Requests, Usage: cpu(amount)})
	}
	c.Reset(c.nodes)
	return c
}

func (c *handCluster) see(amount int64, times int) {
	for range times {
		c.Observe(Pod{Usage: cpu(amount)})
	}
}

func (c *handCluster) set(node int, amount int64) {
	c.nodes[node].Usage = cpu(amount)
	c.Update(node, c.nodes[node])
}

func (c *handCluster) rank(amount int64) *Ranking {
	c.t.Helper()
	r, err := c.Rank(Pod{Usage: cpu(amount)})
	if err != nil {
		c.t.Fatal(err)
	}
	return r
}

// psi returns the softmax of the utilisations with an amount added to a node, for a weight of 1.
func (c *handCluster) psi(node int, amount int64) float64 {
	epsilon, x := c.Summary().Epsilon, make([]float64, len(c.nodes))
	for i, n := range c.nodes {
		x[i] = epsilon * float64(n.Requests.Of("cpu")) / 1000
	}
	x[node] += epsilon * float64(amount) / 1000
	return floats.LogSumExp(x) / epsilon
}

func (c *handCluster) rise(node int, amount int64) float64 {
	return c.psi(node, amount) - c.psi(node, 0)
}

func expectWithin(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

// ramp returns n loads that rise from 0 by step.
func ramp(n int, step int64) (used []int64) {
	for i := range int64(n) {
		used = append(used, i*step)
	}
	return used
}

func TestEstimateIsTheMeanRoundedUp(t *testing.T) {
	for _, used := range []int64{0, 290, 310, 500, 950} {
		mean, estimate := 2*max(float64(used)/1000, leastEstimate), handSharpness/newHandCluster(t, 2, 0, used, used).Summary().Epsilon
		if !(mean <= estimate*(1+1e-12) && estimate < mean*estimateStep) {
			t.Errorf("at %d of 1000 and a weight of 2, the estimate is %v", used, estimate)
		}
	}
}

func TestSlotCostByHand(t *testing.T) {
	const strength = 0.5
	c := newHandCluster(t, 1, strength, 0, 0, 500, 500)
	c.see(600, 1)
	// Two slots are left, for the one pod that is expected.
	price := strength * slotPrice * math.Exp(-2) * 0.6
	for _, tc := range []struct {
		node   int
		amount int64
		slots  float64
	}{{0, 400, 0}, {0, 401, 1}, {2, 10, 0}, {2, 200, 0}, {2, 500, 0}} {
		r := c.rank(tc.amount)
		above := float64(c.nodes[tc.node].Requests.Of("cpu")+tc.amount)/1000 - leastEstimate
		overheat := min(max(above-outlying, 0)/outlying, 1)
		expectWithin(t, fmt.Sprintf("headroom for %+v", tc), r.Explain(tc.node).Headroom, price*(tc.slots+overheat)*r.potential.exchange, 1e-9)
	}
	for node, want := range []Headroom{{1, 1, math.Exp(-1)}, {1, 0, 1}} {
		if c.set(node, 500); c.Headroom() != want {
			t.Errorf("with %d slots gone the state is %+v, want %+v", node+1, c.Headroom(), want)
		}
	}
	if c.set(3, 0); c.Headroom() != (Headroom{1, 1, math.Exp(-1)}) {
		t.Errorf("with a slot free again the state is %+v", c.Headroom())
	}
}

func TestHeatAboveTheEstimateIsAUtilization(t *testing.T) {
	r := newHandCluster(t, 4, 0, 400, 0, 0).rank(100)
	expectWithin(t, "the heat", r.potential.aboveEstimate(0, r.loads), 0.5-leastEstimate, 1e-9)
	if heat := r.potential.aboveEstimate(0, []float64{0}); heat > 0 {
		t.Errorf("a pod that asks for no CPU finds a heat of %v", heat)
	}
}

func TestPodsExpectedGrowWithTheRootOfThoseSeen(t *testing.T) {
	for _, tc := range []struct {
		nodes, seen int
		want        float64
	}{{4, 2, 2}, {4, 400, reserve * 20}, {2 * nodesPerSighting, 1, 2}} {
		c := newHandCluster(t, 1, 1, make([]int64, tc.nodes)...)
		c.see(600, tc.seen)
		expectWithin(t, fmt.Sprintf("the pressure for %+v", tc), c.Headroom().Pressure, math.Exp(-float64(tc.nodes)/tc.want), 1e-9)
	}
}

// Room trades at the gradient of an ordinary node, which an outlier takes most of.
func TestExchangeRateByHand(t *testing.T) {
	expectWithin(t, "the rate on even nodes", newHandCluster(t, 1, 0, 200, 200, 200, 200).rank(1).potential.exchange, 0.25, 1e-9)

	const mean = 0.25
	c := newHandCluster(t, 1, 0, 50, 350, 50, 50, 1000, 0)
	epsilon := c.Summary().Epsilon
	slope := (c.psi(5, 260) - c.psi(5, 250)) / 0.01
	unevenness := (3*math.Exp(epsilon*(0.05-mean)) + math.Exp(epsilon*(0.35-mean)) + math.Exp(-epsilon*mean)) / 5
	expectWithin(t, "the rate beside a full node", c.rank(1).potential.exchange, slope*max(unevenness, 1), 1e-3)

	c = newHandCluster(t, 1, 0, 0, 450, 0, 450, 1000, 0, 100, 0)
	slope = (c.psi(0, 260) - c.psi(0, 250)) / 0.01
	unevenness = (4*math.Exp(-epsilon*mean) + 2*math.Exp(epsilon*(0.45-mean)) + math.Exp(epsilon*(0.1-mean))) / 7
	expectWithin(t, "the rate on uneven nodes", c.rank(1).potential.exchange, slope*unevenness, 1e-3)
}

func TestCrowdingByHand(t *testing.T) {
	const slots, weight, strength, last = 60, 2, 0.5, 60 * lastSlots
	c := newHandCluster(t, weight, strength, 200, 200, 200, 200, 200)
	for i, taken := range []int64{0, slots - 5, slots - 1, slots + 3} {
		c.nodes[i].Allocatable = append(c.nodes[i].Allocatable, Amount{podSlots, slots})
		c.nodes[i].Requests = append(c.nodes[i].Requests, Amount{podSlots, taken})
	}
	c.Reset(c.nodes)
	// The last slot costs what a node at 100 % would. The fifth node counts no slots.
	at := func(u float64) float64 {
		return strength * weight * math.Exp(c.Summary().Epsilon*weight*(u-0.2)) / 5 / last
	}
	for node, want := range []float64{0, at(1 - 4/last), at(1), at(1), 0} {
		expectWithin(t, fmt.Sprint("headroom on node ", node), c.rank(10).Explain(node).Headroom, want, 1e-9)
	}

	c.policy.Headroom = 0
	c.Reset(c.nodes)
	expectWithin(t, "headroom when it is off", c.rank(10).Explain(2).Headroom, 0, 0)
}

func TestRegretByHand(t *testing.T) {
	const strength, large, seen = 0.5, 300, 4
	for _, nodes := range []int{16, 40} {
		c := newHandCluster(t, 1, strength, ramp(nodes, 10)...)
		c.see(large, seen)
		horizon := shortHorizon + (longHorizon-shortHorizon)*min(1/float64(nodes)/broad, 1)
		last := min(int(math.Round(horizon*seen)), nodes/earmarkOneIn)
		cutoff := c.rise(last, large)
		// The first pod takes part of the savings, the second all, and the third the room itself.
		for _, amount := range []int64{5, 200, 800} {
			for _, node := range []int{0, last - 1, last + 1} {
				after := min(c.psi(node, amount+large)-c.psi(node, amount), cutoff)
				want := earmarkShare * strength * max(after-c.rise(node, large), 0)
				expectWithin(t, fmt.Sprintf("the regret for %d on node %d of %d", amount, node, nodes), c.rank(amount).regret(node, c.rise(node, amount)), want, 1e-4)
			}
		}
	}
}

// earmarked returns the size for which each node is kept, or 0.
func (c *handCluster) earmarked(nodes ...int) (sizes []int64) {
	r := c.rank(1)
	for _, node := range nodes {
		var size int64
		if pl := r.earmarks.planFor(r.fleet, r.potential, node); pl != nil {
			size = pl.requests.Of("cpu")
		}
		sizes = append(sizes, size)
	}
	return sizes
}

func TestANodeIsEarmarkedForTheShapeThatSavesMost(t *testing.T) {
	const nodes = 2 * alwaysReplan
	c := newHandCluster(t, 1, 1, ramp(nodes, 2)...)
	expect := func(when string, got []int64, want ...int64) {
		t.Helper()
		if !slices.Equal(got, want) {
			t.Errorf("%s, the nodes are kept for %v, want %v", when, got, want)
		}
	}
	c.see(900, 1) // once is not enough
	c.see(100, 200)
	c.see(400, 4)
	// The large shape saves more, but the common one looks further.
	expect("at first", c.earmarked(0, 30, 200), 400, 100, 0)

	cutoff := c.rank(1).earmarks.plans[0].cutoff
	c.set(0, 400)
	c.set(200, 0)
	c.set(201, 60)
	expect("after three changes", c.earmarked(0, 200, 201), 0, 400, 100)
	if c.rank(1).earmarks.plans[0].cutoff != cutoff {
		t.Error("three changes had the plans drawn up again")
	}
	for node := range nodes / replanAfter {
		c.set(1+node, 400)
	}
	if c.rank(1).earmarks.plans[0].cutoff <= cutoff {
		t.Error("the plans still stand when the coolest nodes have filled")
	}
}

func TestOnlyTheMostImportantShapesGetPlans(t *testing.T) {
	c := newHandCluster(t, 1, 1, ramp(20, 5)...)
	for size := int64(1); size < 1000; size *= 2 {
		c.see(size, 2)
	}
	c.see(128, 70) // 24 times as common as 256, which outweighs being half as large
	c.see(256, 1)  // only a little more common than 512
	var sizes []int64
	for _, pl := range c.rank(1).earmarks.plans {
		sizes = append(sizes, pl.requests.Of("cpu"))
	}
	if len(sizes) != min(shapesPriced, 10) || !slices.Equal(sizes[:4], []int64{512, 128, 256, 64}) {
		t.Errorf("the plans are for %v", sizes)
	}
}

func TestAShapeStandsForItsLargestPod(t *testing.T) {
	for _, order := range [][]int64{{490, 510}, {510, 490}} {
		c := newHandCluster(t, 1, 1, 0)
		for _, size := range order {
			c.see(size, 1)
			c.Headroom()
		}
		fork := c.Fork()
		fork.Reset(c.nodes)
		// One slot of 510, for two pods.
		if want := (Headroom{1, 1, math.Exp(-0.5)}); c.Headroom() != want || fork.Headroom() != want {
			t.Errorf("after %v the state is %+v, and a fork's %+v; want %+v", order, c.Headroom(), fork.Headroom(), want)
		}
	}
}

func TestCountsHalveOnTime(t *testing.T) {
	c := newHandCluster(t, 1, 1, 0)
	c.see(600, halfLife-1)
	expectWithin(t, "the count before", c.history.list[0].count, halfLife-1, 0)
	c.see(600, 1)
	expectWithin(t, "the count after", c.history.list[0].count, halfLife/2, 0)
}

func TestANodeBeyondTheTablesIsDearerByItsExcess(t *testing.T) {
	const limit = 1000 * ceiling * leastEstimate
	c := newHandCluster(t, 1, 0, append(make([]int64, 30), limit+200, limit+700)...)
	r := c.rank(100)
	expectWithin(t, "the ratio of the rises", r.potential.rise(31, r.loads)/r.potential.rise(30, r.loads), 1.8/1.3, 1e-9)

	c.nodes[31].Allocatable = nil
	c.Reset(c.nodes)
	expectWithin(t, "the cost without the resource", c.rank(100).Explain(31).Psi, ceiling*leastEstimate, 1e-9)
}

func TestFastExpm1(t *testing.T) {
	for _, x := range []float64{0, 1e-12, 0.01, 0.1, 0.249, 0.25, 3} {
		expectWithin(t, fmt.Sprint("expm1 of ", x), expm1(x), math.Expm1(x), 1e-7)
	}
}

func TestSoftmaxByHand(t *testing.T) {
	values := []float64{1, 1 + math.Log(3)/2}
	expectWithin(t, "the softmax", softmax(values, 2), 1+math.Log(4)/2, 1e-12)
	expectWithin(t, "its gradient", values[1], 0.75, 1e-12)
}

// For a power the value is exact. All else is close, as the tracker solves again.
func TestOrliczTrackerFollowsItsNorm(t *testing.T) {
	const shift = 0.2
	for tolerance, norm := range map[float64]norms.Orlicz{1e-6: {F: func(z float64) float64 { return z * z * z }}, 0.02: {F: math.Expm1}} {
		psi := func(x []float64) float64 {
			shifted := slices.Clone(x)
			floats.AddConst(shift, shifted)
			return norm.Value(shifted) - shift*norm.Value(ones(len(x)))
		}
		x := []float64{0.1, 0.5, 0.3, 0.2}
		tracker := trackOrlicz(norm, x, shift)
		for _, v := range []float64{0.12, 0.9, 3, 0} {
			x[0] = v
			tracker.Set(0, v)
			expectWithin(t, "the value", tracker.Value(), psi(x), tolerance)
			expectWithin(t, "a marginal", tracker.Marginal(1, 0.01), psi([]float64{v, 0.51, 0.3, 0.2})-psi(x), 0.02)
		}
	}
	steep := norms.Orlicz{F: math.Expm1}
	expectWithin(t, "the marginal of a huge step", trackOrlicz(steep, make([]float64, 2), shift).Marginal(0, 20), 20*steep.Value(ones(2)), 1e-9)
}
