package plans

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
)

func TestAMeshedClusterShrinks(t *testing.T) {
	d := newDump()
	nodes := d.addNodes("node", 10, standard)
	d.addDaemonSet("cni", "cpu=100m memory=128Mi")
	for i := range 5 {
		for _, pod := range d.deploy(fmt.Sprint("app", i), "cpu=400m memory=1Gi", nodes[i:i+6], emptyDir("shm", v1.StorageMediumMemory)).pods {
			injectIstio(pod)
		}
	}
	// 15 cores, with the proxies.
	if p := d.carryOut(t, "--target", "80%"); len(p.Emptied) != 7 {
		t.Errorf("emptied %v, want 7 nodes; kept %v", p.Emptied, p.Kept)
	}
}

func TestTheBudgetDecidesBesideACrashingReplica(t *testing.T) {
	for maxUnavailable, wantHottest := range map[int]float64{1: 0.75, 2: 0.25} {
		d := newDump()
		nodes := d.addNodes("node", 5, standard)
		api := d.deploy("api", "cpu=1 memory=1Gi", slices.Concat(slices.Repeat(nodes[:1], 5), nodes))
		api.budgets = []int{maxUnavailable}
		crash(api.pods[9])
		if d.carryOut(t); d.hottest() != wantHottest {
			t.Errorf("with maxUnavailable: %d, the hottest node ends at %.3f, want %.3f", maxUnavailable, d.hottest(), wantHottest)
		}
	}
}

func TestSpreadingOverHosts(t *testing.T) {
	shrink := func(when v1.UnsatisfiableConstraintAction) (plan, []int) {
		d := newDump()
		nodes := d.addNodes("node", 9, standard)
		web := d.deploy("web", "cpu=750m memory=1Gi", slices.Repeat(nodes, 3), spreadOver(v1.LabelHostname, 1, when))
		p := d.carryOut(t, "--target", "75%")
		return p, slices.DeleteFunc(slices.Sorted(maps.Values(d.replicasBy(v1.LabelHostname, web, nil))), func(n int) bool { return n == 0 })
	}
	if p, counts := shrink(v1.ScheduleAnyway); len(p.Emptied) < 4 || slices.Max(counts)-slices.Min(counts) > 1 {
		t.Errorf("a preference leaves the replicas %v; want them even, on at most 5 nodes", counts)
	}
	p, _ := shrink(v1.DoNotSchedule)
	if len(p.Emptied)+len(p.Moves) > 0 {
		t.Errorf("a requirement gets the moves %v, which empty %v", p.Moves, p.Emptied)
	}
	for _, kept := range p.Kept {
		if !strings.Contains(kept.Why, "spread") {
			t.Errorf("%s is kept as %q, which does not name the constraint", kept.Node, kept.Why)
		}
	}
}

func TestFiguresAreThoseOfRequests(t *testing.T) {
	d := newDump()
	nodes := d.addNodes("node", 3, "cpu=2 memory=4Gi")
	d.deploy("sized", "cpu=500m memory=512Mi", nodes)
	d.deploy("unsized", "", slices.Repeat(nodes[:1], 14), annotated(doNotMove, "true"))
	p := d.carryOut(t)
	figures := []float64{p.Before.Max}
	for _, stuck := range p.Stuck {
		figures = append(figures, stuck.Utilization)
	}
	if slices.ContainsFunc(figures, func(figure float64) bool { return math.Abs(figure-0.25) > 0.001 }) {
		t.Errorf("got the utilisations %v, where kubectl describe says 0.25", figures)
	}
	if text := string(runPlan(t, list(t, d.objects()))); !strings.Contains(text, "stand-in") {
		t.Errorf("nothing is said of the pods without requests:\n%s", text)
	}
}

func TestOnlyReplicasMoveWithSurge(t *testing.T) {
	d := newDump()
	nodes := d.addNodes("node", 9, standard)
	for i, node := range slices.Repeat(nodes, 2) {
		d.deploy(fmt.Sprint("app", i), "cpu=600m memory=1Gi", []string{node}).budgets = []int{0}
	}
	// These three must not overlap with a replacement.
	d.deploy("recreated", "cpu=100m", nodes[2:3]).strategy.Type = appsv1.RecreateDeploymentStrategyType
	d.add("StatefulSet", "stateful", "cpu=100m", nodes[5:6])
	d.addVolume("disk", v1.ReadWriteOnce, "")
	d.deploy("mounted", "cpu=100m", nodes[7:8], mounting("disk"))

	if p := d.carryOut(t, "--target", "80%"); len(p.Moves) > 0 {
		t.Errorf("without surge, got the moves %v", p.Moves)
	}
	p := d.carryOut(t, "--target", "80%", "--surge")
	if len(p.Kept) != 3 {
		t.Fatalf("kept %v, want three nodes", p.Kept)
	}
	for _, pod := range []string{"recreated", "stateful", "mounted"} {
		if !strings.Contains(fmt.Sprint(p.Kept), pod) {
			t.Errorf("%v does not name %s", p.Kept, pod)
		}
	}
}

func TestNodesThatAreHotInDifferentResourcesTrade(t *testing.T) {
	d := newDump()
	nodes := d.addNodes("node", 6, "cpu=20 memory=80Gi")
	// Each node is at 84 % of one resource and 42 % of the other, and one more pod makes it hotter.
	for i := range 6 {
		d.deploy(fmt.Sprint("compute", i), "cpu=2800m memory=5734Mi", nodes[:3])
		d.deploy(fmt.Sprint("cache", i), "cpu=1400m memory=11468Mi", nodes[3:])
	}
	if p := d.carryOut(t); d.hottest() > 0.71 {
		t.Errorf("the hottest node ends at %.3f after the moves %v; two trades each give 0.70", d.hottest(), p.Moves)
	}
}

func TestPiledReplicasPart(t *testing.T) {
	for _, key := range []string{v1.LabelHostname, v1.LabelTopologyZone} {
		d := newDump()
		piled := d.addNodes("node", 3, standard, labelled(v1.LabelTopologyZone, "a"))
		if key == v1.LabelHostname {
			piled = slices.Repeat(piled[:1], 3)
		} else {
			d.addNodes("node", 2, standard, labelled(v1.LabelTopologyZone, "b"))
			d.addNodes("node", 2, standard, labelled(v1.LabelTopologyZone, "c"))
		}
		// No node is anywhere near hot.
		web := d.deploy("web", "cpu=50m memory=64Mi", slices.Repeat(piled, 2))
		d.carryOut(t)
		if counts := d.replicasBy(key, web, nil); slices.Max(slices.Collect(maps.Values(counts))) > 3 {
			t.Errorf("six replicas end as %v", counts)
		}
	}
}
