package plans

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"syscall"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
)

// largeCluster has four DaemonSets, and ten pods a node of Deployments of five, which
// request about 45 % of it. Unless it is even, they have all sizes and are placed at random.
func largeCluster(nodes int, even bool) *dump {
	const podsPerNode, replicas = 10, 5
	d, random := newDump(), rand.New(rand.NewPCG(1, 1))
	var names []string
	for i := range nodes {
		names = append(names, d.addNodes("node", 1, "cpu=32 memory=128Gi", labelled(v1.LabelTopologyZone, fmt.Sprint("zone-", i%3)))...)
	}
	for _, name := range []string{"cni", "csi", "logs", "metrics"} {
		d.addDaemonSet(name, "cpu=100m memory=128Mi")
	}
	for round := range podsPerNode {
		for first := 0; first < nodes; first += replicas {
			requests := "cpu=1400m memory=4Gi"
			if !even {
				requests = fmt.Sprintf("cpu=%dm memory=%dGi", 100*(1+random.IntN(27)), 1+random.IntN(8))
			}
			d.deploy(fmt.Sprintf("app-%d-%d", round, first), requests, names[first:first+replicas])
		}
		if !even {
			random.Shuffle(nodes, func(i, j int) { names[i], names[j] = names[j], names[i] })
		}
	}
	return d
}

// timePlan returns a plan, and the seconds of CPU that the command took, reading included.
func timePlan(b *testing.B, input []byte, flags ...string) (plan, float64) {
	var before, after syscall.Rusage
	runtime.GC()
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &before))
	p := planOf(b, input, flags...)
	must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &after))
	return p, time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano()).Seconds()
}

// BenchmarkDaemonSets sets a plan that finds no move among 5,000 nodes against the same
// without the affinity that ties each pod of a DaemonSet to its node.
func BenchmarkDaemonSets(b *testing.B) {
	d := largeCluster(5000, true)
	tied := list(b, d.objects())
	for _, w := range d.workloads {
		for _, pod := range w.pods {
			pod.Spec.Affinity = nil
		}
	}
	bare := list(b, d.objects())
	for b.Loop() {
		_, without := timePlan(b, bare)
		p, with := timePlan(b, tied)
		if len(p.Moves) > 0 {
			b.Fatalf("an even cluster gets %d moves", len(p.Moves))
		}
		b.ReportMetric(with, "cpu-s")
		b.ReportMetric(with/without, "tied/bare")
	}
}

// BenchmarkTarget sets a plan for a target on 5,000 nodes against one on 500.
func BenchmarkTarget(b *testing.B) {
	small, large := list(b, largeCluster(500, false).objects()), list(b, largeCluster(5000, false).objects())
	for b.Loop() {
		few, tenth := timePlan(b, small, "--target", "85%")
		many, whole := timePlan(b, large, "--target", "85%")
		if len(few.Emptied) < 150 || len(many.Emptied) < 1500 {
			b.Fatalf("only %d of 500 and %d of 5,000 nodes are emptied", len(few.Emptied), len(many.Emptied))
		}
		b.ReportMetric(float64(len(many.Emptied)), "emptied")
		b.ReportMetric(float64(len(many.Moves)), "moves")
		b.ReportMetric(whole, "cpu-s")
		b.ReportMetric(whole/tenth, "5000/500")
	}
}
