package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
)

const doNotMove = "gradstable.github.io/do-not-move"

// What TestRebalance shows on bare pods, these show on workloads as people run them.
func TestMovesOfRealWorkloads(t *testing.T) {
	t.Parallel() // It spends most of its time waiting.
	r := newRepair(newMovesEnv(t))

	r.start(eager + ", maxConcurrentMoves: 4")
	r.run("a workload's next move waits until the last replacement is available", waitsForAvailability)
	r.run("only the replacement gets the held room", holdsRoomForTheReplacement)
	r.run("a pod whose template has outgrown the target stays", mindsTheTemplate)
	r.run("workloads move side by side", movesSideBySide)
	r.run("piled replicas part", partsPiledReplicas)
	r.run("a pause stops the next move", pauses)
	r.run("do-not-move holds on a pod, a workload, a namespace and a node", keepsStill)
	r.run("nodes that are hot in different resources trade", trades)

	// A replica that is not Ready for so long has failed, and is no longer waited for.
	r.start(eager + ", readyTimeout: 10s")
	r.run("a meshed workload with a crashing replica moves", movesBesideACrashingReplica)

	r.start("mode: Evict, minPodAge: 0s, maxMovesPerHour: 2")
	r.run("evictions that fail cost none of the budget", backsOff)

	window := func(fromNow time.Duration) string {
		const zone, offset = "Asia/Kolkata", 5*time.Hour + 30*time.Minute
		opens := time.Now().UTC().Add(offset + fromNow)
		return fmt.Sprintf(`%s, timeZone: %s, windows: [{schedule: "%d %d * * *", duration: 2h}]`, eager, zone, opens.Minute(), opens.Hour())
	}
	r.run("moves wait for their window", func(r *repair) {
		r.start(window(time.Hour))
		r.overload()
		r.thaw()
		r.awaitMetric("rebalance_paused", `reason="outside_window"`, 1)
		r.wantEvictions(0)
		r.start(window(-time.Hour))
		r.awaitSpread("web", 2, 2)
	})
}

func waitsForAvailability(r *repair) {
	const replicas = 4
	r.deploy("web", replicas, r.pod("cpu=2"), availableAfter(5))
	var wasWhole atomic.Bool
	var fewest atomic.Int32
	fewest.Store(replicas)
	watchAll(r.env, r.informers().Apps().V1().Deployments().Informer(), func(d *appsv1.Deployment, _ bool) {
		if d.Status.AvailableReplicas == replicas {
			wasWhole.Store(true)
		} else if wasWhole.Load() {
			fewest.Store(min(fewest.Load(), d.Status.AvailableReplicas))
		}
	})
	r.eventually(func() error {
		if !wasWhole.Load() {
			return errors.New("the replicas are not available")
		}
		return nil
	})
	r.thaw()
	r.awaitSpread("web", 2, 2)
	if fewest.Load() != replicas-1 {
		r.t.Errorf("%d of %d replicas were available at the worst, want all but one", fewest.Load(), replicas)
	}
}

func holdsRoomForTheReplacement(r *repair) {
	r.addStatefulSet("db", 4, r.pod("cpu=2", takesToStop(6)))
	r.awaitSpread("db", 4, 0)
	r.thaw()
	r.awaitEvictions(1)
	// What is left on the cold node is the held room.
	r.load("cpu=7", r.cold)
	r.tool("kubectl", "scale", "statefulset/db", "-n", r.namespace, "--replicas=5")
	r.awaitMetric("moves_total", `result="completed"`, 1)
	r.awaitSpread("db", 4, 1)
	if moved := r.history.evicted()[0]; r.getPod(moved).Spec.NodeName != r.cold {
		r.t.Errorf("%s was evicted, and another pod has its room", moved)
	}
}

func movesBesideACrashingReplica(r *repair) {
	meshed := func(pod *v1.Pod) {
		pod.Annotations = map[string]string{"sidecar.istio.io/status": `{"containers":["istio-proxy"],"volumes":["istio-data"]}`}
		proxy := container("istio-proxy", "cpu=100m")
		proxy.VolumeMounts = []v1.VolumeMount{{Name: "istio-data", MountPath: "/var/lib/istio/data"}}
		pod.Spec.Containers = append(pod.Spec.Containers, proxy)
		pod.Spec.Volumes = []v1.Volume{{Name: "istio-data"}}
	}
	r.deploy("api", 4, r.pod("cpu=2", meshed, neverReady))
	r.addBudget("api", 2)
	failing := r.awaitPods("api", 4)[0].Name
	r.admitAll(failing)
	r.awaitRunning(failing)
	r.thaw()
	r.awaitMetric("moves_total", `result="completed"`, 2)
	if evicted := r.wantEvictions(2); slices.Contains(evicted, failing) {
		r.t.Errorf("the replica that is not Ready is among %v", evicted)
	}
}

func mindsTheTemplate(r *repair) {
	r.deploy("shrunk", 2, r.pod("cpu=5"))
	r.awaitSpread("shrunk", 2, 0)
	for _, pod := range r.replicas("shrunk") {
		r.resize(pod.Name, "2")
	}
	r.deploy("web", 2, r.pod("cpu=2"))
	r.awaitSpread("web", 2, 0)
	// The cold node gets room for either pod as it runs, but not for the five cores of the template.
	r.pause(true)
	r.awaitMetric("rebalance_paused", `reason="paused"`, 1)
	r.thaw()
	r.awaitRunning(r.load("cpu=5500m", r.cold)...)
	r.pause(false)
	r.awaitSpread("web", 1, 1)
	if evicted := r.wantEvictions(1); !strings.HasPrefix(evicted[0], "web-") {
		r.t.Errorf("evicted %v", evicted)
	}
}

func movesSideBySide(r *repair) {
	names := []string{"a", "b", "c", "d", "e"}
	for _, name := range names {
		r.deploy(name, 4, r.pod("cpu=450m", neverReady))
	}
	for _, name := range names {
		r.admit(name, 4)
	}
	r.awaitReady(names...)
	r.thaw()
	// No replacement gets through its gate, so no move ends.
	workloads := map[string]bool{}
	for _, pod := range r.wantEvictions(4) {
		workloads[pod[:1]] = true
	}
	if got := r.metric("moves_in_progress", ""); got != 4 || len(workloads) != 4 {
		r.t.Errorf("%v moves are in progress, of the workloads %v; want four of each", got, workloads)
	}
	r.admitAll()
	for _, name := range names {
		r.awaitSpread(name, 2, 2)
	}
}

func partsPiledReplicas(r *repair) {
	r.deploy("web", 4, r.pod("cpu=50m"))
	r.awaitSpread("web", 4, 0)
	r.thaw()
	r.awaitSpread("web", 2, 2)
	r.awaitMetric("moves_started_total", `method="spread"`, 2)
	r.wantEvictions(2)
}

func trades(r *repair) {
	r.crash()
	r.thaw()
	// One node is at 80 % of its CPU and 50 % of its memory, and the other the reverse.
	// Either pod alone would take its new node to 85 %. Traded, they leave both at 65 %.
	r.deploy("compute", 1, r.pod("cpu=2 memory=3Gi", behindAService))
	r.deploy("cache", 1, r.pod("cpu=500m memory=13Gi", behindAService))
	r.bind("compute", r.hot)
	r.bind("cache", r.cold)
	r.awaitRunning(slices.Concat(r.load("cpu=6 memory=29Gi", r.hot), r.load("cpu=4500m memory=38Gi", r.cold))...)
	witness := r.newWitness()
	witness.guard("compute", 1)
	witness.guard("cache", 1)
	r.start(eager + ", surge: true")
	r.awaitSpread("compute", 0, 1)
	r.awaitSpread("cache", 1, 0)
	r.awaitMetric("moves_started_total", `method="trade"`, 1)
	r.wantEvictions(2)
	witness.wantNoOutage()
}

func pauses(r *repair) {
	r.deploy("web", 4, r.pod("cpu=2", neverReady))
	r.admit("web", 4)
	r.thaw()
	r.awaitEvictions(1)
	r.tool("kubectl", "annotate", "--overwrite", "namespace", shippedNamespace, "gradstable.github.io/paused=true")
	defer r.pause(false)
	time.Sleep(time.Second)
	r.admitAll()
	r.awaitMetric("moves_total", `result="completed"`, 1)
	r.awaitMetric("rebalance_paused", `reason="paused"`, 1)
	r.wantEvictions(1)
	r.tool("kubectl", "annotate", "namespace", shippedNamespace, "gradstable.github.io/paused-")
	r.awaitSpread("web", 2, 2)
}

func keepsStill(r *repair) {
	r.overload()
	annotate := func(object, value string) {
		r.tool("kubectl", slices.Concat([]string{"annotate", "-n", r.namespace}, strings.Fields(object), []string{doNotMove + value})...)
	}
	objects := []string{"pods -l app=web", "deployment/web", "namespace/" + r.namespace, "node/" + r.hot}
	annotate(objects[0], "=true")
	r.thaw()
	for i, object := range objects {
		r.wantEvictions(0)
		if i+1 < len(objects) {
			annotate(objects[i+1], "=true")
		}
		annotate(object, "-")
	}
	r.awaitSpread("web", 2, 2)
}

func backsOff(r *repair) {
	const failures = 3 // one more than the budget
	var asked []time.Time
	r.writes.answerWith(func(w write) *apierrors.StatusError {
		if w != eviction {
			return nil
		}
		if asked = append(asked, time.Now()); len(asked) > failures {
			return nil
		}
		return apierrors.NewInternalError(errors.New("etcd is slow"))
	})
	r.overload()
	r.thaw()
	r.awaitSpread("web", 2, 2)
	r.writes.answerWith(nil)
	if got := r.metric("evictions_total", ""); got != 2 {
		r.t.Errorf("%v evictions are counted, want 2", got)
	}
	if waited := asked[failures].Sub(asked[failures-1]); waited < 3*searchInterval {
		r.t.Errorf("after %d failures, the next try came in %v", failures, waited)
	}
}

// BenchmarkMovesSideBySide sets the time that a repair takes with four moves at once against
// that with one, on pods that take ten seconds to become available.
func BenchmarkMovesSideBySide(b *testing.B) {
	r := rebalancing(newMovesEnv(b))
	nodes := r.addNodes(4, "cpu=10 memory=64Gi")
	secondsPerMove := func(concurrency int) float64 {
		r.crash()
		defer r.clear()
		var names []string
		for i := range 8 {
			names = append(names, fmt.Sprint("app", i))
			r.deploy(names[i], 2, r.pod("cpu=1"), availableAfter(10))
			r.bind(names[i], nodes[0], nodes[1])
		}
		r.awaitReady(names...)
		time.Sleep(10 * time.Second)
		r.start(fmt.Sprintf("%s, maxConcurrentMoves: %d", eager, concurrency))
		began := time.Now()
		r.awaitMetric("moves_total", `result="completed"`, 8)
		return time.Since(began).Seconds() / 8
	}
	for b.Loop() {
		one, four := secondsPerMove(1), secondsPerMove(4)
		b.ReportMetric(one, "s/move")
		b.ReportMetric(four/one, "four/one")
	}
}
