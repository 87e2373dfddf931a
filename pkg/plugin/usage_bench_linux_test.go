package plugin

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"
	"unsafe"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// cpuTime is what this thread has had. Unlike the wall's clock, it leaves out other programs.
func cpuTime() time.Duration {
	const threadClock = 3 // CLOCK_THREAD_CPUTIME_ID
	var now syscall.Timespec
	_, _, _ = syscall.RawSyscall(syscall.SYS_CLOCK_GETTIME, threadClock, uintptr(unsafe.Pointer(&now)), 0) // Every Linux has this clock.
	return time.Duration(now.Nano())
}

// BenchmarkUse times scheduling cycles among 5,000 nodes with use, over those without
// in the same run. New estimates come every 1,500 pods, which at 100 pods a second is
// the default interval, and the cycle that takes them in counts.
func BenchmarkUse(b *testing.B) {
	for _, pods := range []int{15_000, 150_000} {
		b.Run(fmt.Sprint(pods, "pods"), func(b *testing.B) {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			rng := rand.New(rand.NewPCG(1, 1))
			nodes := mixedNodes(rng, 5000)
			s, plain := newMeasuredScheduler(b, "usage: {}", nodes...), newTestScheduler(b, nil)
			plain.addNodes(nodes...)
			next := func(i int) *v1.Pod {
				workload := rng.IntN(pods / 10)
				return replicaOf(fmt.Sprint("w", workload), i, 100+workload%1000)
			}
			for i := range pods {
				pod := next(i)
				plain.bind(pod, s.run(pod, nodeName(i%5000)))
			}
			var spent [2]time.Duration
			var refreshes []time.Duration
			cycle := func(i int) {
				if i%1500 == 0 {
					s.measure(func(pod *v1.Pod) int { return 1 + rng.IntN(2*int(usage.Requests(pod)[0])) })
				}
				pod := next(pods + 1500 + i)
				for j, scheduler := range []*testScheduler{s.testScheduler, plain} {
					start := cpuTime()
					bound := scheduler.bind(pod, scheduler.choose(pod).SuggestedHost)
					took := cpuTime() - start
					if spent[j] += took; j == 0 {
						if s.Pods = append(s.Pods, bound); i%1500 == 0 {
							refreshes = append(refreshes, took)
						}
					}
				}
			}
			cycle(-1500) // The first cycle reads every running pod.
			spent, refreshes = [2]time.Duration{}, nil
			for i := 0; b.Loop(); i++ {
				cycle(i)
			}
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "time/without")
			b.ReportMetric(float64(spent[0].Microseconds())/float64(b.N), "µs/pod")
			b.ReportMetric(float64(slices.Max(refreshes).Milliseconds()), "ms/refresh")
		})
	}
}
