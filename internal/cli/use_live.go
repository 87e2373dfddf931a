package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	usagesource "github.com/gradstable/gradstable/internal/scheduling/usage/source"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

const prometheusFlag = "prometheus-url"

func (s *source) addUseFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&s.prometheus, prometheusFlag, "", "Read measured use from this Prometheus, and not from the configuration's source or the Metrics API")
}

// bringsUse reports whether the command line names measured use: by the flag, or in the files that were read.
func (s *source) bringsUse() bool { return s.prometheus != "" || !s.dumped.IsEmpty() }

// readUse returns the estimates that a scheduler would have if it started now, or nil.
// The source is the flag's, or else the files' metrics, or else that of the first
// scheduler to name one, or else the Metrics API. Files have none but the first two.
func (s *source) readUse(cmd *cobra.Command, schedulers []simulator.Scheduler, cluster usage.Cluster, notes *note.List) (*usage.Estimates, error) {
	if len(s.files) > 0 && !s.bringsUse() {
		return nil, nil
	}
	var configured *pluginconfig.Usage
	for _, scheduler := range schedulers {
		if configured == nil || configured.Source == pluginconfig.MetricsAPI && scheduler.UsageArgs() != nil {
			configured = scheduler.UsageArgs()
		}
	}
	defer newProgress(cmd).show(func() string { return "reading measured use" })()
	estimates, err := s.estimate(cmd, configured, cluster, notes)
	switch {
	case err == nil:
		return estimates, nil
	case cmd.Context().Err() != nil:
		return nil, cmd.Context().Err()
	case s.prometheus != "":
		return nil, fmt.Errorf("--%s: %w", prometheusFlag, err)
	case configured != nil || !usagesource.IsAbsent(err):
		// A configuration's URL and files often exist only inside the cluster.
		notes.Add("The source of measured use failed, so requests alone count; --"+prometheusFlag+" names another", err.Error())
	}
	return nil, nil
}

func (s *source) estimate(cmd *cobra.Command, configured *pluginconfig.Usage, cluster usage.Cluster, notes *note.List) (*usage.Estimates, error) {
	f, _, err := s.follower(configured, cluster, notes)
	if err != nil {
		return nil, err
	}
	if err := f.Once(cmd.Context()); err != nil {
		return nil, err
	}
	if f.Feed.Latest().Status().Measured == 0 {
		return nil, errors.New("no node is measured: " + strings.Join(f.Diagnosis.Problems, "; "))
	}
	if err := f.Warm(cmd.Context()); err != nil {
		notes.Add("The history of use could not be read to the end", err.Error())
	}
	estimates := f.Feed.Latest()
	for _, node := range cluster.Nodes {
		if !estimates.Measured(node.Name) {
			notes.Add("The use of some nodes is not measured, so requests stand in", node.Name)
		} else if estimates.Strain(node.Name) != (usage.Amount{}) {
			notes.Add("Nodes whose pods stall for CPU or memory count as hotter than their use", node.Name)
		}
	}
	return estimates, nil
}

// follower returns one that has read nothing yet, and what to call its source.
func (s *source) follower(configured *pluginconfig.Usage, cluster usage.Cluster, notes *note.List) (*usagesource.Follower, string, error) {
	args, err := s.usageArgs(configured)
	if err != nil {
		return nil, "", err
	}
	f := &usagesource.Follower{Feed: usage.NewFeed(usage.SettingsOf(args)), Cluster: func() usage.Cluster { return cluster }}
	if s.prometheus == "" && !s.dumped.IsEmpty() {
		if s.dumped.SumNodes(cluster.Pods) {
			notes.Add("The input has PodMetrics and no NodeMetrics, so use outside pods is missing", strings.Join(s.files, ", "))
		}
		f.Source = &s.dumped
		return f, "The input", nil
	}
	var connection *rest.Config
	name := "Prometheus"
	if args.Source == pluginconfig.MetricsAPI {
		name = "The Metrics API"
		if connection, err = s.restConfig(); err != nil {
			return nil, "", err
		}
	}
	f.Source, err = usagesource.New(args, connection)
	return f, name, err
}

// usageArgs applies the flag and the defaults.
func (s *source) usageArgs(configured *pluginconfig.Usage) (*pluginconfig.Usage, error) {
	var args pluginconfig.Usage
	if configured != nil {
		args = *configured
	}
	if s.prometheus != "" && s.prometheus != args.URL {
		if err := usagesource.Redirect(&args, s.prometheus); err != nil {
			return nil, err
		}
	}
	text, err := json.Marshal(pluginconfig.GradStableArgs{Usage: &args})
	if err != nil {
		return nil, err
	}
	decoded, err := pluginconfig.Decode(&runtime.Unknown{Raw: text})
	if err != nil {
		return nil, err
	}
	return decoded.Usage, nil
}
