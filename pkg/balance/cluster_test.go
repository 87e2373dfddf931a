package balance_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/pkg/balance"
	"github.com/gradstable/gradstable/pkg/norms"
)

var resourceNames = []string{"cpu", "memory", "ephemeral-storage", "example.com/gpu"}

// size lists amounts in the order of resourceNames.
func size(values ...int64) balance.Amounts {
	amounts := make(balance.Amounts, len(resourceNames))
	for i, name := range resourceNames {
		amounts[i].Resource = name
		if i < len(values) {
			amounts[i].Value = values[i]
		}
	}
	return amounts
}

func podOf(values ...int64) balance.Pod {
	return balance.Pod{Usage: balance.Usage{Requests: size(values...)}}
}

func nodesOf(n int, values ...int64) []balance.Node {
	nodes := make([]balance.Node, n)
	for i := range nodes {
		nodes[i] = balance.Node{Allocatable: size(values...), Usage: balance.Usage{Requests: size(), StandIns: size()}}
	}
	return nodes
}

// randomNodes returns nodes of several sizes, each between 10 and 70 % full.
func randomNodes(rng *rand.Rand, n int) []balance.Node {
	var nodes []balance.Node
	for range n {
		node := nodesOf(1, 8000<<rng.IntN(3), 32000<<rng.IntN(3), 100000<<rng.IntN(2))[0]
		for r, a := range node.Allocatable {
			node.Requests[r].Value = int64(float64(a.Value) * (0.1 + 0.6*rng.Float64()))
		}
		nodes = append(nodes, node)
	}
	return nodes
}

func shippedPolicy(tb testing.TB) balance.Policy {
	tb.Helper()
	args, err := config.Decode(nil)
	if err != nil {
		tb.Fatal(err)
	}
	return args.Policy()
}

// policyWith returns the shipped policy with another norm, and without headroom.
func policyWith(tb testing.TB, norm func(int) norms.Norm) balance.Policy {
	policy := shippedPolicy(tb)
	policy.Headroom = 0
	for i := range policy.Resources {
		policy.Resources[i].Norm = norm
	}
	return policy
}

func always(norm norms.Norm) func(int) norms.Norm { return func(int) norms.Norm { return norm } }

var everyNorm = map[string]func(int) norms.Norm{
	"linf":    always(norms.Lp{P: math.Inf(1)}),
	"l2":      always(norms.Lp{P: 2}),
	"l7":      always(norms.Lp{P: 7}),
	"top4":    always(norms.TopK{K: 4}),
	"ordered": always(norms.Ordered{Weights: []float64{3, 2, 1}}),
	"max":     always(norms.Max{norms.Lp{P: math.Inf(1)}, norms.Scaled{Factor: 1.5, Norm: norms.TopK{K: 9}}}),
	"huber":   (&config.Norm{Type: config.Orlicz, Function: config.Huber}).Build,
	"exp":     (&config.Norm{Type: config.Orlicz, Function: config.Exponential}).Build,
}

// testCluster places pods as a scheduler with no other plugins would.
type testCluster struct {
	*balance.Balancer
	tb    testing.TB
	nodes []balance.Node
}

func newTestCluster(tb testing.TB, policy balance.Policy, nodes ...[]balance.Node) *testCluster {
	tb.Helper()
	b, err := balance.New(policy)
	if err != nil {
		tb.Fatal(err)
	}
	c := &testCluster{Balancer: b, tb: tb, nodes: slices.Concat(nodes...)}
	for i := range c.nodes {
		c.nodes[i].Name = fmt.Sprintf("node-%04d", i)
	}
	b.Reset(c.nodes)
	return c
}

func (c *testCluster) rank(pod balance.Pod) *balance.Ranking {
	ranking, err := c.Rank(pod)
	if err != nil {
		c.tb.Fatal(err)
	}
	return ranking
}

// place returns the node that the pod went to, or -1.
func (c *testCluster) place(pod balance.Pod) int {
	c.Observe(pod)
	best := c.rank(pod).Shortlist(1, func(node int) bool {
		return !c.nodes[node].Cordoned && (pod.Tolerant || !c.nodes[node].Tainted)
	})
	if len(best) == 0 {
		return -1
	}
	c.add(best[0], pod, 1)
	return best[0]
}

// add adds count such pods to a node, or removes them.
func (c *testCluster) add(node int, pod balance.Pod, count int64) {
	n := &c.nodes[node]
	for r, name := range resourceNames {
		n.Requests[r].Value += count * pod.Requests.Of(name)
		n.StandIns[r].Value += count * pod.StandIns.Of(name)
	}
	n.Pods += int(count)
	if !c.Update(node, *n) {
		c.tb.Fatalf("Update refused node %d", node)
	}
}

func (c *testCluster) all() []int {
	all := make([]int, len(c.nodes))
	for i := range all {
		all[i] = i
	}
	return all
}

func (c *testCluster) utilization(resource int) []float64 {
	var u []float64
	for _, node := range c.nodes {
		u = append(u, float64(node.Requests[resource].Value)/float64(node.Allocatable[resource].Value))
	}
	return u
}

func (c *testCluster) podCounts() []int {
	var counts []int
	for _, node := range c.nodes {
		counts = append(counts, node.Pods)
	}
	return counts
}

// mean returns the whole fleet's utilisation of a resource.
func (c *testCluster) mean(resource int) float64 {
	var requested, allocatable int64
	for _, node := range c.nodes {
		requested, allocatable = requested+node.Requests[resource].Value, allocatable+node.Allocatable[resource].Value
	}
	return float64(requested) / float64(allocatable)
}
