package scenario

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// amountPattern is a number with at most one word, be that a valid unit or "cores".
var amountPattern = regexp.MustCompile(`^[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?[ \x{a0}]?[a-zA-Z%]*$`)

// checkColumns counts the rows, which is far quicker than building their objects,
// and notes and marks each column of remarks. One under an unknown name that
// mostly holds amounts is a misspelt resource, and ignoring it would lose load.
func (s *Scenario) checkColumns(t *table, kind tableKind) (rows int, remarks []bool, err error) {
	remarks = make([]bool, len(t.columns))
	for i, column := range t.columns {
		remarks[i] = column != "" && column != "name" && !slices.Contains(kind.other, column) && !IsResource(column)
	}
	filled, amounts := make([]int, len(t.columns)), make([]int, len(t.columns))
	err = t.each(func(_ int, cells []string) error {
		if rows++; rows > kind.limit {
			return fmt.Errorf("more than the limit of %d %s", kind.limit, kind.what)
		}
		for i, cell := range cells {
			if remarks[i] && strings.Trim(cell, "-") != "" {
				if filled[i]++; amountPattern.MatchString(cell) {
					amounts[i]++
				}
			}
		}
		return nil
	})
	if err != nil {
		return 0, nil, err
	}
	for i, column := range t.columns {
		if amounts[i] > 0 && 2*amounts[i] >= filled[i] {
			return 0, nil, t.errorf(t.headerLine, "unknown column %.80q holds quantities: want name, %s, cpu, memory, ephemeral-storage, hugepages-SIZE or an extended resource such as nvidia.com/gpu",
				column, strings.Join(kind.other, ", "))
		}
		if remarks[i] {
			s.Notes.Add("Columns of remarks are ignored", fmt.Sprintf("%.80q in %s", column, t.file))
		}
	}
	return rows, remarks, nil
}
