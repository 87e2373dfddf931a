package e2e

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
)

// These share one cluster, with real controllers and kubelets, and the chart's rights.
func TestRebalance(t *testing.T) {
	e := newRunningEnv(t, aggregationFlags(t)...)
	meters := e.newMeters()
	r := newRepair(e, meters.serve)
	r.useStock()

	r.start("mode: DryRun, minPodAge: 0s")
	r.run("a dry run only reports", dryRunOnlyReports)

	r.start("mode: Evict, maxMovesPerHour: 100, minPodAge: 0s, readyTimeout: 10s, ownerKinds: [ConfigMap]")
	r.run("a hot node is repaired once no pod waits", repairsOnceNoPodWaits)
	r.run("a namespace that opts in is adopted", adoptsANamespace)
	r.run("pinned pods are left alone", leavesPinnedPodsAlone)
	r.run("a 429 is an answer", takesARefusal)
	r.run("an unready replacement stops all moves", stopsForAnUnreadyReplacement)
	r.run("a hold yields to a pod of higher priority", holdYields)
	r.run("a hold whose pod never comes expires", holdExpires)

	r.start("mode: Evict, minPodAge: 0s")
	r.run("a scheduler that has lost its lease evicts nothing", needsTheLease)

	r.start("mode: Evict, maxMovesPerHour: 1, minPodAge: 0s")
	r.run("a failover keeps the hold and the budget", survivesAFailover)

	r.start(fmt.Sprintf("mode: Evict, minPodAge: %v", youth))
	r.run("young pods move only once they are old enough", waitsForPodsToAge)

	r.start("mode: Evict, minPodAge: 0s")
	r.run("the moves stay ended over a restart", staysEnded)

	r.start("mode: Evict, minPodAge: 0s", "usage: {source: MetricsAPI, interval: 200ms}")
	r.run("moves wait for measured use, and then go by it", func(r *repair) { movesByUse(r, meters) })
}

// overload puts the four replicas of web, and so eight cores, on the hot node.
func (r *repair) overload(changes ...func(*v1.Pod)) {
	r.t.Helper()
	r.deploy("web", 4, r.pod("cpu=2", changes...))
	r.awaitSpread("web", 4, 0)
}

func dryRunOnlyReports(r *repair) {
	r.overload()
	r.thaw()
	r.awaitMetric("rebalance_planned_moves", "", 2)
	r.awaitEvent("web", "WouldMove", fmt.Sprintf("from %s (cpu 80%% → 60%%) to %s (cpu 0%% → 20%%)", r.hot, r.cold))
	r.wantEvictions(0)
	if events := r.events("involvedObject.kind=Pod,reason=WouldMove"); len(events) != 2 {
		r.t.Errorf("want one event for each of two moves, got %q", events)
	}
	if out, _ := runTool(r.t, r.kubeconfig, "", "kubectl", "auth", "can-i", "create", "pods", "--subresource=eviction", "-A",
		"--as=system:serviceaccount:"+shippedNamespace+":"+installName); !strings.HasPrefix(out, "no") {
		r.t.Errorf("may a dry run evict? %q", out)
	}
	out, err := r.gradstable(r.kubeconfig, "plan", "--config", r.writeConfig())
	if err != nil || !strings.Contains(out, "With 2 moves, the hottest 5 % of nodes would go from 80 % to 40 %") {
		r.t.Errorf("plan does not agree (%v):\n%s", err, out)
	}
}

func repairsOnceNoPodWaits(r *repair) {
	r.overload(takesToStop(1))
	r.addBudget("web", 1)
	// The cold node is of no use to these, so they stop nothing.
	stock := scheduledBy(v1.DefaultSchedulerName)
	for _, pod := range []*v1.Pod{r.pod("cpu=1", onlyIn("nowhere")), r.pod("cpu=11"), r.pod("cpu=9", stock, tiedTo(r.hot))} {
		r.awaitRefusal(r.create(1, pod)[0])
	}
	// This one would fit there, but for a little memory.
	r.load("memory=8Gi", r.cold)
	waiting := r.create(1, r.pod("cpu=3 memory=60Gi", stock))[0]
	r.awaitRefusal(waiting)
	r.thaw()
	r.awaitEvent(waiting, "RebalancePaused", "waiting for room")
	r.awaitMetric("rebalance_paused", `reason="pods_waiting"`, 1)
	r.wantEvictions(0)

	r.deletePods(waiting)
	r.pollEvery(50*time.Millisecond, func() error {
		replicas := r.replicas("web")
		ready := slices.DeleteFunc(replicas, func(pod *v1.Pod) bool { return !isReady(pod) })
		if len(ready) < 3 {
			r.t.Fatalf("only %d of 4 replicas are ready", len(ready))
		}
		if moved := slices.DeleteFunc(ready, func(pod *v1.Pod) bool { return pod.Spec.NodeName != r.cold }); len(moved) < 2 {
			return fmt.Errorf("%d replicas have moved", len(moved))
		}
		return nil
	})
	r.awaitMetric("moves_total", `result="completed"`, 2)
	r.awaitSpread("web", 2, 2)
	for _, name := range r.wantEvictions(2) {
		r.awaitEvent(name, "Moving", "from "+r.hot+" (cpu ")
	}
	r.awaitEvent(r.replicas("web")[0].OwnerReferences[0].Name, "Moving", "objective goes from 80.0% to 60.0%")
	r.awaitEvent("web", "Moved", "is Ready on "+r.cold)
}

func adoptsANamespace(r *repair) {
	r.overload(scheduledBy(v1.DefaultSchedulerName))
	r.thaw()
	r.wantEvictions(0)
	r.tool("kubectl", "label", "namespace", r.namespace, "gradstable.github.io/scheduler="+shippedProfile)
	r.awaitSpread("web", 2, 2)
	for _, pod := range r.replicas("web") {
		if ours := pod.Spec.SchedulerName == shippedProfile; ours != (pod.Spec.NodeName == r.cold) {
			r.t.Errorf("%s placed %s on %s", pod.Spec.SchedulerName, pod.Name, pod.Spec.NodeName)
		}
	}
}

func leavesPinnedPodsAlone(r *repair) {
	const small = "cpu=300m"
	pairs := map[string]func(*v1.Pod){
		"control":     func(*v1.Pod) {},
		"karpenter":   annotated("karpenter.sh/do-not-disrupt", "true"),
		"autoscaler":  annotated("cluster-autoscaler.kubernetes.io/safe-to-evict", "false"),
		"descheduler": annotated("descheduler.alpha.kubernetes.io/prefer-no-eviction", ""),
		"critical":    func(pod *v1.Pod) { pod.Spec.PriorityClassName = "system-cluster-critical" },
		"scratch":     func(pod *v1.Pod) { pod.Spec.Volumes = []v1.Volume{{Name: "scratch"}} },
		"guarded":     func(*v1.Pod) {},
		"rolling":     func(*v1.Pod) {},
		"homesick": func(pod *v1.Pod) {
			home := v1.NodeSelectorRequirement{Key: v1.LabelHostname, Operator: v1.NodeSelectorOpIn, Values: []string{r.hot}}
			pod.Spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{PreferredDuringSchedulingIgnoredDuringExecution: []v1.PreferredSchedulingTerm{
				{Weight: 1, Preference: v1.NodeSelectorTerm{MatchExpressions: []v1.NodeSelectorRequirement{home}}},
			}}}
		},
	}
	for name, change := range pairs {
		r.deploy(name, 2, r.pod(small, change))
	}
	r.addBudget("guarded", 0)
	r.deploy("single", 1, r.pod(small))
	r.deploy("unready", 2, r.pod(small, neverReady))
	r.create(1, r.pod(small))
	_, template := templateOf("job", r.pod(small, succeedsAfter(600)))
	_, err := r.client.BatchV1().Jobs(r.namespace).Create(r.ctx, &batchv1.Job{
		ObjectMeta: metav1.ObjectMeta{Name: "job"}, Spec: batchv1.JobSpec{Parallelism: new(int32(2)), Template: template},
	}, metav1.CreateOptions{})
	r.must(err)
	selector, template := templateOf("daemon", r.pod(small))
	_, err = r.client.AppsV1().DaemonSets(r.namespace).Create(r.ctx, &appsv1.DaemonSet{
		ObjectMeta: metav1.ObjectMeta{Name: "daemon"}, Spec: appsv1.DaemonSetSpec{Selector: selector, Template: template},
	}, metav1.CreateOptions{})
	r.must(err)
	for name := range pairs {
		r.awaitSpread(name, 2, 0)
	}
	r.awaitSpread("job", 2, 0)
	r.tool("kubectl", "patch", "deployment", "rolling", "-n", r.namespace, "-p",
		`{"spec": {"template": {"spec": {"readinessGates": [{"conditionType": "example.com/never"}]}}}}`)
	r.eventually(func() error {
		if pods := r.replicas("rolling"); len(pods) != 3 || slices.ContainsFunc(pods, func(p *v1.Pod) bool { return p.Spec.NodeName == "" }) {
			return fmt.Errorf("the rollout has not surged")
		}
		return nil
	})

	// The hot node stays far the hotter, but a second move would crowd the control's replicas.
	r.thaw()
	r.awaitSpread("control", 1, 1)
	if evicted := r.wantEvictions(1); !strings.HasPrefix(evicted[0], "control-") {
		r.t.Errorf("evicted %v", evicted)
	}
}

// takesARefusal has a webhook answer for a budget, since one that the scheduler can see is never asked.
func takesARefusal(r *repair) {
	r.writes.failEvictions(apierrors.NewTooManyRequests("not now", 10))
	r.overload()
	r.thaw()
	r.awaitMetric("moves_total", `result="refused"`, 1)
	r.awaitEvent("web", "MoveRefused", "not now")
	r.wantEvictions(0)
	if events := r.events("type=Warning,involvedObject.name=web"); len(events) > 0 {
		r.t.Errorf("a refusal is no error, but got the warnings %q", events)
	}
	r.writes.answerWith(nil)
	r.awaitSpread("web", 2, 2)
}

func stopsForAnUnreadyReplacement(r *repair) {
	r.deploy("gated", 2, r.pod("cpu=3", neverReady))
	r.deploy("web", 2, r.pod("cpu=2"))
	r.admit("gated", 2)
	r.awaitSpread("gated", 2, 0)
	r.awaitSpread("web", 2, 0)
	r.thaw()
	r.awaitMetric("rebalance_paused", `reason="replacement_not_ready"`, 1)
	r.awaitEvent(r.replicas("gated")[0].OwnerReferences[0].Name, "RebalancePaused", "no replacement is Ready after 10s")
	r.wantEvictions(1)
	r.admit("gated", 2)
	r.awaitSpread("web", 1, 1)
}

// abandon starts a move whose replacement never comes: the owner is no controller.
func (r *repair) abandon() {
	r.t.Helper()
	owner, err := r.client.CoreV1().ConfigMaps(r.namespace).Create(r.ctx, &v1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: "idle"}}, metav1.CreateOptions{})
	r.must(err)
	r.create(4, r.pod("cpu=2", func(pod *v1.Pod) {
		pod.Labels = map[string]string{appKey: "idle"}
		pod.OwnerReferences = []metav1.OwnerReference{{APIVersion: "v1", Kind: "ConfigMap", Name: owner.Name, UID: owner.UID, Controller: new(true)}}
	}))
	r.awaitSpread("idle", 4, 0)
	r.thaw()
	r.awaitEvictions(1)
}

func holdYields(r *repair) {
	urgent := r.pod("cpu=9", r.withPriority(1000))
	r.abandon()
	name := r.create(1, urgent)[0]
	r.awaitBound(name)
	r.awaitEvent(name, "FailedScheduling", "trying again with the room that was held")
	r.awaitEvent("idle", "MoveFailed", "was not replaced")
	// The hot node is worth another move once this pod has gone, but that owner has failed once.
	r.deletePods(name)
	r.wantEvictions(1)
}

func holdExpires(r *repair) {
	r.abandon()
	large := r.create(1, r.pod("cpu=9"))[0]
	r.awaitRefusal(large)
	r.awaitBound(large)
	r.awaitMetric("moves_total", `result="unreplaced"`, 1)
}

func needsTheLease(r *repair) {
	r.overload()
	usurped := fmt.Appendf(nil, `{"spec": {"holderIdentity": "another", "renewTime": %q}}`, time.Now().UTC().Format(metav1.RFC3339Micro))
	_, err := r.client.CoordinationV1().Leases(shippedNamespace).Patch(r.ctx, installName, types.MergePatchType, usurped, metav1.PatchOptions{})
	r.must(err)
	r.thaw()
	r.awaitMetric("rebalance_paused", `reason="error"`, 1)
	r.wantEvictions(0)
	r.must(r.scheduler.Err()) // It has yet to notice.
}

func survivesAFailover(r *repair) {
	r.addStatefulSet("db", 4, r.pod("cpu=2", takesToStop(10)))
	r.awaitSpread("db", 4, 0)
	standby := r.startInstalled(shippedNamespace, installName)
	r.thaw()
	r.awaitEvictions(1)
	r.crash()
	r.scheduler, r.counted = standby, nil
	// Only the hold keeps this pod off the cold node, and only the hold would send
	// the replacement there once the cold node is the hotter.
	large := r.create(1, r.pod("cpu=9"))[0]
	r.awaitRefusal(large)
	r.deletePods(large)
	r.ballast = r.load("cpu=7", r.cold)
	r.awaitMetric("moves_total", `result="completed"`, 1)
	r.awaitSpread("db", 3, 1)
	r.thaw()
	r.wantEvictions(1)
	standby.Stop()
}

// youth is well over what it takes to start pods and to empty the cold node.
const youth = 10 * time.Second

func waitsForPodsToAge(r *repair) {
	var firstAsked atomic.Pointer[time.Time]
	r.writes.answerWith(func(w write) *apierrors.StatusError {
		if w == eviction {
			firstAsked.CompareAndSwap(nil, new(time.Now()))
		}
		return nil
	})
	born := time.Now().Truncate(time.Second) // as the API server does
	r.overload()
	r.thaw()
	r.awaitEvictions(1)
	if age := firstAsked.Load().Sub(born); age < youth {
		r.t.Errorf("a pod was evicted at an age of at most %v, under a minPodAge of %v", age, youth)
	}
	r.awaitSpread("web", 2, 2)
}

func staysEnded(r *repair) {
	r.overload()
	r.thaw()
	r.awaitMetric("moves_total", `result="completed"`, 2)
	r.restart()
	r.awaitMetric("rebalance_budget", "", 8)
	r.wantEvictions(2)
}

func movesByUse(r *repair, m *meters) {
	// By requests, no node is hot.
	m.set("web", "cpu=4 memory=1Gi")
	r.deploy("web", 2, r.pod("cpu=100m"))
	r.awaitSpread("web", 2, 0)
	r.thaw()
	r.awaitMetric("rebalance_paused", `reason="usage_stale"`, 1)
	r.wantEvictions(0)
	if events := r.tool("kubectl", "get", "events", "-n", shippedNamespace, "--field-selector=reason=RebalancePaused"); !strings.Contains(events, "measurement of use") {
		r.t.Errorf("no event says why:\n%s", events)
	}
	r.startMetricsServer()
	r.awaitSpread("web", 1, 1)
	r.awaitEvent(r.wantEvictions(1)[0], "Moving", "from "+r.hot+" (cpu-use ")
}

func TestChartGrantsEvictionOnlyToEvict(t *testing.T) {
	for values, want := range map[string]bool{
		"":                                  false,
		"args: {rebalance: {}}":             false,
		"args: {rebalance: {mode: DryRun}}": false,
		"args: {rebalance: {mode: Evict}}":  true,
		"config: {profiles: [{schedulerName: gradstable, pluginConfig: [{name: GradStable, args: {rebalance: {mode: Evict}}}]}]}": true,
	} {
		rendered, err := render(t, values)
		if err != nil || strings.Contains(rendered, "pods/eviction") != want {
			t.Errorf("%s: want eviction granted: %t; got the error %v", values, want, err)
		}
	}
}
