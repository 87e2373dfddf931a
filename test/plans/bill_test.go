package plans

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	v1 "k8s.io/api/core/v1"
)

func TestIdleGPUNodesGoFirst(t *testing.T) {
	d := newDump()
	plain := d.addNodes("plain", 4, standard)
	idle := d.addNodes("gpu", 3, "cpu=24 memory=96Gi nvidia.com/gpu=2")
	for i := range 3 {
		d.deploy(fmt.Sprint("app", i), "cpu=500m memory=1Gi", slices.Concat(plain, idle, idle))
	}
	p := d.carryOut(t, "--target", "80%")
	if slices.ContainsFunc(idle, func(node string) bool { return !slices.Contains(p.Emptied, node) }) {
		t.Errorf("emptied %v, want all of %v", p.Emptied, idle)
	}
}

func TestDearNodesGoFirst(t *testing.T) {
	d := newDump()
	dear := d.addNodes("dear", 3, standard, labelled(v1.LabelInstanceTypeStable, "fast"))
	cheap := d.addNodes("cheap", 3, standard, labelled(v1.LabelInstanceTypeStable, "slow"))
	// 18 cores need three nodes, and the dear ones are the fuller.
	for i := range 4 {
		d.deploy(fmt.Sprint("app", i), "cpu=500m memory=1Gi", slices.Concat(cheap, dear, dear))
	}
	prices := filepath.Join(t.TempDir(), "prices.csv")
	must(t, os.WriteFile(prices, []byte("instance-type,price\nfast,0.90\nslow,0.25\n"), 0o600))
	p := d.carryOut(t, "--target", "85%", "--prices", prices)
	if slices.Sort(p.Emptied); !slices.Equal(p.Emptied, dear) || math.Abs(p.SavedPerHour-2.7) > 0.001 {
		t.Errorf("emptying %v saves %v an hour; want %v, and 2.70", p.Emptied, p.SavedPerHour, dear)
	}
}

func TestNodesThatAreEmptyAlreadyAreCountedApart(t *testing.T) {
	d := newDump()
	d.deploy("web", "cpu=500m memory=1Gi", d.addNodes("used", 6, standard))
	idle := d.addNodes("idle", 3, standard)
	d.addDaemonSet("logs", "cpu=100m memory=128Mi")
	if p := d.carryOut(t, "--target", "80%"); !slices.Equal(p.AlreadyEmpty, idle) {
		t.Errorf("got %v as empty already, want %v; the verdict is %q", p.AlreadyEmpty, idle, p.Verdict)
	}
}
