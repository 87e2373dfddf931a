package cli

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	pluginconfig "github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// measuringProfiles returns the profiles that have the usage argument.
func measuringProfiles(config *schedconfig.Config) (profiles []simulator.Scheduler) {
	for _, profile := range config.Profiles {
		if s := (simulator.Scheduler{Config: config, Profile: profile.SchedulerName}); s.UsageArgs() != nil {
			profiles = append(profiles, s)
		}
	}
	return profiles
}

// trySources reads each profile's source of measured use once. With no profile, it
// tries the one that the flags name, or else the Metrics API.
func (o *checkOptions) trySources(cmd *cobra.Command, profiles []simulator.Scheduler, found *findings) error {
	snap, _, err := o.read(cmd, newProgress(cmd))
	if err != nil {
		return err
	}
	if len(profiles) == 0 {
		return o.trySource(cmd, "", nil, snap, found)
	}
	var errs []error
	for _, s := range profiles {
		errs = append(errs, o.trySource(cmd, fmt.Sprintf("profile %q: ", s.Profile), s.UsageArgs(), snap, found))
	}
	return errors.Join(errs...)
}

// trySource fails if no node is measured.
func (o *checkOptions) trySource(cmd *cobra.Command, prefix string, args *pluginconfig.Usage, snap *snapshot.Snapshot, found *findings) error {
	f, name, err := o.follower(args, usage.Cluster{Nodes: snap.Nodes, Pods: snap.Pods}, &snap.Notes)
	if err != nil {
		return fmt.Errorf("%s%w; --%s tries a forwarded port, without the configuration's files", prefix, err, prometheusFlag)
	}
	_ = f.Once(cmd.Context()) // The diagnosis has the error, with what to try.
	status, diagnosis := f.Feed.Latest().Status(), f.Diagnosis
	if status.Measured == 0 {
		return fmt.Errorf("%sno node is measured: %s", prefix, strings.Join(diagnosis.Problems, "; "))
	}
	placed := 0
	for _, pod := range snap.Pods {
		if pod.Spec.NodeName != "" {
			placed++
		}
	}
	found.say("%s%s measures %d of %d nodes and %d of %d pods.", prefix, name, status.Measured, len(snap.Nodes), status.Pods, placed)
	if diagnosis.WithPressure > 0 {
		found.say("%sIt has the pressure of %d nodes, and pods stall on %d.", prefix, diagnosis.WithPressure, status.Stalled)
	}
	if diagnosis.NoPressure != "" {
		found.say("%sPressure, which is optional, is missing: %s.", prefix, diagnosis.NoPressure)
	}
	for _, problem := range diagnosis.Problems {
		found.warn(prefix + problem)
	}
	return nil
}
