package e2e

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/intstr"
)

var (
	soakDuration    = flag.Duration("soak", 0, "how long TestSoak runs; it is skipped without this")
	soakSurge       = flag.Bool("soak.surge", false, "rebalance.surge in TestSoak")
	soakConcurrency = flag.Int("soak.concurrency", 1, "rebalance.maxConcurrentMoves in TestSoak")
	soakSeed        = flag.Uint64("soak.seed", 1, "the seed of TestSoak's disturbances")
)

// A soak is a cluster whose pods are moved while everything else happens to it.
type soak struct {
	*repair
	*rand.Rand
	witness *witness
	apps    []*soakApp
	// hog is a pod that makes its node hot.
	hog []string
	// totals has the counters of all leaders so far.
	totals map[string]float64
}

type soakApp struct {
	name               string
	replicas           int
	stateful, budgeted bool
	// edits counts the test's changes to its spec.
	edits int64
}

// floor is the fewest Ready pods that moves may leave. A rollout here takes none away, nor does scaling.
func (a *soakApp) floor() int {
	if a.replicas == 1 || *soakSurge && !a.stateful {
		return a.replicas
	}
	return a.replicas - 1
}

func TestSoak(t *testing.T) {
	if *soakDuration == 0 {
		t.Skip("it takes long: run make soak")
	}
	s := newSoak(t)
	disturbances := []struct {
		name string
		run  func()
	}{
		{"rollout", s.rollOutOne}, {"scaling", s.scaleOne}, {"drain", s.drainOne},
		{"killed leader", s.killLeader}, {"API errors", s.failWrites}, {"hot node", s.moveHog},
	}
	happened := map[string]int{}
	for end := time.Now().Add(*soakDuration); time.Now().Before(end); {
		disturbance := disturbances[s.IntN(len(disturbances))]
		// Each is meant to meet a move in progress.
		if s.awaitAMove() {
			happened[disturbance.name+" in mid-move"]++
		}
		t.Log(time.Now().Format("15:04:05.000"), disturbance.name)
		disturbance.run()
		happened[disturbance.name]++
	}

	s.deletePods(s.hog...)
	s.pause(true)
	s.awaitMetric("rebalance_paused", `reason="paused"`, 1)
	s.awaitNoMove()
	for _, app := range s.apps {
		s.witness.setFloor(app.name, app.replicas)
		if !app.stateful {
			s.awaitReady(app.name)
			if generation := s.getDeployment(app.name).Generation; generation != 1+app.edits {
				t.Errorf("%s is at generation %d after %d edits", app.name, generation, app.edits)
			}
		}
	}
	s.wantNoHold()
	s.witness.wantNoOutage()
	if refused := s.history.refused(); len(refused) > 0 {
		t.Errorf("the kubelets had no room for %v", refused)
	}
	s.addUpCounters()
	t.Logf("disturbances: %v", happened)
	for _, series := range slices.Sorted(maps.Keys(s.totals)) {
		t.Log(series, s.totals[series])
	}
	if completed := s.totals[`gradstable_moves_total{profile="gradstable",result="completed"}`]; completed < 2*soakDuration.Minutes() {
		t.Errorf("only %v moves were completed, want two a minute", completed)
	}
}

// newSoak returns six nodes with about 40 pods, which request half of the CPU.
func newSoak(t *testing.T) *soak {
	s := &soak{repair: rebalancing(newMovesEnv(t)), Rand: rand.New(rand.NewPCG(*soakSeed, 0)), totals: map[string]float64{}}
	s.addNodes(6, "cpu=10 memory=64Gi")
	s.start(fmt.Sprintf("%s, readyTimeout: 30s, surge: %t, maxConcurrentMoves: %d", eager, *soakSurge, *soakConcurrency))
	s.witness = s.newWitness()
	keepsAll := func(spec *appsv1.DeploymentSpec) {
		spec.Strategy.RollingUpdate = &appsv1.RollingUpdateDeployment{MaxSurge: new(intstr.FromInt(2)), MaxUnavailable: new(intstr.FromInt(0))}
	}
	for i, replicas := range []int{3, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6} {
		app := &soakApp{name: fmt.Sprint("app", i), replicas: replicas, stateful: i == 0, budgeted: i%4 != 1}
		s.apps = append(s.apps, app)
		pod := s.pod(fmt.Sprintf("cpu=%dm memory=%dGi", 500+100*(i%5), 1+i%4), behindAService, takesToStop(1))
		if app.stateful {
			s.addStatefulSet(app.name, int32(replicas), pod)
		} else {
			s.deploy(app.name, int32(replicas), pod, availableAfter(2), keepsAll)
		}
		if app.budgeted {
			s.addBudget(app.name, 1)
		}
	}
	for _, app := range s.apps {
		s.witness.guard(app.name, app.floor())
	}
	return s
}

// awaitAMove says whether one is in progress. If none is, it makes a node hot and waits a little.
func (s *soak) awaitAMove() bool {
	time.Sleep(time.Duration(s.IntN(5000)) * time.Millisecond)
	if s.metric("moves_in_progress", "") == 0 {
		s.moveHog()
	}
	for range 20 {
		if s.metric("moves_in_progress", "") > 0 {
			return true
		}
		time.Sleep(quiet / 4)
	}
	return false
}

// pickDeployment prefers one that has a pod on the move.
func (s *soak) pickDeployment() *soakApp {
	deployments := s.apps[1:]
	for _, i := range s.Perm(len(deployments)) {
		if app := deployments[i]; s.isShortOrOver(app) {
			return app
		}
	}
	return deployments[s.IntN(len(deployments))]
}

func (s *soak) isShortOrOver(app *soakApp) bool {
	return int(s.getDeployment(app.name).Status.AvailableReplicas) != app.replicas
}

func (s *soak) rollOutOne() {
	app := s.pickDeployment()
	app.edits++
	s.rollOut(app.name)
	s.awaitReady(app.name)
}

// scaleOne adds a replica or takes one away, and later puts that right.
func (s *soak) scaleOne() {
	app, step := s.pickDeployment(), 1
	if app.replicas > 2 && s.IntN(2) == 0 {
		step = -1
	}
	for _, step := range []int{step, -step} {
		app.edits++
		app.replicas += step
		if step < 0 {
			s.witness.setFloor(app.name, app.floor())
		}
		s.scale(app.name, app.replicas)
		s.awaitReady(app.name)
		s.witness.setFloor(app.name, app.floor())
	}
}

// drainOne takes away what the budgets allow, and so leaves nothing for a move.
func (s *soak) drainOne() {
	node := s.nodes[s.IntN(len(s.nodes))]
	s.deletePods(s.hog...)
	s.hog = nil
	for _, app := range s.apps {
		if app.budgeted {
			s.witness.setFloor(app.name, app.replicas-1)
		} else {
			s.witness.setFloor(app.name, 0)
		}
	}
	s.drain(node)
	s.tool("kubectl", "uncordon", node)
	for _, app := range s.apps {
		if !app.stateful {
			s.awaitReady(app.name)
		}
		s.witness.setFloor(app.name, app.floor())
	}
}

func (s *soak) killLeader() {
	s.addUpCounters()
	s.restart()
}

func (s *soak) addUpCounters() {
	_, samples := s.scrape(s.scheduler, s.config)
	for series, value := range samples {
		if strings.HasPrefix(series, "gradstable_moves_") && strings.Contains(series, "_total{") || strings.HasPrefix(series, "gradstable_evictions_total") {
			s.totals[series] += value
		}
	}
}

// failWrites fails half of the scheduler's writes for a while.
func (s *soak) failWrites() {
	random := rand.New(rand.NewPCG(s.Uint64(), 0))
	answers := []*apierrors.StatusError{
		apierrors.NewInternalError(errors.New("etcd is slow")), apierrors.NewTooManyRequests("not now", 0), apierrors.NewTimeoutError("too slow", 0),
		nil, nil, nil,
	}
	s.writes.answerWith(func(write) *apierrors.StatusError { return answers[random.IntN(len(answers))] })
	time.Sleep(8 * time.Second)
	s.writes.answerWith(nil)
}

func (s *soak) moveHog() {
	s.deletePods(s.hog...)
	s.hog = s.create(1, s.pod("cpu=3500m", onlyOn(s.nodes[s.IntN(len(s.nodes))])))
}
