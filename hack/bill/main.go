// Bill compares Karpenter's own consolidation with GradStable's, over a day of rising
// and falling load. The contenders run side by side, each on a cluster of its own.
package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/sync/errgroup"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/testbed/bill"
	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/manifests"
)

// arguments have the waits cut down to quick time, and as little bound on the number
// of evictions as Karpenter has.
const arguments = `args:
          consolidate: {target: %g%%, requestNodes: %s, steerScaleIn: true}
          rebalance: {mode: Evict, surge: true, maxConcurrentMoves: 4, maxMovesPerHour: 3600, interval: 1s, minPodAge: 5s, readyTimeout: 30s}`

func main() {
	var day bill.Day
	pflag.StringVar(&day.Karpenter, "karpenter", "bin/tools/karpenter", "the folder with Karpenter's program and CRDs")
	pflag.DurationVar(&day.Length, "day", 10*time.Minute, "how long the day takes")
	pflag.Uint64Var(&day.Seed, "seed", 1, "the seed of the workloads")
	percent := pflag.Float64("target", 90, "GradStable's target, in percent")
	by := pflag.String("request-nodes", "CapacityBuffer", "how GradStable asks for nodes: CapacityBuffer or Pods")
	logs := pflag.String("logs", "out/bill", "the folder for the schedulers' logs")
	pflag.Parse()
	day.Target = *percent / 100
	ours := bytes.Replace(manifests.SchedulerConfig, []byte("args: {}"), fmt.Appendf(nil, arguments, *percent, *by), 1)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := compare(ctx, day, *logs, []bill.Contender{
		{Name: "karpenter", Config: peers.Stock, Profile: v1.DefaultSchedulerName, Policy: "WhenEmptyOrUnderutilized"},
		{Name: "gradstable", Config: ours, Profile: "gradstable", Policy: "WhenEmpty"},
	})
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bill:", err)
		os.Exit(1)
	}
}

func compare(ctx context.Context, day bill.Day, logs string, contenders []bill.Contender) error {
	fmt.Printf("A made-up day in %v, with seed %d. A node takes %v to start. Times are the clock's.\n", day.Length, day.Seed, bill.NodeStart)
	if err := os.MkdirAll(logs, 0o750); err != nil {
		return err
	}
	results := make([]bill.Result, len(contenders))
	group, ctx := errgroup.WithContext(ctx)
	for i, contender := range contenders {
		group.Go(func() error {
			result, log, err := day.Play(ctx, contender)
			if err != nil {
				return fmt.Errorf("%s: %w", contender.Name, err)
			}
			results[i] = result
			return os.WriteFile(filepath.Join(logs, contender.Name+".log"), []byte(log), 0o600)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "consolidation\tcost\tnodes\tadded\thot5\tlongest above target\tevictions\tno ready pod\tpods waiting\tlongest gap in samples")
	for i, r := range results {
		fmt.Fprintf(table, "%s\t%.2f\t%.1f\t%d\t%.3f\t%.0f s\t%d\t%.1f s\t%.0f s\t%.1f s\n", contenders[i].Name,
			r.Cost, r.Nodes, r.Added, r.Hot5, r.AboveTarget.Seconds(), r.Evictions, r.Down.Seconds(), r.Waiting.Seconds(), r.Gap.Seconds())
	}
	return table.Flush()
}
