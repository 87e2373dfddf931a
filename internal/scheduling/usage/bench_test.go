package usage

import (
	"fmt"
	"runtime"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
)

// BenchmarkHeap weighs the estimates of 150,000 pods on 5,000 nodes at the start,
// after 450,000 pods have been replaced, and after a million have. With one replica
// each, every new pod is of a new workload, which is the worst case.
func BenchmarkHeap(b *testing.B) {
	const nodes, pods, batch, rounds = 5000, 150_000, 50_000, 20
	for _, replicas := range []int{1, 10} {
		b.Run(fmt.Sprint(replicas, "replicas"), func(b *testing.B) {
			cluster := Cluster{Pods: make([]*v1.Pod, pods)}
			for i := range nodes {
				cluster.Nodes = append(cluster.Nodes, makeNode(fmt.Sprint("node-", i)))
			}
			made := 0
			replace := func(n int) {
				for range n {
					cluster.Pods[made%pods] = makePod(fmt.Sprint("app", made/replicas), "1", fmt.Sprint(made), cluster.Nodes[made%nodes].Name)
					made++
				}
			}
			for b.Loop() {
				replace(pods)
				var spent time.Duration
				e := New(settings)
				for round := range rounds + 1 {
					now := noon.Add(time.Duration(round) * time.Minute)
					readings := Readings{Pods: map[types.NamespacedName]Reading{}, Nodes: map[string]Reading{}}
					for _, pod := range cluster.Pods {
						readings.Pods[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] = Reading{now, Amount{100, 1 << 20}}
						readings.Nodes[pod.Spec.NodeName] = Reading{now, Amount{4000, 1 << 30}}
					}
					if unit := map[int]string{0: "MiB/start", 9: "MiB/450k", rounds: "MiB/1M"}[round]; unit != "" {
						before := heap()
						copied := e.Observe(now, readings, cluster)
						b.ReportMetric((heap()-before)/(1<<20), unit)
						runtime.KeepAlive(copied)
					}
					start := time.Now()
					e = e.Observe(now, readings, cluster)
					spent += time.Since(start)
					replace(batch)
				}
				b.ReportMetric(float64(spent.Milliseconds())/(rounds+1), "ms/read")
			}
		})
	}
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
