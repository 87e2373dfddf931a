// Hunt looks for generated clusters on which GradStable is worse than stock, by
// the rules of package judge.
//
//	hunt [--config FILE] [FIRST-LAST | SEED]...   each loss, and the share that pass
//	hunt --chance FIRST-LAST                      the same for stock against itself
//	hunt --one-by-one FIRST-LAST                  the same with no pod seen in the queue
//	hunt --detail SEED                            every pool and Deployment
//	hunt --write FILE SEED                        for "gradstable simulate --pending FILE"
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/judge"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// maxSeeds would take about a day.
const maxSeeds = 100_000

type options struct {
	config, write            string
	detail, chance, oneByOne bool
}

func main() {
	klog.SetLogger(logr.Discard())
	var o options
	command := &cobra.Command{
		Use: "hunt (FIRST-LAST | SEED)...", Args: cobra.MinimumNArgs(1), SilenceUsage: true,
		Short: "Judge GradStable against stock on generated clusters",
		RunE: func(command *cobra.Command, args []string) error {
			return o.run(command.Context(), command.OutOrStdout(), args)
		},
	}
	command.Flags().StringVar(&o.config, "config", "", "judge the first profile of this `file`, not the shipped configuration")
	command.Flags().BoolVar(&o.detail, "detail", false, "also print every pool and Deployment")
	command.Flags().BoolVar(&o.chance, "chance", false, "judge stock against itself, with its ties broken another way")
	command.Flags().BoolVar(&o.oneByOne, "one-by-one", false, "create each pod once the last is placed, so that none is seen in the queue")
	command.Flags().StringVar(&o.write, "write", "", "only write the seed's cluster to this `file`, as a snapshot")
	if command.Execute() != nil {
		os.Exit(1)
	}
}

func (o options) run(ctx context.Context, out io.Writer, args []string) error {
	seeds, err := parseSeeds(args)
	if err != nil {
		return err
	}
	if o.write != "" {
		return writeSnapshot(o.write, seeds)
	}
	ours, err := simulator.Builtin(simulator.GradStable)
	if err != nil {
		return err
	}
	if o.config != "" {
		if ours.Config, err = schedconfig.Load(o.config); err != nil {
			return err
		}
		ours.Profile = ours.Config.Profiles[0].SchedulerName
	}
	run := func(ctx context.Context, c *generator.Cluster) (*judge.Verdict, error) {
		return judge.Run(ctx, ours, c)
	}
	if o.chance {
		run = judge.Chance
	}
	var t tally
	for _, seed := range seeds {
		cluster := generator.New(seed)
		if o.oneByOne {
			for _, pod := range cluster.Scenario.Pods {
				pod.Status.Phase = "" // It does not exist yet.
			}
		}
		v, err := run(ctx, cluster)
		if err != nil {
			return err
		}
		t.add(v)
		text := losses(v)
		if o.detail {
			text = detail(v) + text
		}
		if _, err := io.WriteString(out, text); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintln(out, t)
	return err
}

func parseSeeds(args []string) ([]uint64, error) {
	var seeds []uint64
	for _, arg := range args {
		from, to, isRange := strings.Cut(arg, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.ParseUint(from, 10, 64)
		last, errLast := strconv.ParseUint(to, 10, 64)
		if errors.Join(errFirst, errLast) != nil || last < first || last-first >= maxSeeds {
			return nil, fmt.Errorf("%q is not a seed, or a range of up to %d such as 1-200", arg, maxSeeds)
		}
		for i := range last - first + 1 {
			seeds = append(seeds, first+i)
		}
	}
	return seeds, nil
}

func writeSnapshot(path string, seeds []uint64) error {
	if len(seeds) != 1 {
		return fmt.Errorf("--write takes one seed, not %d", len(seeds))
	}
	var text bytes.Buffer
	if err := generator.New(seeds[0]).WriteSnapshot(&text); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
