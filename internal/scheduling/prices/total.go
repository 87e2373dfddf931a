package prices

import (
	"slices"

	v1 "k8s.io/api/core/v1"
)

// Total returns what some nodes of a fleet cost for an hour, but for those with no price.
// It is nil if no node of the fleet has one, so that no money is stated without prices.
func (t *Table) Total(some, fleet []*v1.Node) *float64 {
	isPriced := func(node *v1.Node) bool {
		_, known := t.Of(node)
		return known
	}
	if !slices.ContainsFunc(fleet, isPriced) {
		return nil
	}
	sum := 0.0
	for _, node := range some {
		price, _ := t.Of(node)
		sum += price
	}
	return &sum
}
