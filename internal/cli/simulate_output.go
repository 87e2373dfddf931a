package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/snapshot"
)

// checkOutputPaths fails before a long run rather than after it, and keeps a slip
// such as "--report cluster.yaml" from overwriting an input.
func (o *simulateOptions) checkOutputPaths() error {
	if ext := strings.ToLower(filepath.Ext(o.report)); o.report != "" && ext != ".html" && ext != ".htm" {
		return fmt.Errorf("--report %s: the name must end in .html", o.report)
	}
	if o.placements == stdinPath {
		return errors.New("--placements -: standard output has the figures; name a file")
	}
	if o.placements != "" && (o.placements == o.report || o.isInput(o.placements)) {
		return fmt.Errorf("--placements %s: that file has another use; name a new one", o.placements)
	}
	for flag, path := range map[string]string{"report": o.report, "placements": o.placements} {
		if info, err := os.Stat(filepath.Dir(path)); err != nil || !info.IsDir() {
			return fmt.Errorf("--%s %s: there is no folder %s", flag, path, filepath.Dir(path))
		}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			return fmt.Errorf("--%s %s: is a folder, not a file", flag, path)
		}
	}
	return nil
}

// isInput reports whether path is a file that this run reads, or may read.
func (o *simulateOptions) isInput(path string) bool {
	target, err := os.Stat(path)
	return err == nil && (scenario.IsTable(path) || snapshot.IsObjectFile(path) || slices.ContainsFunc(slices.Concat(o.files, o.configs), func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && os.SameFile(info, target)
	}))
}

func (o *simulateOptions) write(cmd *cobra.Command, c *report.Comparison, in *input) error {
	if err := o.output.write(cmd, c); err != nil {
		return err
	}
	return errors.Join(
		save(o.placements, func(w io.Writer) error { return c.WritePlacements(w, in.podName) }),
		save(o.report, c.WriteHTML),
	)
}

// save writes a file if one is named, and leaves it alone if write fails.
func save(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	var text bytes.Buffer
	if err := write(&text); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
