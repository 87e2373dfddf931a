package report

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	v1 "k8s.io/api/core/v1"
)

// WritePlacements writes a CSV row for each placement of each run.
func (c *Comparison) WritePlacements(w io.Writer, name func(*v1.Pod) string) error {
	rows := csv.NewWriter(w)
	if err := rows.Write([]string{"scheduler", "time", "pod", "node"}); err != nil {
		return err
	}
	for _, run := range c.Runs {
		for _, p := range run.Placements() {
			if err := rows.Write([]string{asText(run.Name), strconv.FormatFloat(p.Time, 'f', -1, 64), asText(name(p.Pod)), asText(p.Node)}); err != nil {
				return err
			}
		}
	}
	rows.Flush()
	return rows.Error()
}

// asText keeps a spreadsheet from taking a cell for a formula. No valid
// Kubernetes name starts like one.
func asText(cell string) string {
	if strings.IndexAny(cell, "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}
