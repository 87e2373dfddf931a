package usage

import (
	"math"
	"testing"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/gradstable/gradstable/pkg/balance"
)

// These tests are of how far an estimate is trusted, and of what it weighs.

func cpuLimit(quantity string) v1.ResourceRequirements {
	return v1.ResourceRequirements{Limits: v1.ResourceList{v1.ResourceCPU: resource.MustParse(quantity)}}
}

// heat is a node's utilisation of CPU, as package balance is told it.
func (w *world) heat(name string) float64 {
	node := balance.Node{Allocatable: balance.Amounts{{Resource: "cpu", Value: 10_000}}}
	w.node(name).AddTo(&node)
	return float64(node.StandIns.Of(Names[0])) / 10_000
}

func TestNoEstimateIsAboveThePodsLimits(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"))
	w.pass(10, cpu{"web-1-p": 9000, "a": 9000})
	limited := func(quantity string) v1.Container { return v1.Container{Resources: cpuLimit(quantity)} }
	sidecar := limited("500m")
	sidecar.RestartPolicy = new(v1.ContainerRestartPolicyAlways)
	for name, c := range map[string]struct {
		spec v1.PodSpec
		want float64
	}{
		"two containers":            {v1.PodSpec{Containers: []v1.Container{limited("1"), limited("2")}}, 3000},
		"one of them without":       {v1.PodSpec{Containers: []v1.Container{limited("1"), {}}}, 9000},
		"a limit of 0":              {v1.PodSpec{Containers: []v1.Container{limited("0")}}, 9000},
		"a sidecar and an init one": {v1.PodSpec{Containers: []v1.Container{limited("1")}, InitContainers: []v1.Container{sidecar, {}}}, 1500},
		"the pod's own":             {v1.PodSpec{Containers: []v1.Container{{}}, Resources: new(cpuLimit("2"))}, 2000},
	} {
		pod := makePod("web", "2", "q", "b")
		pod.Spec = c.spec
		near(t, name, w.OfPod(pod, size(1)).Expected[0], c.want)
	}

	w.Pods[0].Spec.Containers[0].Resources.Limits = cpuLimit("2").Limits
	w.pass(1, cpu{"web-1-p": 2000, "a": 2000})
	near(t, "the node of a pod that was resized", w.node("a").Expected[0], 2000)
}

func TestAnEstimateWithNoReadingsFadesToTheRequest(t *testing.T) {
	for name, c := range map[string]struct {
		node      string
		use, want float64
		minutes   int
	}{
		"while its pods wait":           {"", 9000, 3000, 30},
		"more slowly while they run":    {"a", 9000, 5000, 12 * 60},
		"but never up, which could bar": {"", 100, 100, 30},
	} {
		w := newWorld(makePod("web", "1", "p", "a"))
		w.pass(10, cpu{"web-1-p": c.use})
		w.Pods = []*v1.Pod{makePod("web", "2", "q", c.node)}
		w.pass(c.minutes, nil)
		near(t, name, w.next("web").Expected[0], c.want)
	}
}

func TestAFirstSpikeHasPassedWhenANodeSettles(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"))
	defaults := settings
	defaults.Interval = 15 * time.Second
	w.Estimates = New(defaults)
	read := func(use float64) {
		w.now = w.now.Add(defaults.Interval)
		w.Estimates = w.Observe(w.now, readingsOf(w.now, cpu{"web-1-p": use, "a": use}), w.Cluster)
	}
	read(10_000)
	if final := w.Final(); w.Settled("a") || !final.Settled("a") || final.Settled("b") || final.Status().Settled != 1 {
		t.Error("one reading must do for a command, and not for a scheduler")
	}
	for !w.Settled("a") && w.now.Sub(noon) < time.Hour {
		read(2000)
	}
	// A move must gain 5 points.
	if took, heat := w.now.Sub(noon), w.heat("a"); took.Round(time.Minute) != 15*time.Minute || heat > 0.25 || w.Status().Settled != 1 {
		t.Errorf("after %v the node counts as %.2f, and uses 0.2; the status is %+v", took, heat, w.Status())
	}

	w.pass(20, nil)
	if read(2000); w.Settled("a") {
		t.Error("a node is settled by its first reading after a long silence")
	}
}

func TestPressureMakesANodeHotWhileItLasts(t *testing.T) {
	w := newWorld(makePod("web", "1", "p", "a"))
	stall := func(minutes int, share float64) {
		for range minutes {
			w.now = w.now.Add(time.Minute)
			readings := readingsOf(w.now, cpu{"web-1-p": 2000, "a": 2000})
			readings.Pressure = map[string]Amount{"a": {share, 0}}
			w.Estimates = w.Observe(w.now, readings, w.Cluster)
		}
	}
	for _, harmless := range []float64{0.05, -1, math.NaN(), math.Inf(1)} {
		stall(10, harmless)
		near(t, "with little pressure, or nonsense", w.heat("a"), 0.2)
	}
	stall(10, 0.2)
	near(t, "with some", w.heat("a"), 0.7)
	stall(2, 0.6)
	near(t, "with much", w.heat("a"), 1.2)
	near(t, "what the ceiling goes by", w.node("a").Expected[0], 2000)
	if w.Status().Stalled != 1 {
		t.Errorf("got %+v", w.Status())
	}
	// Or a move would seem to relieve nothing.
	pods := w.Pods
	w.Pods = nil
	near(t, "without its pod", w.heat("a"), 1)

	w.Pods = pods
	w.pass(3, cpu{"web-1-p": 2000, "a": 2000})
	near(t, "three minutes after its last reading", w.heat("a"), 0.2)
}

func TestTheWeightFollowsRequestsOverUse(t *testing.T) {
	// Both nodes have 10 % of their CPU requested.
	for _, c := range []struct {
		auto      bool
		use, want float64
	}{{true, 1000, 1.4}, {true, 800, 1.96}, {true, 500, 3.2}, {true, 10, 6}, {true, 5000, 1}, {false, 500, 1.4}} {
		w := newWorld(makePod("web", "1", "p", "a"), makePod("web", "1", "q", "b"))
		weighted := settings
		weighted.Weight, weighted.AutoWeight = 1.4, c.auto
		w.Estimates = New(weighted)
		w.pass(60, cpu{"a": c.use, "b": c.use / 4})
		near(t, "the weight", w.Weight(), c.want)
		before := w.Weight()
		if w.pass(1, cpu{"a": 1.5 * c.use, "b": c.use / 4}); w.Weight() != before {
			t.Errorf("one reading took the weight from %g to %g", before, w.Weight())
		}
	}
}
