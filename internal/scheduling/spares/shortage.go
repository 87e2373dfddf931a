package spares

import (
	"cmp"
	"math"
	"slices"
)

// countOnce takes how many more nodes each reach needs. Where reaches overlap, the same
// new nodes may serve both, so it sets all but the largest of those to 0.
func (f *Fleet) countOnce(reaches [][]bool, missing []int) []int {
	order := make([]int, len(reaches))
	for r := range order {
		order[r] = r
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(missing[b], missing[a]) })
	served := make([]bool, len(f.nodes))
	for _, r := range order {
		for i, member := range reaches[r] {
			if member && served[i] {
				missing[r] = 0
			}
			served[i] = served[i] || member
		}
	}
	return missing
}

// missing returns how many more nodes of their mean size some nodes need, for their
// mean utilisation to be under the target.
func (f *Fleet) missing(members []bool) (most int) {
	for r := range f.targeted {
		var load, has, holders float64
		for i, member := range members {
			if n := &f.nodes[i]; member && n.has[r] > 0 {
				load += n.load[r]
				has += n.has[r]
				holders++
			}
		}
		if has > 0 {
			most = max(most, nodesMissing(holders, load, f.target*has))
		}
	}
	return most
}

// nodesMissing returns how many must join some nodes, which together have some room, to hold a load.
func nodesMissing(nodes, load, room float64) int {
	return int(math.Ceil(min(max(nodes*(load/(room*rounding)-1), 0), math.MaxInt32)))
}
