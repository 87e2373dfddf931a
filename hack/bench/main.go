// Bench compares schedulers through the embedded cluster.
//
// "bench run" replays scenarios and appends each run to a file of JSON lines.
// "bench report" turns that file into Markdown tables and SVG plots.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/testbed/replay"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	if err := newCommand().ExecuteContext(ctx); err != nil {
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	root := &cobra.Command{Use: "bench", SilenceUsage: true, SilenceErrors: true}
	results := root.PersistentFlags().String("results", "out/bench/results.jsonl", "the file of runs")

	var p plan
	run := &cobra.Command{
		Use:   "run SCENARIO...",
		Short: `Replay each scenario, a folder or "synthetic", through each scheduler`,
		Args:  cobra.MinimumNArgs(1),
		RunE: func(command *cobra.Command, scenarios []string) error {
			if p.mix != "" && !command.Flags().Changed("schedulers") {
				p.schedulers = append(p.schedulers, replay.Unscored)
			}
			return p.run(command.Context(), scenarios, *results)
		},
	}
	run.Flags().StringSliceVar(&p.schedulers, "schedulers", []string{replay.Baseline, "tuned", "gradstable"},
		"any of stock, tuned, unscored, gradstable and paths of scheduler configurations")
	run.Flags().IntVar(&p.rounds, "rounds", 3, "how often each scheduler replays each scenario")
	run.Flags().BoolVar(&p.services, "services", false, "put the pods of each size behind a Service")
	run.Flags().StringVar(&p.mix, "mix", "", "give the pods constraints, and add unscored to the default schedulers: "+strings.Join(scenario.Mixes(), ", "))

	var plots string
	report := &cobra.Command{
		Use:   "report",
		Short: "Print the runs as Markdown tables",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			records, err := readRecords(*results)
			if err != nil {
				return err
			}
			all := groupRecords(records)
			if _, err := fmt.Fprint(command.OutOrStdout(), tables(all)); err != nil || plots == "" {
				return err
			}
			return writePlots(plots, all)
		},
	}
	report.Flags().StringVar(&plots, "plots", "", "a folder to write SVG plots to")

	root.AddCommand(run, report)
	return root
}
