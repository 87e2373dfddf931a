package replay

import "github.com/gradstable/gradstable/internal/whatif/scenario"

// Synthetic stands for the made-up scenario where a folder is expected.
const Synthetic = "synthetic"

// LoadScenario reads a scenario's folder, or generates the Synthetic one.
func LoadScenario(source string) (*scenario.Scenario, error) {
	if source == Synthetic {
		return scenario.Synthetic(1), nil
	}
	return scenario.Load(source)
}
