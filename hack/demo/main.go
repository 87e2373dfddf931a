// Demo replays a scenario through the stock scheduler and through GradStable,
// each on a real API server of its own, and prints the figures side by side.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/pflag"

	"github.com/gradstable/gradstable/internal/testbed/replay"
	"github.com/gradstable/gradstable/internal/whatif/figures"
)

func main() {
	source := pflag.String("scenario", replay.Synthetic, "a folder with nodes.csv and pods.csv")
	schedulers := pflag.StringSlice("schedulers", []string{replay.Baseline, "gradstable"},
		"any of stock, tuned, gradstable and paths of scheduler configurations")
	keep := pflag.Bool("keep", false, "leave the last scheduler's cluster up until Ctrl-C")
	pflag.Parse()
	if pflag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "demo: unexpected argument %q; a scenario goes after --scenario\n", pflag.Arg(0))
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	var err error
	if *repairing {
		err = runRepair(ctx, *source)
	} else {
		err = run(ctx, *source, *schedulers, *keep)
	}
	if err != nil {
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, source string, schedulers []string, keep bool) error {
	s, err := replay.LoadScenario(source, os.Stderr)
	if err != nil {
		return err
	}
	contenders, err := replay.Contenders(schedulers)
	if err != nil {
		return err
	}
	fmt.Printf("Scenario %s: %d nodes, %d pods.\n", s.Name, len(s.Nodes), len(s.Pods))
	if source == replay.Synthetic {
		fmt.Println("This fleet and its pods are synthetic. SCENARIO=folder replays your own.")
	}
	fmt.Println("Each scheduler gets a real etcd and kube-apiserver on loopback, with no kubelets.")

	var results []figures.Result
	var current *replay.Replay
	stopCurrent := func() {
		if current != nil {
			current.Stop()
		}
	}
	defer stopCurrent()
	for _, contender := range contenders {
		stopCurrent()
		fmt.Fprintf(os.Stderr, "\nStarting a cluster for %s\n", contender.Name)
		if current, err = replay.Start(ctx, s, contender); err != nil {
			return err
		}
		result, err := current.Run(ctx, replay.ShowProgress(os.Stderr, contender.Name, len(s.Pods)))
		if err != nil {
			return err
		}
		results = append(results, figures.Result{Name: contender.Name, Figures: result.Figures})
	}

	fmt.Println()
	if err := figures.WriteTable(os.Stdout, results); err != nil {
		return err
	}
	fmt.Print("\n", figures.Legend)
	if keep {
		fmt.Printf(keptMessage, strings.ReplaceAll(current.Cluster.Kubeconfig, "'", `'\''`), current.Profile)
		<-ctx.Done()
	}
	return nil
}

const keptMessage = `
The last cluster is still up. In another terminal:

  export KUBECONFIG='%s'
  kubectl get pods -o wide
  kubectl run try --image=pause --overrides='{"spec": {"schedulerName": "%s"}}'

With no kubelets, a pod gets its node and stays Pending; delete it with --force.
Press Ctrl-C here to stop the cluster and remove its files.
`
