// Package cli holds the commands of the gradstable tool.
package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/internal/paper/solve"
	"github.com/gradstable/gradstable/internal/version"
)

// silence keeps the scheduler's and the client's logs out of a command's output.
// Whatever matters comes back as an error.
var silence = sync.OnceFunc(func() { klog.SetLogger(logr.Discard()) })

// Main runs the command line in args, which starts with the program's name, and
// returns the exit status.
func Main(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	silence()
	root := &cobra.Command{
		Use:           "gradstable",
		Short:         "See what the GradStable scheduler would do, what it is doing, and why. Nothing is changed.",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(newSimulateCommand(), newPlanCommand(), newExplainCommand(), newStatusCommand(), newCheckCommand(), solve.NewCommand())
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see '%s --help'", err, cmd.CommandPath())
	})

	// kubectl runs kubectl-gradstable as a plugin, and asks
	// kubectl_complete-gradstable for its completions.
	program, args := filepath.Base(args[0]), args[1:]
	switch {
	case strings.HasPrefix(program, "kubectl-"):
		root.Annotations = map[string]string{cobra.CommandDisplayNameAnnotation: "kubectl gradstable"}
	case strings.HasPrefix(program, "kubectl_complete-"):
		args = append([]string{cobra.ShellCompRequestCmd}, args...)
		stderr = io.Discard
	}
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.Execute(); err != nil {
		root.PrintErrln("error:", err)
		return 1
	}
	return 0
}
