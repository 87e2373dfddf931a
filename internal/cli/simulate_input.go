package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// input is what simulate replays.
type input struct {
	name     string
	scenario *scenario.Scenario
	related  []runtime.Object
	notes    note.List
}

func (o *simulateOptions) input(cmd *cobra.Command, status *progress) (*input, error) {
	live := o.live || o.connectionGiven()
	in := &input{}
	var err error
	switch {
	case o.live && len(o.files) > 0:
		return nil, errors.New("give either --live or files, not both")
	case !live && len(o.files) == 0:
		in.scenario = scenario.Synthetic(o.seed)
		in.name = fmt.Sprintf("a synthetic fleet (seed %d; --live reads your cluster)", o.seed)
	case slices.ContainsFunc(o.files, isScenario):
		in.name = o.files[0]
		in.scenario, err = loadScenario(o.files)
	default:
		err = o.readSnapshot(cmd, status, in)
	}
	if err != nil {
		return nil, err
	}
	if o.services {
		in.scenario, in.name = in.scenario.WithServices(), in.name+", with Services"
	}
	if o.shuffle {
		in.scenario, in.name = in.scenario.Shuffled(o.seed), fmt.Sprintf("%s, shuffled with seed %d", in.name, o.seed)
	}
	return in, nil
}

func isTable(path string) bool { return strings.EqualFold(filepath.Ext(path), ".csv") }

// isScenario reports whether path is a table, or a folder that holds one.
func isScenario(path string) bool {
	entries, _ := os.ReadDir(path) // A file has none.
	return isTable(path) || slices.ContainsFunc(entries, func(e os.DirEntry) bool { return isTable(e.Name()) })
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

func (o *simulateOptions) readSnapshot(cmd *cobra.Command, status *progress, in *input) error {
	snap, name, err := o.read(cmd, status)
	if err != nil {
		return err
	}
	snap.InferRelated()
	in.name, in.related = name, snap.Related
	if o.pending {
		in.scenario = snap.Pending(name)
	} else {
		in.scenario = snap.Scenario(name)
	}
	if len(snap.Pods) == 0 {
		in.scenario = scenario.SyntheticOn(o.seed, snap.Nodes)
		in.name += fmt.Sprintf(", with synthetic pods as it has none (seed %d)", o.seed)
	}
	in.notes = snap.Notes
	if len(in.scenario.Pods) == 0 {
		return fmt.Errorf("%s: no pods to place: all %d belong to their nodes, are gated, or are on nodes that are not in the input", name, len(snap.Pods))
	}
	return nil
}
