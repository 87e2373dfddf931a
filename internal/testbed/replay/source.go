package replay

import (
	"fmt"
	"io"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Synthetic stands for the made-up scenario where a folder is expected.
const Synthetic = "synthetic"

// LoadScenario reads a scenario's folder, or generates the Synthetic one. It
// writes to notes what it ignored.
func LoadScenario(source string, notes io.Writer) (*scenario.Scenario, error) {
	if source == Synthetic {
		return scenario.Synthetic(1), nil
	}
	s, err := scenario.Load(source)
	if err != nil {
		return nil, err
	}
	for _, n := range s.Notes {
		if _, err := fmt.Fprintln(notes, "Note:", n); err != nil {
			return nil, err
		}
	}
	return s, nil
}
