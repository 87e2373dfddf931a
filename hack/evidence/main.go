// Command evidence measures the paper's algorithms against hindsight. It
// rewrites the tables in docs/library.md and draws the plot there. Every run is
// seeded, so the figures do not depend on the machine's speed.
package main

import (
	"bytes"
	"fmt"
	"log"
	"os"
	"strings"
)

const (
	page     = "docs/library.md"
	plotFile = "docs/images/library-ratios.svg"
)

func main() {
	log.SetFlags(0)
	text := must(os.ReadFile(page))
	for name, t := range map[string]table{
		"brute-force":   bruteForceTable(),
		"cheap-machine": cheapMachineTable(),
		"free-machine":  freeMachineTable(),
		"knapsacks":     knapsacksTable(),
		"vector-costs":  vectorCostsTable(),
	} {
		text = must(t.replaceIn(text, name))
	}
	check(os.WriteFile(page, text, 0o644))
	check(measureTrap().draw(plotFile))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// A table's first row is its head.
type table [][]string

// replaceIn puts the table between the comments that bear its name.
func (t table) replaceIn(text []byte, name string) ([]byte, error) {
	begin, end := "<!-- "+name+" -->\n", "<!-- /"+name+" -->"
	before, rest, _ := bytes.Cut(text, []byte(begin))
	_, after, ok := bytes.Cut(rest, []byte(end))
	if !ok {
		return nil, fmt.Errorf("%s has no place for the table %s", page, name)
	}
	var rows strings.Builder
	for i, row := range t {
		fmt.Fprintf(&rows, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&rows, "|---|%s\n", strings.Repeat("--:|", len(row)-1))
		}
	}
	return fmt.Append(nil, string(before), begin, rows.String(), end, string(after)), nil
}

func ratio(v float64) string {
	if v >= 100 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.2f", v)
}
