package cli

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/textfile"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// input is what simulate replays.
type input struct {
	// caveat is a sentence on what a plan lacks, or empty.
	caveat   string
	name     string
	scenario *scenario.Scenario
	related  []runtime.Object
	notes    note.List
	// namespaced is set for a snapshot. A scenario's pods have only a name.
	namespaced bool
}

func (in *input) podName(pod *v1.Pod) string {
	if in.namespaced {
		return snapshot.Name(pod)
	}
	return pod.Name
}

func (o *simulateOptions) isLive() bool { return o.live || o.connectionGiven() || o.prometheus != "" }

func (o *simulateOptions) input(cmd *cobra.Command, status *progress, schedulers []simulator.Scheduler) (*input, error) {
	in := &input{}
	var err error
	switch {
	case o.live && len(o.files) > 0:
		return nil, errors.New("give either --live or files, not both")
	case !o.isLive() && len(o.files) == 0:
		in.scenario = scenario.Synthetic(o.seed).WithSyntheticUse(o.seed)
		in.name = fmt.Sprintf("a synthetic fleet (seed %d; --live reads your cluster)", o.seed)
	case slices.ContainsFunc(o.files, isScenario) && o.prometheus != "":
		return nil, fmt.Errorf("--%s: a scenario takes its use from usage.csv", prometheusFlag)
	case slices.ContainsFunc(o.files, isScenario):
		in.name = o.files[0]
		in.scenario, err = loadScenario(o.files)
	default:
		err = o.readSnapshot(cmd, status, in, schedulers)
	}
	if err != nil {
		return nil, err
	}
	in.notes = append(in.notes, in.scenario.Notes...)
	if o.services {
		in.scenario, in.name = in.scenario.WithServices(), in.name+", with Services"
	}
	if o.shuffle {
		in.scenario, in.name = in.scenario.Shuffled(o.seed), fmt.Sprintf("%s, shuffled with seed %d", in.name, o.seed)
	}
	return in, nil
}

func isTable(path string) bool { return textfile.Ext(path) == ".csv" }

// isScenario reports whether path is a table, or a folder that is meant to hold a
// scenario's. A support bundle may have tables too, among its objects and folders.
func isScenario(path string) bool {
	entries, _ := os.ReadDir(path) // A file has none.
	var tables, objects bool
	for _, e := range entries {
		if scenario.IsTable(e.Name()) {
			return true
		}
		tables, objects = tables || isTable(e.Name()), objects || e.IsDir() || snapshot.IsObjectFile(e.Name())
	}
	return isTable(path) || tables && !objects
}

func loadScenario(paths []string) (*scenario.Scenario, error) {
	if i := slices.IndexFunc(paths, isTable); i >= 0 {
		return nil, fmt.Errorf("%s: give the folder that holds nodes.csv and pods.csv, not a table", paths[i])
	}
	if len(paths) > 1 {
		return nil, errors.New("a scenario folder must be the only input")
	}
	return scenario.Load(paths[0])
}

func (o *simulateOptions) readSnapshot(cmd *cobra.Command, status *progress, in *input, schedulers []simulator.Scheduler) error {
	snap, name, err := o.read(cmd, status)
	if err != nil {
		return err
	}
	snap.InferRelated()
	in.name, in.namespaced = name, true
	if o.pending {
		in.scenario = snap.Pending(name)
	} else {
		in.scenario = snap.Scenario(name)
	}
	if len(snap.Pods) == 0 {
		in.scenario = scenario.SyntheticOn(o.seed, snap.Nodes)
		in.name += fmt.Sprintf(", with synthetic pods as it has none (seed %d)", o.seed)
	}
	in.related, in.notes = snap.Related, snap.Notes
	if len(in.scenario.Pods) == 0 {
		return fmt.Errorf("%s: no pods to place: all %d stay on their nodes, are gated or terminating, or are on nodes that are not in the input", name, len(snap.Pods))
	}
	if len(snap.Pods) == 0 {
		return nil // The synthetic pods have never been measured.
	}
	live, err := o.readUse(cmd, schedulers, usage.Cluster{Nodes: snap.Nodes, Pods: snap.Pods}, &in.notes)
	if live != nil {
		in.scenario.Usage = &scenario.Usage{Live: live}
	} else if len(o.files) == 0 {
		in.name += ", whose use could not be read"
	}
	return err
}
