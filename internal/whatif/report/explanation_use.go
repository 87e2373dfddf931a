package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/figures"
)

// ExpectedUse is what a node is expected to use of a resource, over allocatable,
// without the pod and with it.
type ExpectedUse struct {
	Name   string  `json:"name"`
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	// Measured is false for a node whose requests stand in.
	Measured bool `json:"measured"`
}

func expectedUse(c figures.Candidate) (all []ExpectedUse) {
	for i, use := range c.Use {
		all = append(all, ExpectedUse{string(usage.Resources[i]), use.Before, use.After, c.Measured})
	}
	return all
}

// writeUse sets what the nodes of the table request beside what they are expected to use.
func (e *Explanation) writeUse(t *text) {
	if e.Nodes[0].ExpectedUse == nil {
		return
	}
	t.heading("Requested and expected use, without the pod and with it:")
	for _, n := range e.shown() {
		var parts []string
		for _, use := range n.ExpectedUse {
			part := use.Name
			if i := slices.IndexFunc(n.Resources, func(r ResourceChange) bool { return r.Name == use.Name }); i >= 0 {
				r := n.Resources[i]
				part += fmt.Sprintf(" requested %.0f → %s,", 100*max(0, r.Before-r.StandInsBefore), percent(max(0, r.After-r.StandInsAfter)))
			}
			parts = append(parts, fmt.Sprintf("%s expected %.0f → %s", part, 100*use.Before, percent(use.After)))
		}
		if !n.ExpectedUse[0].Measured {
			parts = append(parts, "not measured, so requests stand in")
		}
		t.hang("  ", t.node(n.Name)+": "+strings.Join(parts, "; "))
	}
	if slices.ContainsFunc(usage.Names[:], func(name string) bool { _, priced := e.Shares[name]; return priced }) {
		t.say("The table's columns of use add a margin for how much it swings.")
	} else {
		t.say("This configuration ranks by requests alone. With the usage argument, expected use would count too.")
	}
}
