package config

import "k8s.io/apimachinery/pkg/util/validation/field"

// Consolidate keeps spare nodes empty, for an autoscaler to remove.
type Consolidate struct {
	// Target, such as "85%", is the utilisation that the other nodes should stay
	// under, in each of the resources, both requested and used.
	Target *Share `json:"target,omitempty"`
}

func (c *Consolidate) validate(path *field.Path) field.ErrorList {
	switch {
	case c == nil:
		return nil
	case c.Target == nil:
		return field.ErrorList{field.Required(path.Child("target"), `give a percentage, such as "85%"`)}
	}
	return validateLimit(path.Child("target"), c.Target)
}
