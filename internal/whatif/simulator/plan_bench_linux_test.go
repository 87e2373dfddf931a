package simulator

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// largestCluster returns a snapshot of 5,000 nodes with 150,000 pods of Deployments on
// them at random. Real pods are several times as long, and so slower to read.
func largestCluster() []byte {
	const nodes, pods, replicas = 5000, 150_000, 15
	random, items := rand.New(rand.NewPCG(1, 1)), []string{}
	for i := range nodes {
		items = append(items, fmt.Sprintf(`{"apiVersion":"v1","kind":"Node","metadata":{"name":"n%d","labels":{"kubernetes.io/hostname":"n%[1]d","topology.kubernetes.io/zone":"z%d"}},`+
			`"status":{"allocatable":{"cpu":"64","memory":"256Gi","pods":"110"}}}`, i, i%3))
	}
	for app := range pods / replicas {
		milliCPU, mebibytes := 100*(1+random.IntN(20)), 256*(1+random.IntN(32))
		for i := range replicas {
			items = append(items, fmt.Sprintf(`{"apiVersion":"v1","kind":"Pod","metadata":{"name":"a%d-%d","namespace":"t%d","labels":{"app":"a%[1]d"},`+
				`"ownerReferences":[{"apiVersion":"apps/v1","kind":"ReplicaSet","name":"a%[1]d","uid":"a%[1]d","controller":true}]},`+
				`"spec":{"nodeName":"n%[4]d","schedulerName":"gradstable","containers":[{"name":"main","image":"app","resources":{"requests":{"cpu":"%dm","memory":"%dMi"}}}]},`+
				`"status":{"phase":"Running","conditions":[{"type":"Ready","status":"True"}]}}`, app, i, app%100, random.IntN(nodes), milliCPU, mebibytes))
		}
	}
	return []byte(`{"apiVersion":"v1","kind":"List","items":[` + strings.Join(items, ",\n") + "]}")
}

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func loadPlanning(b *testing.B, text []byte) Planning {
	snap := &snapshot.Snapshot{}
	check(b, snap.Read(bytes.NewReader(text), "largest"))
	snap.InferRelated()
	return Planning{State: snap.State("largest"), Related: snap.Related, MaxMoves: 100, Now: time.Now(), Notes: &note.List{}}
}

func cpuSeconds(b *testing.B, work func()) float64 {
	var before, after syscall.Rusage
	runtime.GC()
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &before))
	work()
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &after))
	return time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano()).Seconds()
}

// BenchmarkPlan sets the CPU time of a plan of 100 moves, its model included, against that of reading the snapshot.
func BenchmarkPlan(b *testing.B) {
	text := largestCluster()
	s, err := Builtin(GradStable)
	check(b, err)
	for b.Loop() {
		var p Planning
		loading := cpuSeconds(b, func() { p = loadPlanning(b, text) })
		planning := cpuSeconds(b, func() {
			made, err := Plan(b.Context(), s, p)
			if check(b, err); len(made.Moves) != p.MaxMoves {
				b.Fatalf("%d moves", len(made.Moves))
			}
		})
		b.ReportMetric(planning, "plan-cpu-s")
		b.ReportMetric(planning/loading, "plan/load")
	}
}

// BenchmarkLatencyBesidePlanning sets the p99 of a scheduling cycle while the leader
// searches for moves without a break, but for its rests, against that without. The
// two take turns, so that both meet the same machine.
func BenchmarkLatencyBesidePlanning(b *testing.B) {
	const turns, turn, restPerWork = 8, 4 * time.Second, 20
	p := loadPlanning(b, largestCluster())
	s, err := Builtin(GradStable)
	check(b, err)
	c, err := newCluster(b.Context(), s)
	check(b, err)
	check(b, c.populate(p.State.Nodes, p.State.Fixed, p.Related))
	planner, err := p.planner(b.Context(), s)
	check(b, err)
	var pods []*v1.Pod
	for _, pod := range p.State.Fixed {
		pods = append(pods, c.own(pod, pod.Spec.NodeName))
	}
	planner.SetCluster(p.State.Nodes, pods, moves.Progress{})
	search := func(ctx context.Context) {
		for ctx.Err() == nil {
			began := time.Now()
			planner.SetCluster(p.State.Nodes, pods, moves.Progress{})
			if _, err := planner.Next(ctx, p.Now); err != nil && ctx.Err() == nil {
				b.Error(err)
			}
			select {
			case <-ctx.Done():
			case <-time.After(restPerWork * time.Since(began)):
			}
		}
	}
	for b.Loop() {
		var latencies [2][]time.Duration
		for i := range 2 * turns {
			ctx, stop := context.WithTimeout(b.Context(), turn)
			var searching sync.WaitGroup
			if i%2 == 1 {
				searching.Go(func() { search(ctx) })
			}
			for ctx.Err() == nil {
				pod := *pods[len(latencies[i%2])*31%len(pods)]
				pod.Name += "-new"
				began := time.Now()
				placed, err := c.place(b.Context(), &pod)
				latencies[i%2] = append(latencies[i%2], time.Since(began))
				check(b, err)
				check(b, c.sched.Cache.RemovePod(c.logger, placed))
			}
			searching.Wait()
			stop()
		}
		var p99 [2]float64
		for i, sample := range latencies {
			slices.Sort(sample)
			p99[i] = sample[len(sample)*99/100].Seconds()
		}
		b.ReportMetric(1000*p99[0], "p99-ms")
		b.ReportMetric(p99[1]/p99[0], "p99-with/without")
	}
}
