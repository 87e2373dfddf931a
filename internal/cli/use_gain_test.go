package cli

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gradstable/gradstable/manifests"
)

// madeUpTrace writes a scenario of 30 nodes, 60 % requested, whose workloads roll out
// about twice a day. On average they use some share of their requests; most use less
// than that and a few far more, and each follows the time of day in its own way.
func madeUpTrace(t *testing.T, seed uint64, share float64) string {
	t.Helper()
	const day, end, step = 86400, 2 * 86400, 1800
	random := rand.New(rand.NewPCG(seed, 0))
	var nodes, pods, use strings.Builder
	cores := 0
	for i := range 30 {
		size := 8 + 8*(i%3)
		cores += size
		fmt.Fprintf(&nodes, "node-%d,%d,%dGi\n", i, size, 4*size)
	}
	for w, requested := 0, 0; requested < 600*cores; w++ {
		replicas, cpu := 1+random.IntN(3), 250<<random.IntN(3)
		requested += replicas * cpu
		for from, until := 0, 0; from < end; from = until {
			until = from + 60 + int(random.ExpFloat64()*day/2)
			deleted := fmt.Sprint(until + 1)
			if until >= end {
				deleted = ""
			}
			for r := range replicas {
				fmt.Fprintf(&pods, "w%d-%d-%d,w%[1]d,%[2]d,%[4]s,%dm,%dMi\n", w, from, r, deleted, cpu, 3*cpu)
			}
		}
		mean := share * float64(cpu) * min(math.Exp(random.NormFloat64()-0.5), 5)
		daily, peak := 0.6*random.Float64(), day*random.Float64()
		for at := 0.0; at < end; at += step {
			busy := (1 + daily*math.Cos(2*math.Pi*(at-peak)/day)) * (0.7 + 0.6*random.Float64())
			fmt.Fprintf(&use, "w%d,%.0f,%.0fm,%.0fMi\n", w, at, mean*busy, share*2*float64(cpu))
		}
	}
	return folderWith(t, map[string]string{
		"nodes.csv": "name,cpu,memory\n" + nodes.String(),
		"pods.csv":  "name,workload,created,deleted,cpu,memory\n" + pods.String(),
		"usage.csv": "workload,time,cpu,memory\n" + use.String(),
	})
}

// One small trace varies by more than the gain where use is low, so that takes the mean of three.
func TestCoolerThanLeastUsedWhateverTheRequests(t *testing.T) {
	for _, c := range []struct {
		share, leastGain float64
		seeds            uint64
	}{{0.25, 0.03, 3}, {1.1, 0.05, 1}} {
		gain := 0.0
		for seed := range c.seeds {
			got := simulateUse(t, madeUpTrace(t, 1+seed, c.share)+" --schedulers least-used,gradstable-usage")
			ours, theirs := got["gradstable-usage"], got["least-used"]
			gain += (1 - ours.UseHot5/theirs.UseHot5) / float64(c.seeds)
			if ours.Hot5 > theirs.Hot5 || ours.Unplaced > 0 {
				t.Errorf("use at %g of requests: hot5 is %.3f against %.3f, with %d pods unplaced", c.share, ours.Hot5, theirs.Hot5, ours.Unplaced)
			}
		}
		t.Logf("use at %g of requests: %.1f %% cooler in use", c.share, 100*gain)
		if gain < c.leastGain {
			t.Errorf("want %g %%", 100*c.leastGain)
		}
	}
}

func TestAFirstReadingThatIsASpikeMovesNoPod(t *testing.T) {
	dir := folderWith(t, map[string]string{
		"nodes.csv": "name,cpu,memory\na,10,64Gi\nb,10,64Gi\n",
		"pods.csv":  "name,created,cpu\np0,0,1\np1,0,1\np2,0,1\np3,0,1\n",
	})
	moving := writeFile(t, t.TempDir(), "moving.yaml",
		strings.Replace(string(manifests.SchedulerConfig), "args: {}", "args: {usage: {}, rebalance: {mode: Evict, minPodAge: 0s, interval: 15s}}", 1))
	// The first and the third pod share a node, and use four cores each for some seconds.
	for lasts, want := range map[int]bool{15: false, 3600: true} {
		table := "workload,time,cpu\np1,0,1\np3,0,1\n"
		for at := 0; at < 3600; at += 15 {
			cores := 1
			if at < lasts {
				cores = 4
			}
			table += fmt.Sprintf("p0,%d,%d\np2,%[1]d,%[2]d\n", at, cores)
		}
		writeFile(t, dir, "usage.csv", table)
		if moves := simulateUse(t, dir+" --schedulers= --config "+moving)["moving"].Moves; moves > 0 != want {
			t.Errorf("a spike of %d s got %d moves", lasts, moves)
		}
	}
}
