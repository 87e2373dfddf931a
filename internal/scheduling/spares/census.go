package spares

import (
	"cmp"
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/balance"
)

// Count returns how many nodes are spare, and about how many more it would take to be
// under the target. Reaches are those of the running pods. A node that is in use is
// spare if it is so within each reach that has it.
func (f *Fleet) Count(reaches []*balance.Reach) (spare, wanted int) {
	type shortage struct {
		members []bool
		nodes   int
	}
	var shortages []shortage
	spared, needed := make([]bool, len(f.nodes)), make([]bool, len(f.nodes))
	for _, reach := range reaches {
		c := f.Choose(balance.Pod{Reach: reach})
		for i, member := range c.members {
			spared[i], needed[i] = spared[i] || c.spare[i], needed[i] || member && !c.spare[i]
		}
		shortages = append(shortages, shortage{c.members, c.missing()})
	}
	for i := range f.nodes {
		if n := &f.nodes[i]; !n.pinned && (!n.inUse || spared[i] && !needed[i]) {
			spare++
		}
	}
	// Where reaches overlap, the same new nodes may serve both.
	slices.SortStableFunc(shortages, func(a, b shortage) int { return cmp.Compare(b.nodes, a.nodes) })
	served := make([]bool, len(f.nodes))
	for _, s := range shortages {
		overlaps := false
		for i, member := range s.members {
			overlaps, served[i] = overlaps || member && served[i], served[i] || member
		}
		if !overlaps {
			wanted += s.nodes
		}
	}
	return spare, wanted
}

// missing returns how many more nodes of their mean size the members need, for their
// mean utilisation to be under the target.
func (c *Choice) missing() int {
	most := 0.0
	for r := range c.targeted {
		var load, has, holders float64
		for i, member := range c.members {
			if n := &c.nodes[i]; member && n.has[r] > 0 {
				load, has, holders = load+n.load[r], has+n.has[r], holders+1
			}
		}
		if has > 0 {
			most = max(most, holders*(load/(c.target*has*rounding)-1))
		}
	}
	return int(math.Ceil(min(most, math.MaxInt32)))
}
