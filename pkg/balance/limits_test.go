package balance_test

import (
	"math/rand/v2"
	"testing"

	"github.com/gradstable/gradstable/pkg/balance"
)

func TestMaxUtilization(t *testing.T) {
	policy := shippedPolicy(t)
	if limits := newTestCluster(t, policy, nodesOf(1, 1000, 1000)).Limits(); limits != nil {
		t.Errorf("the shipped policy has limits: %+v", limits)
	}
	policy.Resources[0].MaxUtilization = 0.3
	limits := newTestCluster(t, policy, nodesOf(1, 1000, 1000)).Limits()
	for name, tc := range map[string]struct {
		requested          int64
		pod                balance.Pod
		rejected, hopeless bool
	}{
		"exactly at the limit":         {100, podOf(200), false, false},
		"just above":                   {101, podOf(200), true, false},
		"too large even alone":         {0, podOf(301), true, true},
		"another resource, when above": {900, podOf(0, 900), false, false},
		"stand-ins do not count":       {300, bestEffort, false, false},
	} {
		v := limits.Check(tc.pod, 0, size(tc.requested))
		if (v != nil) != tc.rejected || v != nil && (v.Hopeless != tc.hopeless || v.Reason != "node(s) would exceed maxUtilization 30% of cpu") {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

// The verdict of a what-if run must be the one that the changed cluster would give.
func TestMaxNormAgreesWithFullEvaluation(t *testing.T) {
	for name, norm := range everyNorm {
		rng := rand.New(rand.NewPCG(17, 18))
		verdicts := map[bool]int{}
		for round := range 400 {
			policy := policyWith(t, norm)
			nodes := randomNodes(rng, 1+rng.IntN(14))
			limit := newTestCluster(t, policy, nodes).Summary().Resources[0].Norm * (0.9 + 0.2*rng.Float64())
			policy.Resources[0].MaxNorm = limit
			c := newTestCluster(t, policy, nodes)
			limits, node, pod := c.Limits(), rng.IntN(len(nodes)), podOf(1+rng.Int64N(3000))

			if round%2 == 0 {
				c.add(node, podOf(rng.Int64N(c.nodes[node].Requests[0].Value)), -1)
			}
			if other := rng.IntN(len(nodes)); round%3 == 0 {
				c.add(other, podOf(rng.Int64N(c.nodes[other].Requests[0].Value)), -1)
				limits = limits.With(map[int]balance.Amounts{other: c.nodes[other].Requests})
			}
			got := limits.Check(pod, node, c.nodes[node].Requests) != nil

			before := c.Summary().Resources[0].Norm
			c.add(node, pod, 1)
			after := c.Summary().Resources[0].Norm
			if want := after > limit && after > before+1e-12; got != want {
				t.Fatalf("%s, round %d: rejected = %v for a norm going from %v to %v with limit %v", name, round, got, before, after, limit)
			}
			verdicts[got]++
		}
		if verdicts[true] < 20 || verdicts[false] < 20 {
			t.Errorf("%s: verdicts %v leave one side untested", name, verdicts)
		}
	}
}
