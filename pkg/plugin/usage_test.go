package plugin

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/klog/v2"
	fwk "k8s.io/kube-scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// measuredScheduler is a testScheduler whose source is the test.
type measuredScheduler struct {
	*testScheduler
	usage.Cluster
	feed *usage.Feed
	now  time.Time
}

func newMeasuredScheduler(tb testing.TB, args string, nodes ...*v1.Node) *measuredScheduler {
	s := &measuredScheduler{testScheduler: newTestScheduler(tb, withArgs(args)), Cluster: usage.Cluster{Nodes: nodes}, now: time.Unix(0, 0)}
	s.feed = s.plugin.Profile.Use
	s.addNodes(nodes...)
	return s
}

func (s *measuredScheduler) run(pod *v1.Pod, node string) string {
	s.Pods = append(s.Pods, s.bind(pod, node))
	return node
}

// measure publishes a minute in which pods use some millicores, and as many KiB. Silent nodes have no readings.
func (s *measuredScheduler) measure(use func(*v1.Pod) int, silent ...string) {
	s.now = s.now.Add(time.Minute)
	readings := usage.Readings{Pods: map[types.NamespacedName]usage.Reading{}, Nodes: map[string]usage.Reading{}}
	for _, node := range s.Nodes {
		if !slices.Contains(silent, node.Name) {
			readings.Nodes[node.Name] = usage.Reading{Time: s.now}
		}
	}
	for _, pod := range s.Pods {
		if node, ok := readings.Nodes[pod.Spec.NodeName]; ok {
			amount := usage.Amount{1, 1 << 10}.Times(float64(use(pod)))
			readings.Pods[types.NamespacedName{Namespace: pod.Namespace, Name: pod.Name}] = usage.Reading{Time: s.now, Use: amount}
			readings.Nodes[pod.Spec.NodeName] = usage.Reading{Time: s.now, Use: node.Use.Plus(amount)}
		}
	}
	s.feed.Publish(s.feed.Latest().Observe(s.now, readings, s.Cluster))
}

func replicaOf(workload string, i, milliCPU int) *v1.Pod {
	pod := makePod(fmt.Sprint(workload, "-", i), milliCPU).Obj()
	pod.OwnerReferences = []metav1.OwnerReference{{Kind: "Workload", Name: workload, Controller: new(true)}}
	return pod
}

func mixedNodes(rng *rand.Rand, n int) (nodes []*v1.Node) {
	for i := range n {
		nodes = append(nodes, makeNode(i, 32<<rng.IntN(3)).Obj())
	}
	return nodes
}

func TestWithUseBothPathsAgreeAndWithoutReadingsRequestsDecide(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	nodes := mixedNodes(rng, 40)
	s, plain := newMeasuredScheduler(t, "usage: {}", nodes...), newTestScheduler(t, nil)
	plain.addNodes(nodes...)
	differed := map[bool]int{}
	for i := range 600 {
		measured := i >= 100 && i < 400
		if measured && i%10 == 0 {
			s.measure(func(pod *v1.Pod) int { return 1 + rng.IntN(int(pod.Name[1]-'0'+1)*1000) })
		} else if i == 400 {
			s.feed.Publish(s.feed.Latest().Observe(s.now.Add(time.Hour), usage.Readings{}, s.Cluster))
		}
		kind := rng.IntN(10)
		pod := replicaOf(fmt.Sprint("w", kind), i, 3000-250*kind)
		full, _, err := s.try(s.full, pod)
		must(t, err)
		node := s.run(pod, s.choose(pod).SuggestedHost)
		if node != full.SuggestedHost {
			t.Fatalf("pod %d: the shortlist gives %s, and a full search %s", i, node, full.SuggestedHost)
		}
		// The same searches give headroom the same history.
		_, _, err = plain.try(plain.full, pod)
		if must(t, err); plain.choose(pod).SuggestedHost != node {
			differed[measured]++
		}
		plain.bind(pod, node)
	}
	if differed[false] > 0 || differed[true] < 100 {
		t.Errorf("requests alone chose otherwise %d times with readings, and %d times without", differed[true], differed[false])
	}
}

func TestASwingingPodPrefersALargeNode(t *testing.T) {
	for swing, want := range map[int]string{0: nodeName(0), 2000: nodeName(1)} {
		s := newMeasuredScheduler(t, "{usage: {}, headroom: 0}", makeNode(0, 10).Obj(), makeNode(1, 100).Obj(), makeNode(2, 4).Obj())
		s.run(replicaOf("base", 0, 1), nodeName(1))
		s.run(replicaOf("web", 0, 1), nodeName(2))
		for minute := range 100 {
			s.measure(func(pod *v1.Pod) int {
				if pod.Name == "base-0" {
					return 25_000
				}
				return 2000 + swing*(minute%2*2-1)
			})
		}
		if got := s.choose(replicaOf("web", 1, 1)).SuggestedHost; got != want {
			t.Errorf("with a swing of %dm: got %s, want %s", swing, got, want)
		}
	}
}

func TestTheCeilingCountsAssumedPodsAndFollowsWhatIfRuns(t *testing.T) {
	s := newMeasuredScheduler(t, "usage: {maxUtilization: {cpu: 60%}}", makeNode(0, 10).Obj(), makeNode(1, 10).Obj())
	s.run(replicaOf("web", 0, 10), nodeName(0))
	s.measure(func(*v1.Pod) int { return 2000 })
	for i := 1; i < 6; i++ {
		s.run(replicaOf("web", i, 10), s.choose(replicaOf("web", i, 10)).SuggestedHost)
	}
	pod := replicaOf("web", 6, 10)
	_, cycle, err := s.try(s.fast, pod)
	if err == nil {
		t.Fatal("a seventh pod of 2 cores was placed under a ceiling of 12")
	}

	info, err := s.snapshot.NodeInfos().Get(nodeName(0))
	must(t, err)
	if status := s.profile.RunFilterPlugins(s.ctx, cycle, pod, info); status.Code() != fwk.Unschedulable {
		t.Errorf("got %v, want a status that lets preemption try", status)
	}
	lighter := info.Snapshot()
	must(t, lighter.RemovePod(klog.Logger{}, s.Pods[0]))
	must(t, s.profile.RunFilterPlugins(s.ctx, cycle, pod, lighter).AsError())

	for range 4 {
		s.measure(func(*v1.Pod) int { return 2000 }, nodeName(1))
	}
	if got := s.choose(pod).SuggestedHost; got != nodeName(1) {
		t.Errorf("got %s, want the node that is no longer measured", got)
	}
}
