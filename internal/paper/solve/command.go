// Package solve is the command that runs the paper's online and bandit
// algorithms on a problem in a file.
package solve

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/textfile"
)

// A solver reads a problem's fields, and returns the function that solves it.
// That function is called only if all the fields could be read.
type solver func(*object) func() (result, error)

var solvers = map[string]solver{
	"load-balancing":            loadBalancing,
	"vector-scheduling":         vectorScheduling,
	"k-sided-placement":         kSidedPlacement,
	"generalized-assignment":    generalizedAssignment,
	"bandits-with-knapsacks":    banditsWithKnapsacks,
	"bandits-with-vector-costs": banditsWithVectorCosts,
}

// NewCommand returns `gradstable solve`.
func NewCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Run one of the paper's online or bandit algorithms on a problem",
		Long: `Run one of the paper's online or bandit algorithms on a problem in a JSON or
YAML file, and compare the result with what hindsight allows. FILE may be - for
standard input. Its field "problem" is one of:

  load-balancing      k-sided-placement        bandits-with-knapsacks
  vector-scheduling   generalized-assignment   bandits-with-vector-costs

docs/solve.md describes the fields, and examples/ has a file for each problem.`,
		Example: `  gradstable solve examples/load-balancing.yaml
  echo '{"problem": "load-balancing", "norm": {"type": "LInf"},
         "jobs": [[[1, 0], [0, 2]], [[1, 0], [0, 1]]]}' | gradstable solve - -o json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("solve takes one file, not %d; see '%s --help'", len(args), cmd.CommandPath())
			}
			return nil
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"json", "yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(cmd *cobra.Command, args []string) error {
			if output != "table" && output != "json" {
				return fmt.Errorf("--output is %q: want table or json", output)
			}
			r, err := solveFile(args[0], cmd.InOrStdin())
			if err != nil {
				return err
			}
			if output == "json" {
				return json.NewEncoder(cmd.OutOrStdout()).Encode(r)
			}
			_, err = io.WriteString(cmd.OutOrStdout(), r.table())
			return err
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "table", "Output format: table or json")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("output", cobra.FixedCompletions([]string{"table", "json"}, cobra.ShellCompDirectiveNoFileComp)))
	return cmd
}

func solveFile(name string, stdin io.Reader) (result, error) {
	var data []byte
	var err error
	if name == "-" {
		name = "standard input"
		data, err = textfile.ReadAll(stdin, name, maxJSON)
	} else {
		data, err = textfile.Read(name, maxJSON)
	}
	if err != nil {
		return result{}, err
	}
	r, err := solve(data)
	if err != nil {
		return result{}, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

func solve(data []byte) (result, error) {
	document, err := parse(data)
	if err != nil {
		return result{}, err
	}
	o := newObject(document)
	name := required(o, "problem", oneOf(slices.Sorted(maps.Keys(solvers))...))
	if o.err != nil {
		return result{}, o.err
	}
	run := solvers[name](o)
	if err := o.done(); err != nil {
		return result{}, err
	}
	return run()
}
