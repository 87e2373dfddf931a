package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes"
	"k8s.io/client-go/tools/pager"
	"k8s.io/utils/ptr"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/rebalance"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

type statusOptions struct{ planOptions }

func newStatusCommand() *cobra.Command {
	o := &statusOptions{}
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show what the installed scheduler is doing",
		Long: `Show the installed scheduler's mode, whether it is paused, its window and budget,
the moves in progress and lately made, and the spare and the measured nodes.

It only reads. Whatever this account may not read is named, and the rest is shown.`,
		Example: `  gradstable status
  gradstable status -o json --prometheus-url http://localhost:9090`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return o.run(cmd) },
	}
	cmd.Flags().StringVar(&o.profile, "profile", "", "Name of the scheduler, if several are installed")
	o.output.addFlag(cmd)
	o.addUseFlag(cmd)
	o.addFlags(cmd, false)
	cmd.Flags().Lookup("filename").Hidden = true
	return cmd
}

func (o *statusOptions) run(cmd *cobra.Command) error {
	if len(o.files) > 0 {
		return errors.New("status reads a live cluster, and no file")
	}
	connection, err := o.restConfig()
	if err != nil {
		return err
	}
	client, err := kubernetes.NewForConfig(connection)
	if err != nil {
		return err
	}
	config, _, where, err := o.installedConfig(cmd, o.profile)
	if errors.Is(err, schedconfig.ErrNotInstalled) {
		return fmt.Errorf("%w in the cluster at %s; gradstable plan shows what it would do", err, connection.Host)
	} else if err != nil {
		return fmt.Errorf("finding the installed scheduler: %w", err)
	}
	s, err := o.withFlags(simulator.Scheduler{Config: config}, movingProfile(config))
	if err != nil {
		return err
	}

	status := &report.Status{Time: time.Now(), Deployment: where, Profile: s.Profile}
	r := statusReader{client, config.LeaderElection.ResourceNamespace, config.LeaderElection.ResourceName, status}
	if config.LeaderElection.LeaderElect {
		r.readLeader(cmd.Context())
	}
	if args := s.RebalanceArgs(); args != nil {
		r.readMoves(cmd.Context(), args)
	}
	if err := o.readNodes(cmd, s, r); err != nil {
		return err
	}
	status.Judge()
	return o.output.write(cmd, status)
}

// movingProfile returns the profile that sets rebalance, as only one may, or "".
func movingProfile(config *schedconfig.Config) string {
	for _, profile := range config.Profiles {
		if (simulator.Scheduler{Config: config, Profile: profile.SchedulerName}).RebalanceArgs() != nil {
			return profile.SchedulerName
		}
	}
	return ""
}

// readNodes works out the spare and the measured nodes by the scheduler's own code, as its metrics are out of reach.
func (o *statusOptions) readNodes(cmd *cobra.Command, s simulator.Scheduler, r statusReader) error {
	if s.Target() > 0 {
		r.Consolidate = &report.SpareStatus{Target: s.Target()}
	}
	if args := s.UsageArgs(); args != nil {
		r.Usage = &report.UseStatus{Source: string(args.Source)}
	} else {
		o.prometheus = "" // Use has no say in what this scheduler does.
	}
	if r.Consolidate == nil && r.Usage == nil {
		return nil
	}
	in, err := o.state(cmd, &s, newProgress(cmd))
	if r.failed("The nodes and pods", err) {
		return nil
	}
	prices := o.withOpenCost(cmd, s, in, s.Prices())
	r.Notes = withoutFinished(in.notes)
	if use := in.scenario.Usage; use != nil {
		r.Usage.Nodes, r.Usage.Measured = len(in.scenario.Nodes), new(use.Live.Status().Measured)
	}
	if r.Consolidate == nil {
		return nil
	}
	survey, err := simulator.Survey(cmd.Context(), s, simulator.Planning{State: in.scenario, Related: in.related, Prices: prices})
	r.Consolidate.Spare, r.Consolidate.Wanted, r.Consolidate.PerHour = append([]string{}, survey.Spare...), &survey.Wanted, survey.SpareCost
	return err
}

// statusReader fills a Status with what a scheduler leaves in the API server.
type statusReader struct {
	client kubernetes.Interface
	// namespace and lease name the scheduler's lease.
	namespace, lease string
	*report.Status
}

// failed reports whether there is an error, and has the Status tell of it.
func (r statusReader) failed(what string, err error) bool {
	if err != nil {
		r.Unread = append(r.Unread, fmt.Sprintf("%s could not be read: %v.", what, err))
	}
	return err != nil
}

// unlessAbsent takes an object that does not exist for an empty one.
func unlessAbsent(err error) error {
	if apierrors.IsNotFound(err) {
		return nil
	}
	return err
}

func (r statusReader) readLeader(ctx context.Context) {
	// The lease has the times of the leader's clock, and ours may be ahead.
	const skew = 30 * time.Second
	lease, err := r.client.CoordinationV1().Leases(r.namespace).Get(ctx, r.lease, metav1.GetOptions{})
	if r.failed("The leader's lease", unlessAbsent(err)) {
		return
	}
	r.Leader = new("")
	lasts := time.Duration(ptr.Deref(lease.Spec.LeaseDurationSeconds, 0)) * time.Second
	if renewed := lease.Spec.RenewTime; renewed != nil && r.Time.Before(renewed.Add(lasts+skew)) {
		r.Leader = cmp.Or(lease.Spec.HolderIdentity, r.Leader)
	}
}

func (r statusReader) readMoves(ctx context.Context, args *pluginconfig.Rebalance) {
	m := &report.MoveStatus{
		Mode: args.Mode, Namespace: r.namespace, PerHour: int(*args.MaxMovesPerHour),
		InWindow: args.InWindow(r.Time), Windows: args.Windows, TimeZone: cmp.Or(args.TimeZone, "UTC"),
	}
	r.Rebalance = m

	// The other commands list namespaces, so this takes no further right.
	named := fields.OneTermEqualSelector(metav1.ObjectNameField, r.namespace)
	namespaces, err := r.client.CoreV1().Namespaces().List(ctx, metav1.ListOptions{FieldSelector: named.String()})
	if !r.failed("The pause", err) {
		m.Paused = new(len(namespaces.Items) > 0 && namespaces.Items[0].Annotations[rebalance.PausedAnnotation] == "true")
	}
	if args.Mode == pluginconfig.Evict {
		if record, err := r.record(ctx); !r.failed("The budget and the moves in progress", err) {
			m.SetRecord(record, r.Time)
		}
	}
	if events, err := r.events(ctx); !r.failed("The latest moves", err) {
		m.Lately = rebalance.ReadHistory(events)
	}
}

func (r statusReader) record(ctx context.Context) (rebalance.Record, error) {
	lease, err := r.client.CoordinationV1().Leases(r.namespace).Get(ctx, r.lease+rebalance.RecordSuffix, metav1.GetOptions{})
	if err != nil {
		return rebalance.Record{}, unlessAbsent(err)
	}
	return rebalance.ReadRecord(lease)
}

func (r statusReader) events(ctx context.Context) (events []v1.Event, err error) {
	pages := pager.New(func(ctx context.Context, options metav1.ListOptions) (runtime.Object, error) {
		return r.client.CoreV1().Events(metav1.NamespaceAll).List(ctx, options)
	})
	err = pages.EachListItem(ctx, metav1.ListOptions{FieldSelector: rebalance.EventsOf(r.Profile).String()}, func(object runtime.Object) error {
		events = append(events, *object.(*v1.Event))
		return nil
	})
	return events, err
}
