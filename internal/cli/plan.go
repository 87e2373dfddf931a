package cli

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

type planOptions struct {
	source
	live, assumeOptIn, surge        bool
	maxMoves                        budget
	config, profile, report, prices string
	output                          format
	target                          target
	survive                         loss
}

func newPlanCommand() *cobra.Command {
	// A hundred lines can still be read, and are ten hours of the default budget.
	o := &planOptions{maxMoves: budget{amount: 100}}
	cmd := &cobra.Command{
		Use:   "plan [FOLDER | FILE... | -]",
		Short: "List the few moves of pods that would cool your cluster most, or free nodes",
		Long: `List the moves of running pods that would cool the hottest nodes most, in the
order to make them, and the hot nodes that no move can help. Nothing is changed.

With --target, list the nodes that could go while the others stay under it, and the
moves that empty them, or else the nodes that it would take to come under it.

The input is the live cluster, files of Kubernetes objects, or a scenario folder.
A scenario is first placed by the stock scheduler: to its end, or if pods leave,
for three quarters of the arrivals.`,
		Example: `  gradstable plan --max-moves 5% --report plan.html
  gradstable plan --target 85% --survive zone
  gradstable plan --target 85% --surge --prices prices.csv
  ` + snapshot.DumpCommand + ` | gradstable plan -`,
		RunE: func(cmd *cobra.Command, args []string) error {
			o.files = append(o.files, args...)
			return o.run(cmd)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&o.live, "live", false, "Read the cluster that kubectl would use, as is done without files")
	flags.Var(&o.maxMoves, "max-moves", "Moves to spend as long as they help: a number, or a percentage of the running pods. Unless given, a plan stops where the gain flattens")
	flags.BoolVar(&o.surge, "surge", false, "Plan as with rebalance.surge, so that only replicas may move")
	flags.BoolVar(&o.assumeOptIn, "assume-opt-in", false, "Plan as if every namespace had opted in to GradStable")
	flags.StringVar(&o.config, "config", "", configHelp)
	flags.StringVar(&o.profile, "profile", "", "Profile of the configuration (default: the first with GradStable)")
	flags.StringVar(&o.report, "report", "", "Also write an HTML page with the fleet before and after to this `file`")
	o.output.addFlag(cmd)
	o.addTargetFlags(cmd)
	o.addUseFlag(cmd)
	o.addFlags(cmd, false)
	complete(cmd, "config", objectFiles)
	return cmd
}

func (o *planOptions) run(cmd *cobra.Command) error {
	if o.live && len(o.files) > 0 {
		return errors.New("give either --live or files, not both")
	}
	if err := (&simulateOptions{report: o.report}).checkOutputPaths(); err != nil {
		return err
	}
	var notes note.List
	s, err := o.planningScheduler(cmd, &notes)
	if err != nil {
		return err
	}
	about, err := o.readPrices(s)
	if err != nil {
		return err
	}
	status := newProgress(cmd)
	in, err := o.state(cmd, &s, status)
	if err != nil {
		return err
	}
	in.notes = append(notes, in.notes...)
	if s.UsageArgs() != nil && in.scenario.Usage == nil && (o.target == "" || o.config != "") {
		in.notes.Add("This profile goes by requests, as a plan reads use only from a live source or from PodMetrics", s.Profile)
	}
	noteExtenders(s.Config, &in.notes)
	about.Prices = o.withOpenCost(cmd, s, in, about.Prices)
	if about.Prices != nil {
		scenario.NotePrices(about.Prices, in.scenario.Nodes, &in.notes)
	}
	about.State, about.Caveat, about.Rebalance = in.scenario, in.caveat, s.RebalanceArgs()
	planning := simulator.Planning{
		State: in.scenario, Related: in.related, Notes: &in.notes, Prices: about.Prices, Unlocks: true,
		MaxMoves: o.maxMoves.of(len(in.scenario.Fixed)), Thorough: cmd.Flags().Changed("max-moves"), AssumeOptIn: o.assumeOptIn, Now: time.Now(),
	}
	stop := status.show(func() string { return "planning" })
	plan, err := o.plan(cmd.Context(), s, planning, about)
	if stop(); err != nil {
		return err
	}
	if err := o.output.write(cmd, plan); err != nil {
		return err
	}
	return save(o.report, plan.WriteHTML)
}

// state returns the cluster to plan for, whose running pods are the scenario's Fixed ones.
// If the command line brings measured use, it has the scheduler go by that.
func (o *planOptions) state(cmd *cobra.Command, s *simulator.Scheduler, status *progress) (*input, error) {
	if slices.ContainsFunc(o.files, isScenario) {
		if o.prometheus != "" {
			return nil, fmt.Errorf("--%s: a scenario takes its use from usage.csv", prometheusFlag)
		}
		sc, err := loadScenario(o.files)
		if err != nil {
			return nil, err
		}
		defer status.show(func() string { return "placing pods with the stock scheduler" })()
		state, err := simulator.StockState(cmd.Context(), sc)
		if err != nil {
			return nil, err
		}
		if s.Target() > 0 {
			state.Usage = simulator.UseUntil(*s, sc, state)
		}
		state.Name = o.files[0] + ", as the stock scheduler places it"
		return &input{scenario: state, notes: sc.Notes}, nil
	}
	snap, name, err := o.read(cmd, status)
	if err != nil {
		return nil, err
	}
	caveat := missingKinds(snap)
	snap.InferRelated()
	state := snap.State(name)
	if o.bringsUse() && s.UsageArgs() == nil {
		if *s, err = s.WithArgs(func(args *pluginconfig.GradStableArgs) { args.Usage = &pluginconfig.Usage{} }); err != nil {
			return nil, err
		}
	}
	if s.UsageArgs() != nil {
		live, err := o.readUse(cmd, []simulator.Scheduler{*s}, usage.Cluster{Nodes: snap.Nodes, Pods: snap.Pods}, &snap.Notes)
		if err != nil {
			return nil, err
		}
		if live != nil {
			state.Usage = &scenario.Usage{Live: live}
		}
	}
	return &input{scenario: state, related: snap.Related, notes: snap.Notes, caveat: caveat}, nil
}

// missingKinds warns of a dump that has no controllers. One that has them and no
// budgets may be that of a cluster with none.
func missingKinds(snap *snapshot.Snapshot) string {
	if snap.Has("ReplicaSet") || snap.Has("StatefulSet") || snap.Has("ReplicationController") {
		if !snap.Has("PodDisruptionBudget") {
			snap.Notes.Add("No budget holds a pod, as the input has no object of this kind", "PodDisruptionBudget")
		}
		return ""
	}
	missing := "disruption budgets and pod templates"
	if snap.Has("PodDisruptionBudget") {
		missing = "pod templates"
	}
	return fmt.Sprintf("The input is missing %s, so some of these moves may be unsafe. Dump them too: %s", missing, snapshot.DumpCommand)
}

// budget is the value of --max-moves.
type budget struct {
	amount    float64
	isPercent bool
}

func (b *budget) Type() string { return "moves" }

func (b *budget) String() string {
	if b.isPercent {
		return fmt.Sprint(b.amount, "%")
	}
	return fmt.Sprint(b.amount)
}

func (b *budget) Set(value string) error {
	if share, ok := new(pluginconfig.Share(value)).Fraction(); ok {
		*b = budget{100 * share, true}
		return nil
	}
	if n, err := strconv.ParseUint(value, 10, 31); err == nil {
		*b = budget{amount: float64(n)}
		return nil
	}
	return errors.New("want a whole number from 0, such as 20, or a percentage, such as 5%")
}

// of returns the moves allowed among some pods. A percentage is rounded down.
func (b *budget) of(pods int) int {
	if b.isPercent {
		return int(b.amount*float64(pods)/100 + 1e-9) // The slack keeps 7 % of 100 from rounding down to 6.
	}
	return int(b.amount)
}
