package online

import (
	"cmp"
	"fmt"
)

const (
	// The theorem on load balancing takes ε = 1/(4·OPT̂) and δ = 1/4.
	paperSharpness = 0.25
	paperDelta     = 0.25

	// Loads, capacities and estimates are held to this range so that no sum
	// or quotient of them overflows.
	smallest, largest = 1e-100, 1e100
	// What is computed from them keeps its digits, and so does its reciprocal,
	// within this range.
	leastResolved, mostResolved = 1e-290, 1e290
)

// Config sets the scale of Ψ. Its zero value is the paper's algorithm with
// guess-and-double.
type Config struct {
	// Estimate (OPT̂) lies between the optimal cost and twice that. Zero means
	// unknown: the algorithm then starts low, and doubles its guess whenever
	// the jobs prove it wrong.
	Estimate float64
	// Sharpness is ε·OPT̂. Zero means the paper's 1/4, at which Ψ is close to
	// linear. Values near 8 usually cost less, above all with an Estimate, but
	// the proof needs Sharpness + δ < ln 2.
	Sharpness float64
	// Delta (δ) is the slack in gradient stability, for the norms that need
	// one. Zero means the paper's 1/4.
	Delta float64
}

// complete checks the configuration and fills in the defaults.
func (c Config) complete() (Config, error) {
	c.Sharpness = cmp.Or(c.Sharpness, paperSharpness)
	c.Delta = cmp.Or(c.Delta, paperDelta)
	if !(c.Delta > 0 && c.Delta < 1) {
		return c, fmt.Errorf("delta is %v: must be between 0 and 1", c.Delta)
	}
	return c, cmp.Or(checkPositive("sharpness", c.Sharpness), checkPositive("estimate", cmp.Or(c.Estimate, 1)))
}

func checkPositive(name string, v float64) error {
	if !(v >= smallest && v <= largest) {
		return fmt.Errorf("%s is %v: must be between %v and %v", name, v, smallest, largest)
	}
	return nil
}
