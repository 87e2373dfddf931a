package balance

import (
	"errors"
	"fmt"
	"math"

	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// PaperSharpness is the paper's scale, ε = 1/(4·OPT̂). At or below it, Ψ is
	// exactly the paper's for Online Vector Scheduling.
	PaperSharpness = 0.25
	// MaxSharpness keeps every exponential within the range of a float64.
	MaxSharpness = 50
)

// Policy says what a Balancer keeps cool.
type Policy struct {
	Resources []Resource
	// Sharpness is ε·OPT̂, where OPT̂ is the busiest resource's mean utilisation.
	// The greater it is, the more a hot node costs beside a cool one.
	Sharpness float64
	// Headroom is the strength with which room is kept for large pods; 0 is off.
	Headroom float64
}

// Resource is one resource of the objective.
type Resource struct {
	Name string
	// Norm returns the norm over the given number of nodes, those that have the
	// resource. The Balancer divides it, and each part of a norms.Max, by its
	// value at the all-ones vector, so that it reads as a utilisation. A
	// norms.Scaled part of a norms.Max then gets its factor back, as a weight.
	Norm func(nodes int) norms.Norm
	// Weight makes the resource count as so many times as hot.
	Weight float64
	// MaxUtilization and MaxNorm are limits, as fractions; 0 is no limit.
	MaxUtilization, MaxNorm float64
	// Overcommitted says that a node may take more than it has. Pods then give the
	// resource as a stand-in, which the limits count.
	Overcommitted bool
}

func (p Policy) validate() error {
	switch {
	case len(p.Resources) == 0:
		return errors.New("balance: no resources")
	case !(p.Sharpness > 0 && p.Sharpness <= MaxSharpness):
		return fmt.Errorf("balance: sharpness is %v, must be above 0 and at most %v", p.Sharpness, MaxSharpness)
	case !(p.Headroom >= 0) || math.IsInf(p.Headroom, 1):
		return fmt.Errorf("balance: headroom is %v, must be finite and not negative", p.Headroom)
	}
	seen := map[string]bool{}
	for _, r := range p.Resources {
		switch {
		case seen[r.Name]:
			return fmt.Errorf("balance: resource %q is listed twice", r.Name)
		case !(r.Weight > 0) || math.IsInf(r.Weight, 1):
			return fmt.Errorf("balance: weight of %q is %v, must be positive and finite", r.Name, r.Weight)
		case r.Norm == nil:
			return fmt.Errorf("balance: resource %q has no norm", r.Name)
		}
		if err := norms.Validate(r.Norm(1)); err != nil {
			return fmt.Errorf("balance: resource %q: %w", r.Name, err)
		}
		seen[r.Name] = true
	}
	return nil
}
