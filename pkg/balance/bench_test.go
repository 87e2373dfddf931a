package balance_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/gradstable/gradstable/pkg/balance"
)

// churn places a pod of a random size, and removes the one placed 1,000 pods before.
type churn struct {
	*testCluster
	rng  *rand.Rand
	pods [1000]balance.Pod
	on   [1000]int
	next int
}

func newChurn(b *testing.B, policy balance.Policy, nodes int) *churn {
	rng := rand.New(rand.NewPCG(1, 1))
	return &churn{testCluster: newTestCluster(b, policy, randomNodes(rng, nodes)), rng: rng}
}

// run returns the nanoseconds that each of n pods took.
func (c *churn) run(n int) float64 {
	start := time.Now()
	for range n {
		i := c.next % len(c.pods)
		if c.next >= len(c.pods) && c.on[i] >= 0 {
			c.add(c.on[i], c.pods[i], -1)
		}
		c.pods[i] = podOf(1+c.rng.Int64N(3000), 1+c.rng.Int64N(12000), 1+c.rng.Int64N(20000))
		c.on[i] = c.place(c.pods[i])
		c.next++
	}
	return float64(time.Since(start)) / float64(n)
}

// BenchmarkNodes reports the time for a pod among 5,000 nodes over that among
// 500. Growth is linear, or better, if that is at most 10.
func BenchmarkNodes(b *testing.B) {
	small, large := newChurn(b, shippedPolicy(b), 500), newChurn(b, shippedPolicy(b), 5000)
	small.run(1000)
	large.run(1000)
	var smallTime, largeTime float64
	for b.Loop() {
		smallTime, largeTime = smallTime+small.run(100), largeTime+large.run(100)
	}
	b.ReportMetric(largeTime/smallTime, "5000/500-time")
	b.ReportMetric(largeTime/float64(b.N)/1000, "µs/pod@5000")
	b.ReportMetric(testing.AllocsPerRun(1, func() { small.run(1000) })/1000, "allocs/pod@500")
	b.ReportMetric(testing.AllocsPerRun(1, func() { large.run(1000) })/1000, "allocs/pod@5000")
}

// BenchmarkNorms reports each norm's time over the default's, among 5,000 nodes.
func BenchmarkNorms(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(everyNorm)) {
		b.Run(name, func(b *testing.B) {
			policy := policyWith(b, everyNorm[name])
			policy.Headroom = 1
			own, peer := newChurn(b, policy, 5000), newChurn(b, shippedPolicy(b), 5000)
			var ownTime, peerTime float64
			for b.Loop() {
				ownTime, peerTime = ownTime+own.run(100), peerTime+peer.run(100)
			}
			b.ReportMetric(ownTime/peerTime, "time/default")
		})
	}
}

// BenchmarkDistinctPods reports the time and the heap after 100,000 pods that all
// differ in size, over those of a twin that has seen 10,000.
func BenchmarkDistinctPods(b *testing.B) {
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, nodes := range []int{500, 5000} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			empty := heap()
			young := newChurn(b, shippedPolicy(b), nodes)
			young.run(10_000)
			youngHeap := heap() - empty
			old := newChurn(b, shippedPolicy(b), nodes)
			old.run(100_000)
			oldHeap := heap() - empty - youngHeap
			var youngTime, oldTime float64
			for b.Loop() {
				youngTime, oldTime = youngTime+young.run(100), oldTime+old.run(100)
			}
			b.ReportMetric(oldTime/youngTime, "old/young-time")
			b.ReportMetric(oldHeap/youngHeap, "old/young-heap")
		})
	}
}
