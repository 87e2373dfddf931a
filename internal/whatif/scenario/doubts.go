package scenario

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// pointThousands is a number whose point may group thousands, with any unit.
var pointThousands = regexp.MustCompile(`^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}(?:[ \x{a0}]?[a-zA-Z]{1,3})?$`)

// doubt notes the first cell of each column that its author may have meant a thousand
// times larger. Spreadsheets separate by semicolons where a point groups thousands.
// Other programs do not, so the cell is still read with a decimal point.
func (s *Scenario) doubt(t *table, line int, cells []string) {
	if t.separator != ';' {
		return
	}
	for i, cell := range cells {
		column := t.columns[i]
		if !strings.Contains(cell, ".") || slices.Contains(t.doubted, column) || !holdsNumbers(column) || !pointThousands.MatchString(cell) {
			continue
		}
		t.doubted = append(t.doubted, column)
		s.Notes.Add("A point is read as the decimal mark, though with semicolons it may group thousands",
			fmt.Sprintf("%s %s at %s:%d", column, cell, t.file, line))
	}
}

func holdsNumbers(column string) bool {
	return column == "time" || column != "workload" && isKnownColumn(column)
}
