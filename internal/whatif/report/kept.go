package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// KeptGroup is the nodes that stay for one kind of reason.
type KeptGroup struct {
	Heading string
	Nodes   []moves.Kept
}

// KeptGroups has the largest group first.
func (s *Savings) KeptGroups() (groups []KeptGroup) {
	byCause := map[string][]moves.Kept{}
	for _, kept := range s.Kept {
		cause := kept.Why
		if kept.Reason != "" {
			cause = "a pod may not move, as " + kept.Reason.Text()
		} else if _, obstacle, found := strings.Cut(kept.Why, moves.NowhereToGo); found {
			cause = "a pod" + moves.NowhereToGo + obstacle
		}
		byCause[cause] = append(byCause[cause], kept)
	}
	for _, cause := range slices.Sorted(maps.Keys(byCause)) {
		groups = append(groups, KeptGroup{fmt.Sprintf("%s: %s", count(len(byCause[cause]), "node"), cause), byCause[cause]})
	}
	slices.SortStableFunc(groups, func(a, b KeptGroup) int { return len(b.Nodes) - len(a.Nodes) })
	return groups
}

// StuckHeading says what the plan's Stuck nodes are.
func (p *Plan) StuckHeading() string {
	if p.Savings != nil {
		return "Nodes that stay above the target"
	}
	return "Hot nodes that moves cannot help"
}
