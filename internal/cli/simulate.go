package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// currentName is the row for today's placement.
const currentName = "current"

// ballastBytes is about three times the heap of a fleet of 1,500 nodes.
const ballastBytes = 128 << 20

type simulateOptions struct {
	source
	live, services, shuffle bool
	pending                 bool
	seed                    uint64
	names, configs          []string
	output                  format
	target                  target
	report, placements      string
}

func newSimulateCommand() *cobra.Command {
	o := &simulateOptions{}
	cmd := &cobra.Command{
		Use:   "simulate [FOLDER | FILE... | -]",
		Short: "Compare GradStable with the stock scheduler on your cluster, a snapshot or a scenario",
		Long: `Place the same pods with each scheduler, and compare how hot the nodes run.

The schedulers are kube-scheduler's own code, run in this process. The input is
the live cluster, files of Kubernetes objects, or a scenario folder with
nodes.csv and pods.csv. With no input it is a synthetic fleet.`,
		Example: `  gradstable simulate --live --report report.html
  ` + snapshot.DumpCommand + ` |
    gradstable simulate -
  gradstable simulate my-scenario/ --schedulers stock --config mine.yaml -o json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.files = append(o.files, args...)
			return o.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.live, "live", false, "Read the cluster that kubectl would use; any connection flag implies this")
	flags.StringSliceVar(&o.names, "schedulers", []string{simulator.Stock, simulator.Tuned, simulator.GradStable},
		"Schedulers to compare, of "+strings.Join(simulator.Builtins, ", ")+"; where use is known, the last two join the default")
	flags.StringArrayVar(&o.configs, "config", nil, "Scheduler configuration or Helm values `file` to compare as well; may be repeated")
	flags.Uint64Var(&o.seed, "seed", 1, "Seed of the synthetic pods and of --shuffle")
	flags.BoolVar(&o.shuffle, "shuffle", false, "Put the nodes, and the arrivals between departures, in random order")
	flags.BoolVar(&o.services, "services", false, "Put the pods of each size behind a Service, so that default spreading applies")
	flags.BoolVar(&o.pending, "pending", false, "Leave the running pods of a snapshot where they are, and place only the pending ones")
	flags.StringVar(&o.report, "report", "", "Also write an HTML page with plots to this `file`")
	flags.StringVar(&o.placements, "placements", "", "Also write where each scheduler put each pod to this CSV `file`")
	flags.Var(&o.target, "target", "Have GradStable use as few nodes as stay under this utilisation, and compare the nodes in use")
	o.output.addFlag(cmd)
	o.addFlags(cmd, false)
	o.addUseFlag(cmd)
	complete(cmd, "schedulers", oneOf(simulator.Builtins...))
	complete(cmd, "config", objectFiles)
	return cmd
}

func (o *simulateOptions) run(cmd *cobra.Command) error {
	if err := o.checkOutputPaths(); err != nil {
		return err
	}
	schedulers, err := o.schedulers(cmd)
	if err != nil {
		return err
	}
	var notes note.List
	if err := o.useInstalled(cmd, schedulers, &notes); err != nil {
		return err
	}
	status := newProgress(cmd)
	in, err := o.input(cmd, status, schedulers)
	if err != nil {
		return err
	}
	in.notes = append(notes, in.notes...)

	if schedulers, err = withUse(cmd, schedulers, in); err != nil {
		return err
	}
	if schedulers, err = o.withTarget(cmd, schedulers, in); err != nil {
		return err
	}

	// Scoring makes much garbage beside a small heap. Memory that is never touched
	// spaces out collections, which saves a fifth of the CPU; unlike a higher
	// GOGC, it does not multiply the memory that a large cluster takes.
	defer runtime.KeepAlive(make([]byte, ballastBytes))
	runs := make([]report.Run, len(schedulers))
	var done atomic.Int64
	stop := status.show(func() string {
		return fmt.Sprintf("placing pods: %d %%", 100*done.Load()/int64(len(in.scenario.Pods)*len(schedulers)))
	})
	group, ctx := errgroup.WithContext(cmd.Context())
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, s := range schedulers {
		noteExtenders(s.Config, &in.notes)
		group.Go(func() error {
			recorder, err := simulator.Run(ctx, s, in.scenario, in.related, &done)
			if err != nil {
				return fmt.Errorf("%s: %w", s.Name, err)
			}
			runs[i] = report.Run{Name: s.Name, Rival: !s.UsesGradStable(), Measures: s.UsageArgs() != nil, Recorder: recorder}
			return nil
		})
	}
	err = group.Wait()
	if stop(); err != nil {
		return err
	}
	if current := simulator.Current(in.scenario); current != nil {
		runs = slices.Insert(runs, 0, report.Run{Name: currentName, Rival: true, Recorder: current})
	}
	c := &report.Comparison{Input: in.name, Nodes: len(in.scenario.Nodes), Pods: len(in.scenario.Pods), Runs: runs, Notes: in.notes, IsCluster: in.namespaced}
	c.Divide(pool.Of(in.scenario))
	return o.write(cmd, c, in)
}

// useInstalled gives the scheduler "gradstable" the configuration that a live cluster has, unless --config is given.
func (o *simulateOptions) useInstalled(cmd *cobra.Command, schedulers []simulator.Scheduler, notes *note.List) error {
	i := slices.IndexFunc(schedulers, func(s simulator.Scheduler) bool { return s.Name == simulator.GradStable })
	if i < 0 || !o.isLive() || len(o.configs) > 0 {
		return nil
	}
	plain := &planOptions{source: o.source}
	s, err := plain.configured(cmd, simulator.GradStable, notes)
	if err == nil {
		schedulers[i], err = plain.withFlags(s, "")
	}
	return err
}

// schedulers returns those named by --schedulers, then the other configurations.
func (o *simulateOptions) schedulers(cmd *cobra.Command) ([]simulator.Scheduler, error) {
	var own, all []simulator.Scheduler
	find := func(list []simulator.Scheduler, name string) int {
		return slices.IndexFunc(list, func(s simulator.Scheduler) bool { return s.Name == name })
	}
	for _, path := range o.configs {
		config, _, err := readConfig(cmd, path)
		if err != nil {
			return nil, err
		}
		for _, profile := range config.Profiles {
			// A configuration goes by its file's name, or its path if that is taken.
			candidates := []string{strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), path, "./" + path}
			if path == stdinPath {
				candidates = []string{stdinName}
			}
			for _, name := range candidates {
				if len(config.Profiles) > 1 {
					name += "/" + profile.SchedulerName
				}
				if name != currentName && !slices.Contains(simulator.Builtins, name) && find(own, name) < 0 {
					own = append(own, simulator.Scheduler{Name: name, Config: config, Profile: profile.SchedulerName})
					break
				}
			}
		}
	}
	for _, name := range o.names {
		name = strings.TrimSpace(name)
		if i := find(own, name); i >= 0 {
			all, own = append(all, own[i]), slices.Delete(own, i, i+1)
		} else if find(all, name) < 0 {
			s, err := simulator.Builtin(name)
			if err != nil {
				return nil, err
			}
			all = append(all, s)
		}
	}
	if all = append(all, own...); len(all) == 0 {
		return nil, errors.New("nothing to compare: give --schedulers or --config")
	}
	return all, nil
}
