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
	c.see(600, 1)
	// Two slots are left for the two pods that are expected, so they run out half of the time.
	price := strength * slotPrice * 0.5 * 0.6
	for _, tc := range []struct {
		node   int
		amount int64
		slots  float64
	}{{0, 400, 0}, {0, 401, 1}, {2, 10, 0}, {2, 200, 0}, {2, 500, 0}} {
		r := c.rank(tc.amount)
		above := float64(c.nodes[tc.node].Requests.Of("cpu")+tc.amount)/1000 - leastEstimate
		overheat := min(max(above-tooHot, 0)/outlying, 1)
		expectWithin(t, fmt.Sprintf("the price for %+v", tc), r.slotCost(tc.node), price*(tc.slots+overheat)*r.nodePrice, 1e-9)
	}
	for node, want := range []Headroom{{1, 1, 27.0 / 32}, {1, 0, 1}} {
		if c.set(node, 500); c.Headroom() != want {
			t.Errorf("with %d slots gone the state is %+v, want %+v", node+1, c.Headroom(), want)
		}
	}
	if c.set(3, 0); c.Headroom() != (Headroom{1, 1, 27.0 / 32}) {
		t.Errorf("with a slot free again the state is %+v", c.Headroom())
	}
}

func TestHeatIsAUtilization(t *testing.T) {
	r := newHandCluster(t, 4, 0, 400, 0, 0).rank(100)
	expectWithin(t, "the heat", r.potential.heat(0, r.loads, nil), 0.5, 1e-9)
	expectWithin(t, "the heat for a pod that asks for no CPU", r.potential.heat(0, []float64{0}, nil), 0, 0)
}

func TestPodsExpectedGrowWithTheRootOfThoseSeen(t *testing.T) {
	for _, tc := range []struct {
		nodes, seen int
		want        float64
	}{{4, 2, 2}, {4, 400, swing * 20}, {2 * nodesPerSighting, 1, 2}} {
		c := newHandCluster(t, 1, 1, make([]int64, tc.nodes)...)
		c.see(600, tc.seen)
		expectWithin(t, fmt.Sprintf("the pods expected for %+v", tc), c.rank(1).headroom.rooms[0].expected, tc.want, 1e-9)
	}
}

// Room trades at the gradient of an ordinary node, which an outlier takes most of.
func TestNodePriceByHand(t *testing.T) {
	expectWithin(t, "the rate on even nodes", newHandCluster(t, 1, 0, 200, 200, 200, 200).rank(1).potential.nodePrice(), 0.25, 1e-9)

	const mean = 0.25
	c := newHandCluster(t, 1, 0, 50, 350, 50, 50, 1000, 0)
	epsilon := c.Summary().Epsilon
	slope := (c.psi(5, 260) - c.psi(5, 250)) / 0.01
	unevenness := (3*math.Exp(epsilon*(0.05-mean)) + math.Exp(epsilon*(0.35-mean)) + math.Exp(-epsilon*mean)) / 5
	expectWithin(t, "the rate beside a full node", c.rank(1).potential.nodePrice(), slope*max(unevenness, 1), 1e-3)

	c = newHandCluster(t, 1, 0, 0, 450, 0, 450, 1000, 0, 100, 0)
	slope = (c.psi(0, 260) - c.psi(0, 250)) / 0.01
	unevenness = (4*math.Exp(-epsilon*mean) + 2*math.Exp(epsilon*(0.45-mean)) + math.Exp(epsilon*(0.1-mean))) / 7
	expectWithin(t, "the rate on uneven nodes", c.rank(1).potential.nodePrice(), slope*unevenness, 1e-3)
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

func TestCoolRoomByHand(t *testing.T) {
	// A large pod would take the first node to 50 %, the second to 60 %, and the others to 90 %.
	const strength, large, nodes = 0.5, 400, 2 * keptOneIn
	c := newHandCluster(t, 1, strength, append([]int64{99, 199}, slices.Repeat([]int64{499}, nodes-2)...)...)
	if c.see(large, 1); c.rank(100).withCoolRoom(0, 0, math.Inf(1)) != 0 {
		t.Error("room is kept for a size that has come only once")
	}
	c.see(large, 1)
	// Two nodes may be kept. One pod or more comes with a chance of 27/32, and two with 1/2.
	firstStep, secondStep := c.rise(0, 501)-c.rise(0, 401), c.rise(0, 801)-c.rise(0, 501)
	for _, tc := range []struct {
		node   int
		amount int64
		lost   float64
	}{
		{0, 100, 27.0 / 32 * firstStep},
		{0, 600, 27.0/32*firstStep + secondStep/2},
		{1, 300, secondStep / 2},
		{2, 100, (c.rise(0, 801) - c.rise(0, 800)) / 2},
	} {
		expectWithin(t, fmt.Sprintf("the price for %+v", tc), c.rank(tc.amount).withCoolRoom(0, tc.node, math.Inf(1)), coolShare*strength*tc.lost, 0.03)
	}
}

func TestOnlyTheDearestShapesArePriced(t *testing.T) {
	h := &headroom{}
	for _, size := range []float64{3, 9, 0, 1, 12, 5, 7, 2, 8, 6, 4} {
		h.rooms = append(h.rooms, &room{size: size})
	}
	var got []float64
	for _, r := range h.dearest(nil, func(r *room) float64 { return r.size }) {
		got = append(got, r.size)
	}
	if want := []float64{12, 9, 8, 7, 6, 5, 4, 3, 2, 1}[:shapesPriced]; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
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
		if want := (Headroom{1, 1, shortage(1, 2)}); c.Headroom() != want || fork.Headroom() != want {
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
