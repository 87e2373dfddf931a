package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/testbed/testcluster"
)

const (
	// surgeLabel marks a pod that its ReplicaSet has let go of, so as to make its replacement.
	surgeLabel = "gradstable.github.io/surge-hash"
	// eager makes every move that is worth it, at once.
	eager = "mode: Evict, maxMovesPerHour: 3600, minPodAge: 0s"
)

// In each of these, one move is worth making: that of an only replica behind a Service.
func TestSurge(t *testing.T) {
	t.Parallel() // It spends most of its time waiting.
	r := newRepair(newMovesEnv(t))

	r.start(eager + ", moveOnlyReplicas: true")
	r.surge("without it, an only replica's move is an outage", isAnOutage)

	r.start("mode: DryRun, minPodAge: 0s, surge: true")
	r.surge("a dry run only reports", func(s *surge) {
		s.thaw()
		s.awaitEvent("web", "WouldMove", s.cold)
		s.wantTheOldPod()
	})

	r.start(eager + ", surge: true, readyTimeout: 5s")
	r.surge("a replacement that never starts is undone", func(s *surge) { s.begin(); s.wantUndone() })
	r.surge("a quota refuses the replacement", meetsAQuota)

	r.start(eager + ", surge: true")
	r.surge("the replacement serves before the pod goes", replacesFirst)
	r.surge("a rollout in mid-move", meetsARollout)
	r.surge("an autoscaler in mid-move", meetsAnAutoscaler)
	r.surge("a scale to nothing in mid-move", func(s *surge) { s.disappear(func() { s.scale("web", 0) }) })
	r.surge("a deletion in mid-move", func(s *surge) {
		s.disappear(func() {
			s.must(s.client.AppsV1().Deployments(s.namespace).Delete(s.ctx, "web", metav1.DeleteOptions{}))
		})
	})
	r.surge("a pause in mid-move", func(s *surge) {
		s.begin()
		s.pause(true)
		defer s.pause(false)
		s.awaitMetric("rebalance_paused", `reason="paused"`, 1)
		s.admitAll()
		s.wantSettled(0)
	})
	for n, killed := 1, true; killed; n++ {
		killed = false
		r.surge(fmt.Sprint("the leader is killed at write ", n), func(s *surge) { killed = s.killLeaderAt(n) })
	}
	r.surge("the documented command returns a pod after an uninstall", survivesAnUninstall)
}

// A surge is a repair whose hot node has the only replica of web, and a pod that cannot move.
type surge struct {
	*repair
	witness *witness
	old     string
}

// surge is a subtest in which web must never be without a ready endpoint. Its new pods wait at a gate.
func (r *repair) surge(name string, test func(*surge)) {
	r.run(name, func(r *repair) {
		s := &surge{repair: r, witness: r.newWitness()}
		s.load("cpu=4", s.hot)
		s.deploy("web", 1, s.pod("cpu=4", behindAService, neverReady))
		s.admit("web", 1)
		s.witness.guard("web", 1)
		s.awaitReady("web")
		s.old = s.replicas("web")[0].Name
		test(s)
		s.witness.wantNoOutage()
	})
}

// begin returns in mid-move, with the replacement on the cold node and not Ready.
func (s *surge) begin() {
	s.t.Helper()
	s.thaw()
	s.eventually(func() error {
		for _, pod := range s.replicas("web") {
			if pod.Spec.NodeName == s.cold {
				return nil
			}
		}
		return errors.New("the cold node has no replacement")
	})
}

// awaitNoMove waits until no move is in progress, and each workload's pod has its controller and no other owner.
func (r *repair) awaitNoMove() {
	r.t.Helper()
	r.eventually(func() error {
		for _, pod := range r.pods() {
			_, surging := pod.Labels[surgeLabel]
			if pod.Labels[appKey] != "" && (surging || metav1.GetControllerOf(pod) == nil || len(pod.OwnerReferences) > 1) {
				return fmt.Errorf("pod %s has the labels %v and the owners %v", pod.Name, pod.Labels, pod.OwnerReferences)
			}
		}
		if r.scheduler.Err() == nil && r.metric("moves_in_progress", "") > 0 {
			return errors.New("a move is in progress")
		}
		return nil
	})
}

// wantSettled waits until web is whole, and checks that only the test has edited its spec.
func (s *surge) wantSettled(edits int64) {
	s.t.Helper()
	s.awaitNoMove()
	s.awaitReady("web")
	if generation := s.getDeployment("web").Generation; generation != 1+edits {
		s.t.Errorf("the Deployment is at generation %d after %d edits", generation, edits)
	}
}

func (s *surge) wantTheOldPod() {
	s.t.Helper()
	s.wantSettled(0)
	if pod := s.replicas("web")[0]; pod.Name != s.old {
		s.t.Errorf("%s serves, want %s", pod.Name, s.old)
	}
}

func (s *surge) wantUndone() {
	s.t.Helper()
	s.awaitMetric("moves_total", `result="undone"`, 1)
	s.wantTheOldPod()
	s.wantEvictions(0)
	if tries := s.metric("moves_started_total", ""); tries != 1 {
		s.t.Errorf("the move was tried %v times", tries)
	}
	s.wantNoHold()
}

// wantNoHold fills each node with one more pod, which must not be turned away even once.
func (r *repair) wantNoHold() {
	r.t.Helper()
	r.pause(true)
	defer r.pause(false)
	r.awaitMetric("rebalance_paused", `reason="paused"`, 1)
	r.awaitNoMove()
	var pods map[string]*v1.Pod
	r.eventually(func() error {
		pods = r.pods()
		for _, pod := range pods {
			if pod.DeletionTimestamp != nil {
				return fmt.Errorf("pod %s is still stopping", pod.Name)
			}
		}
		return nil
	})
	time.Sleep(quiet) // The scheduler sees them go a little later.
	for _, node := range r.listNodes() {
		free := node.Status.Allocatable.Cpu()
		for _, pod := range pods {
			if pod.Spec.NodeName == node.Name && !hasEnded(pod) {
				free.Sub(*pod.Spec.Containers[0].Resources.Requests.Cpu())
			}
		}
		filler := r.create(1, r.pod("cpu="+free.String(), onlyOn(node.Name)))[0]
		r.eventually(func() error {
			pod := r.getPod(filler)
			if why := refusal(pod); why != "" {
				r.t.Fatalf("%s has %s of CPU free, but: %s", node.Name, free, why)
			}
			if pod.Spec.NodeName == "" {
				return fmt.Errorf("pod %s has not been tried", filler)
			}
			return nil
		})
	}
}

func onlyOn(node string) func(*v1.Pod) {
	return func(pod *v1.Pod) { pod.Spec.NodeSelector = map[string]string{v1.LabelHostname: node} }
}

// isAnOutage shows that the witness would see one.
func isAnOutage(s *surge) {
	s.begin()
	s.eventually(func() error {
		if seen := s.witness.seen(); len(seen) != 2 {
			return fmt.Errorf("the witness saw %q, want the loss of the pod and of the endpoint", seen)
		}
		return nil
	})
	s.witness = s.newWitness()
}

func replacesFirst(s *surge) {
	s.addBudget("web", 0)
	s.begin()
	s.wantEvictions(0)
	if labels := s.getPod(s.old).Labels; labels[surgeLabel] == "" || s.metric("moves_in_progress", "") != 1 {
		s.t.Errorf("in mid-move, the pod has the labels %v, and %v moves are in progress", labels, s.metric("moves_in_progress", ""))
	}
	s.admitAll()
	s.awaitMetric("moves_total", `result="completed"`, 1)
	s.awaitSpread("web", 0, 1)
	s.wantSettled(0)
	s.awaitEvent("web", "Moved", s.cold)
}

func meetsAQuota(s *surge) {
	_, err := s.client.CoreV1().ResourceQuotas(s.namespace).Create(s.ctx, &v1.ResourceQuota{
		ObjectMeta: metav1.ObjectMeta{Name: "cpu"}, Spec: v1.ResourceQuotaSpec{Hard: resources("requests.cpu=10")},
	}, metav1.CreateOptions{})
	s.must(err)
	s.admitAll()
	s.thaw()
	s.awaitMetric("moves_total", `result="undone"`, 1)
	s.must(s.client.CoreV1().ResourceQuotas(s.namespace).Delete(s.ctx, "cpu", metav1.DeleteOptions{}))
	s.eventually(func() error {
		_, err := s.client.CoreV1().Pods(s.namespace).Create(s.ctx, s.pod("cpu=10"), metav1.CreateOptions{DryRun: []string{metav1.DryRunAll}})
		return err // Admission hears of that a little later.
	})
	s.wantUndone()
}

func meetsARollout(s *surge) {
	s.begin()
	s.rollOut("web")
	time.Sleep(quiet) // Only the old pod serves, so whoever removes it now causes an outage.
	s.admitAll()
	s.wantSettled(1)
}

func meetsAnAutoscaler(s *surge) {
	s.begin()
	// With no metrics, an autoscaler still keeps to its bounds.
	bound := func(replicas int32) {
		s.apply(strings.NewReader(fmt.Sprintf(`{apiVersion: autoscaling/v2, kind: HorizontalPodAutoscaler, metadata: {name: web, namespace: %s},
  spec: {scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: web}, minReplicas: %d, maxReplicas: %[2]d}}`, s.namespace, replicas)))
		s.eventually(func() error {
			if got := *s.getDeployment("web").Spec.Replicas; got != replicas {
				return fmt.Errorf("web wants %d replicas, and the autoscaler %d", got, replicas)
			}
			return nil
		})
		time.Sleep(quiet)
	}
	bound(2)
	bound(1)
	s.admitAll()
	s.wantSettled(2)
}

// disappear ends the workload in mid-move. The pod that was let go must not outlive it.
func (s *surge) disappear(end func()) {
	s.t.Helper()
	s.begin()
	s.witness.setFloor("web", 0)
	end()
	s.awaitSpread("web", 0, 0)
	s.awaitNoMove()
}

// killLeaderAt kills the leader as it makes its nth write, which is lost. It
// returns false if the move ends with fewer.
func (s *surge) killLeaderAt(n int) bool {
	var lost atomic.Pointer[write]
	leader, writes := s.scheduler, 0
	s.writes.answerWith(func(w write) *apierrors.StatusError {
		if writes++; writes != n {
			return nil
		}
		lost.Store(&w)
		leader.Stop()
		return apierrors.NewServiceUnavailable("the leader is dead")
	})
	s.admitAll()
	s.thaw()
	s.eventually(func() error {
		if lost.Load() == nil && (s.pods()[s.old] != nil || !s.recordIsAtRest()) {
			return errors.New("the move has not ended")
		}
		return nil
	})
	s.writes.answerWith(nil)
	if lost.Load() != nil {
		s.t.Logf("its write to %s is lost", *lost.Load())
		s.restart()
	}
	s.awaitSpread("web", 0, 1)
	s.wantSettled(0)
	// A move is at least recorded, the pod let go, its replacement bound, and the pod evicted.
	if lost.Load() == nil && n <= 4 {
		s.t.Errorf("only %d writes were seen", n-1)
	}
	return lost.Load() != nil
}

// recordIsAtRest says whether the record of moves has forgotten the old pod.
func (s *surge) recordIsAtRest() bool {
	s.t.Helper()
	lease, err := s.client.CoordinationV1().Leases(shippedNamespace).Get(s.ctx, installName+"-moves", metav1.GetOptions{})
	s.must(err)
	return !strings.Contains(fmt.Sprint(lease.Annotations), s.old)
}

func survivesAnUninstall(s *surge) {
	s.begin()
	s.crash()
	manual, err := os.ReadFile(filepath.Join("..", "..", "docs", "moves.md"))
	s.must(err)
	block := regexp.MustCompile("```sh\n([^`]*" + regexp.QuoteMeta(surgeLabel) + "[^`]*)```").FindSubmatch(manual)
	if block == nil {
		s.t.Fatal("docs/moves.md has no such command")
	}
	kubectl, err := testcluster.Binary("tools/kubectl")
	s.must(err)
	shell := exec.CommandContext(s.ctx, "sh", "-ec", string(block[1]))
	shell.Env = []string{"KUBECONFIG=" + s.kubeconfig, "HOME=" + s.t.TempDir(), "PATH=" + filepath.Dir(kubectl) + ":" + os.Getenv("PATH")}
	if output, err := shell.CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", block[1], err, output)
	}
	s.wantTheOldPod()
}
