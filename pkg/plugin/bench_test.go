package plugin

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// BenchmarkFullCluster times scheduling cycles among 5,000 nodes, over the stock
// scheduler's in the same run. Pass -cpu 1 to compare CPU time.
func BenchmarkFullCluster(b *testing.B) {
	for _, pods := range []int{15_000, 150_000} {
		b.Run(fmt.Sprint(pods, "pods"), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			schedulers := []*testScheduler{newTestScheduler(b, nil), newSchedulerFrom(b, peers.Stock, nil)}
			for i := range 5000 {
				node := makeNode(i, 32<<rng.IntN(3)).Obj()
				schedulers[0].addNodes(node)
				schedulers[1].addNodes(node)
			}
			for i := range pods {
				pod := makePod(fmt.Sprint("running-", i), 100+rng.IntN(1000)).Node(nodeName(i % 5000)).Obj()
				for _, s := range schedulers {
					must(b, s.Cache.AddPod(klog.Logger{}, pod))
				}
			}
			var spent [2]time.Duration
			cycle := func(i int) {
				pod := makePod(fmt.Sprint("new-", i), 100+rng.IntN(8000)).Obj()
				for j, s := range schedulers {
					start := time.Now()
					s.bind(pod, s.choose(pod).SuggestedHost)
					spent[j] += time.Since(start)
				}
			}
			cycle(-1) // The first cycle reads every running pod.
			first := spent
			spent = [2]time.Duration{}
			for i := 0; b.Loop(); i++ {
				cycle(i)
			}
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "time/stock")
			b.ReportMetric(float64(spent[0].Microseconds())/float64(b.N), "µs/pod")
			b.ReportMetric(float64(first[0].Milliseconds()), "ms/first-pod")
		})
	}
}

// BenchmarkKindsOfPod times scheduling cycles among 5,000 nodes for each kind of pod
// in the mix, over the stock scheduler's in the same run. Pass -cpu 1 to compare CPU time.
func BenchmarkKindsOfPod(b *testing.B) {
	for _, kind := range scenario.Mixes() {
		b.Run(kind, func(b *testing.B) {
			const running = 4000
			fleet, err := scenario.SyntheticOfSize(1, 5000, 3*running).WithMix(kind)
			must(b, err)
			schedulers := []*testScheduler{newTestScheduler(b, nil), newSchedulerFrom(b, peers.Stock, nil)}
			own := func(pod *v1.Pod) *v1.Pod {
				pod = pod.DeepCopy()
				pod.UID, pod.Spec.SchedulerName = types.UID(pod.Name), "gradstable"
				return pod
			}
			for _, s := range schedulers {
				s.addNodes(fleet.Nodes...)
				for _, pod := range fleet.Fixed {
					s.bind(own(pod), pod.Spec.NodeName)
				}
				for i, pod := range fleet.Pods[:running] {
					s.bind(own(pod), fleet.Nodes[i].Name)
				}
				s.place(own(fleet.Pods[running])) // The first cycle reads every running pod.
			}
			var spent [2]time.Duration
			for waiting := fleet.Pods[running+1:]; b.Loop(); waiting = waiting[1:] {
				if len(waiting) == 0 {
					b.Fatalf("there are too few pods; pass -benchtime %dx or less", running)
				}
				pod := own(waiting[0])
				for j, s := range schedulers {
					start := time.Now()
					s.place(pod)
					spent[j] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "time/stock")
			b.ReportMetric(float64(spent[0].Microseconds())/float64(b.N), "µs/pod")
		})
	}
}
