package usage

import (
	workloads "github.com/gradstable/gradstable/internal/scheduling/workload"

	"fmt"
	"math"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/pkg/balance"
)

var (
	settings = Settings{Interval: time.Minute, MaxAge: 3 * time.Minute, HalfLife: 12 * time.Hour}
	noon     = time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
)

// Every pod of these tests requests one core, and every node has ten.
const request = 1000

func makeNode(name string) *v1.Node {
	return &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name}, Status: v1.NodeStatus{
		Allocatable: v1.ResourceList{v1.ResourceCPU: resource.MustParse("10"), v1.ResourceMemory: resource.MustParse("10Gi")}}}
}

// makePod returns a running pod of a Deployment's revision.
func makePod(deployment, revision, suffix, node string) *v1.Pod {
	owner := deployment + "-" + revision
	return &v1.Pod{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: owner + "-" + suffix, Labels: map[string]string{"pod-template-hash": revision},
			OwnerReferences: []metav1.OwnerReference{{Kind: "ReplicaSet", Name: owner, Controller: new(true)}}},
		Spec:   v1.PodSpec{NodeName: node, Containers: []v1.Container{{Resources: v1.ResourceRequirements{Requests: v1.ResourceList{v1.ResourceCPU: resource.MustParse("1")}}}}},
		Status: v1.PodStatus{Phase: v1.PodRunning},
	}
}

// world is a cluster whose CPU use a test sets by the names of pods and nodes.
type world struct {
	*Estimates
	Cluster
	now time.Time
}

func newWorld(pods ...*v1.Pod) *world {
	return &world{New(settings), Cluster{[]*v1.Node{makeNode("a"), makeNode("b")}, pods}, noon}
}

type cpu map[string]float64

func readingsOf(at time.Time, use cpu) Readings {
	r := Readings{Pods: map[types.NamespacedName]Reading{}, Nodes: map[string]Reading{}}
	for name, millicores := range use {
		if reading := (Reading{at, Amount{millicores, 1}}); len(name) == 1 {
			r.Nodes[name] = reading
		} else {
			r.Pods[types.NamespacedName{Namespace: "shop", Name: name}] = reading
		}
	}
	return r
}

// pass lets minutes go by, with a reading at the end of each.
func (w *world) pass(minutes int, use cpu) {
	for range minutes {
		w.now = w.now.Add(time.Minute)
		w.Estimates = w.Observe(w.now, readingsOf(w.now, use), w.Cluster)
	}
}

type info struct{ pod *v1.Pod }

func (i info) GetPod() *v1.Pod { return i.pod }

func size(pods int) balance.Usage {
	return balance.Usage{Requests: balance.Amounts{{Resource: "cpu", Value: int64(pods) * request}}}
}

func (w *world) node(name string) NodeLoad {
	var pods []info
	for _, pod := range w.Pods {
		if pod.Spec.NodeName == name {
			pods = append(pods, info{pod})
		}
	}
	return OfNode(w.Estimates, name, size(len(pods)), pods, func(info) balance.Usage { return size(1) })
}

func (w *world) next(deployment string) Load {
	return w.OfPod(makePod(deployment, "next", "x", ""), size(1))
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 0.01*want+1e-6) {
		t.Errorf("%s: got %g, want %g", what, got, want)
	}
}

func TestANewPodCountsAsItsWorkloadAcrossRollouts(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"), makePod("web", "1", "q", "b"))
	w.pass(5, cpu{"web-1-p": 2000, "web-1-q": 4000, "a": 2500, "b": 4000})
	near(t, "a pod of the next revision", w.next("web").Expected[0], 3000)
	near(t, "a pod with no past", w.next("other").Expected[0], request)
	near(t, "the mean, and what is outside any pod", w.node("a").Expected[0], 3500)
	near(t, "a replica that uses more than the others", w.node("b").Expected[0], 4000)

	w.Pods = append(w.Pods[:1], makePod("web", "2", "r", "a"))
	near(t, "with a pod that has no reading yet", w.node("a").Expected[0], 6500)
	near(t, "as soon as its pod has left", w.node("b").Expected[0], 0)
}

func TestAPodWithoutAReadingCountsOnce(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"), makePod("web", "1", "q", "b"))
	w.pass(5, cpu{"a": 6000, "b": 100})
	near(t, "above its request", w.node("a").Expected[0], 6000)
	near(t, "below it", w.node("b").Expected[0], request)
}

func TestMomentsFadeByTheReadingsOwnTimes(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"))
	var weights, sum, squares float64
	const steps, step = 300, 5 * time.Minute
	w.Estimates = New(Settings{Interval: step, MaxAge: time.Minute, HalfLife: settings.HalfLife})
	for i := range steps {
		use := float64(i * i % 4000)
		// The clock stands still, and each reading comes twice.
		for range 2 {
			w.Estimates = w.Observe(noon, readingsOf(noon.Add(time.Duration(i)*step), cpu{"web-1-p": use, "a": use}), w.Cluster)
		}
		weight := math.Pow(0.5, float64(steps-1-i)*step.Hours()/12)
		weights, sum, squares = weights+weight, sum+weight*use, squares+weight*use*use
	}
	got, mean := w.workloads[workloadKey(w.Pods[0])].long, sum/weights
	near(t, "mean", got.mean[0], mean)
	near(t, "variance", got.variance[0], squares/weights-mean*mean)
}

func TestReplicasSwingTogether(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"), makePod("web", "1", "q", "a"), makePod("web", "1", "r", "b"), makePod("api", "1", "s", "b"))
	for i := range 200 {
		use := float64(i % 2 * 1000)
		w.pass(1, cpu{"web-1-p": use, "web-1-q": use, "web-1-r": use, "api-1-s": use, "a": 2 * use, "b": 2 * use})
	}
	near(t, "two replicas", w.node("a").Variance[0], 4*500*500)
	near(t, "two workloads", w.node("b").Variance[0], 2*500*500)
}

func TestANodeThatTurnsHotShowsWithinMinutes(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"))
	w.pass(24*60, cpu{"web-1-p": 1000, "a": 1000, "b": 1000})
	w.pass(15, cpu{"web-1-p": 9000, "a": 9000, "b": 9000})
	near(t, "by a pod", w.node("a").Expected[0], 5000)
	near(t, "by something else", w.node("b").Expected[0], 5000)
}

func TestBadReadingsNeverLookIdle(t *testing.T) {
	for name, bad := range map[string]func(now time.Time) Readings{
		"absent":   func(time.Time) Readings { return Readings{} },
		"late":     func(now time.Time) Readings { return readingsOf(now.Add(-time.Hour), cpu{"web-1-p": 1, "a": 1}) },
		"no time":  func(time.Time) Readings { return readingsOf(time.Time{}, cpu{"web-1-p": 1, "a": 1}) },
		"negative": func(now time.Time) Readings { return readingsOf(now, cpu{"web-1-p": -1, "a": -1}) },
		"NaN":      func(now time.Time) Readings { return readingsOf(now, cpu{"web-1-p": math.NaN(), "a": math.NaN()}) },
		"huge":     func(now time.Time) Readings { return readingsOf(now, cpu{"web-1-p": 1e18, "a": math.Inf(1)}) },
		"zeros":    func(now time.Time) Readings { return Readings{Nodes: map[string]Reading{"a": {Time: now}}} },
		"stuck in the future": func(time.Time) Readings {
			return readingsOf(noon.AddDate(500, 0, 0), cpu{"a": 1})
		},
	} {
		for _, use := range []float64{100, 5000} {
			t.Run(fmt.Sprint(name, "/", use), func(t *testing.T) {
				w := newWorld(makePod("web", "1", "p", "a"))
				w.pass(10, cpu{"web-1-p": use, "a": use, "b": 1})
				for range 5 {
					w.now = w.now.Add(time.Minute)
					readings := readingsOf(w.now, cpu{"b": 1})
					r := bad(w.now)
					if readings.Pods = r.Pods; len(r.Nodes) > 0 {
						readings.Nodes["a"] = r.Nodes["a"]
					}
					w.Estimates = w.Observe(w.now, readings, w.Cluster)
				}
				if s := w.Status(); w.Measured("a") || !w.Measured("b") || s.Measured != 1 || s.Unmeasured != 1 {
					t.Errorf("got %+v, want only b measured", s)
				}
				near(t, "the node", w.node("a").Expected[0], max(use, request))
				near(t, "the workload", w.next("web").Expected[0], use)
				if w.pass(1, cpu{"a": use}); !w.Measured("a") {
					t.Error("a good reading did not count")
				}
			})
		}
	}
}

func TestWorkloadsThatAreGoneAreForgotten(t *testing.T) {
	w := newWorld(makePod("nightly", "1", "p", "a"))
	w.pass(1, cpu{"nightly-1-p": 4000})
	w.Pods = nil
	w.pass(25*60, nil)
	near(t, "the next night", w.next("nightly").Expected[0], 4000)
	w.pass(24*60, nil)
	if len(w.workloads)+len(w.pods)+len(w.nodes) > 0 {
		t.Errorf("kept %+v", w.Estimates)
	}

	const batch = maxGone / 2
	for round := range 4 {
		use := cpu{}
		w.Pods = nil
		for i := range batch {
			w.Pods = append(w.Pods, makePod(fmt.Sprint("job", round, "x", i), "1", "p", "a"))
			use[w.Pods[i].Name] = 7
		}
		w.pass(1, use)
	}
	if len(w.workloads) != batch+maxGone || len(w.pods) != batch {
		t.Errorf("kept %d workloads and %d pods", len(w.workloads), len(w.pods))
	}
	near(t, "the longest gone", w.next("job0x0").Expected[0], request)
	near(t, "the next", w.next("job1x0").Expected[0], 7)
}

func TestWorkloadOf(t *testing.T) {
	for _, c := range []struct{ kind, owner, label, want string }{
		{"ReplicaSet", "my-web-7d4b9c", "pod-template-hash", "Deployment my-web"},
		{"ReplicaSet", "my-web-7d4b9c", "rollouts-pod-template-hash", "Deployment my-web"},
		{"ReplicaSet", "my-web-7d4b9c", "app", "ReplicaSet my-web-7d4b9c"},
		{"ReplicaSet", "web", "app", "ReplicaSet web"},
		{"Job", "backup-29384756", "app", "CronJob backup"},
		{"Job", "migrate-2", "app", "Job migrate-2"},
		{"StatefulSet", "db", "app", "StatefulSet db"},
		{"Node", "a", "app", "Pod p"},
	} {
		w := workloads.Of(&v1.Pod{ObjectMeta: metav1.ObjectMeta{Name: "p", Labels: map[string]string{c.label: "7d4b9c"},
			OwnerReferences: []metav1.OwnerReference{{Kind: c.kind, Name: c.owner, Controller: new(true)}}}})
		if w.Kind+" "+w.Name != c.want {
			t.Errorf("%+v: got %s", c, w)
		}
	}
}

func TestRecallEqualsHavingBeenThere(t *testing.T) {
	old, current := makePod("web", "7d4b9c8f6", "x2x9k", "a"), makePod("web", "5f6c7d8b9", "b7n4q", "a")
	useAt := func(minute int) float64 { return float64(minute * 37 % 3000) }
	const minutes = 600
	there, late := newWorld(old), newWorld(current)
	for minute := range minutes {
		there.pass(1, cpu{old.Name: useAt(minute)})
		// From the latest back, and of a pod that is gone.
		past := readingsOf(noon.Add(-time.Duration(minute)*time.Minute), cpu{old.Name: useAt(minutes - 1 - minute), "stranger": 1})
		late.Estimates = late.Recall(time.Duration(minute)*time.Minute, time.Minute, past, late.Cluster)
	}
	near(t, "expected", late.next("web").Expected[0], there.next("web").Expected[0])
	near(t, "variance", late.next("web").Variance[0], there.next("web").Variance[0])
	if late.Status().Workloads != 1 {
		t.Errorf("got %+v", late.Status())
	}
}

func TestRenewEqualsOfNodeWhileThePodsAreTheSame(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"), makePod("web", "1", "q", "a"), makePod("new", "1", "r", "a"))
	w.pass(5, cpu{"web-1-p": 2000, "web-1-q": 4000, "a": 7000})
	earlier := w.node("a")
	w.pass(5, cpu{"web-1-p": 1000, "web-1-q": 500, "a": 9000})
	renewed, ok := w.Renew("a", size(3), earlier)
	if !ok {
		t.Fatal("the same pods were not recognised")
	}
	near(t, "expected", renewed.Expected[0], w.node("a").Expected[0])
	near(t, "variance", renewed.Variance[0], w.node("a").Variance[0])

	w.Pods[2] = makePod("new", "1", "assumed", "a")
	if _, ok := w.Renew("a", size(3), w.node("a")); ok {
		t.Error("a pod that Observe has not seen was left out")
	}
}
