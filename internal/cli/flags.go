package cli

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"
)

// format is the value of --output.
type format string

const (
	formatTable format = "table"
	formatJSON  format = "json"
)

func (f *format) String() string { return string(*f) }
func (f *format) Type() string   { return "format" }

func (f *format) Set(value string) error {
	if *f = format(value); *f != formatTable && *f != formatJSON {
		return fmt.Errorf("want %s or %s", formatTable, formatJSON)
	}
	return nil
}

func (f *format) addFlag(cmd *cobra.Command) {
	*f = formatTable
	cmd.Flags().VarP(f, "output", "o", "Output format: table or json")
	complete(cmd, "output", oneOf(string(formatTable), string(formatJSON)))
}

func (f *format) write(cmd *cobra.Command, result interface {
	WriteText(io.Writer) error
	WriteJSON(io.Writer) error
}) error {
	if *f == formatJSON {
		return result.WriteJSON(cmd.OutOrStdout())
	}
	return result.WriteText(cmd.OutOrStdout())
}

// complete says how the shell completes the value of a flag.
func complete(cmd *cobra.Command, flag string, with cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, with); err != nil {
		panic(err) // The flag's name is misspelt in this package.
	}
}

func oneOf(values ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)
}

var objectFiles = cobra.FixedCompletions([]string{"yaml", "yml", "json", "gz"}, cobra.ShellCompDirectiveFilterFileExt)

// oneArgument is cobra.ExactArgs(1) with a message that says what is wanted.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("want one argument, %s, not %d; see '%s --help'", what, len(args), cmd.CommandPath())
		}
		return nil
	}
}
