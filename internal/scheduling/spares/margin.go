package spares

import (
	"cmp"
	"slices"

	v1 "k8s.io/api/core/v1"
)

// Where nodes are asked for, a pool keeps a margin under the target for the pods that come
// while a node starts. It does so in each zone, as spreading comes before the target.

// These are shares of the target.
const (
	// A zone asks for a node when it has less than margin left. With about twice as
	// much, a day beside Karpenter costs a tenth more.
	margin = 0.05
	// hysteresis is how much more margin a zone must have left to give a node up. So a
	// zone that has just lost a node does not ask for it back.
	hysteresis = 0.05
)

// zoneLoad sums the nodes that are in use in one zone. Each counts by its fullest resource,
// as what it has left of the others is of no use.
type zoneLoad struct {
	nodes      int
	size, load float64
}

func (z *zoneLoad) add(n *node) {
	// Another pod like one that fills a node would wait, and so ask for a node by itself.
	if (n.inUse || n.kept) && !n.isDedicated {
		z.nodes++
		z.size += n.size
		z.load += n.size * n.peak
	}
}

func (f *Fleet) loadsByZone(members []bool) []zoneLoad {
	zones := make([]zoneLoad, len(f.zones))
	for i, member := range members {
		if member {
			zones[f.nodes[i].zone].add(&f.nodes[i])
		}
	}
	return zones
}

// lacks returns how many more nodes a zone needs to have its margin, and some extra.
func (f *Fleet) lacks(z zoneLoad, extra float64) int {
	if z.nodes == 0 || z.size <= 0 {
		return 0
	}
	return nodesMissing(float64(z.nodes), z.load, (1-margin-extra)*f.target*z.size)
}

// margins lets spares be chosen only as far as their zones keep a margin. A nil one lets all go.
type margins []zoneLoad

func (f *Fleet) newMargins(members []bool) margins {
	if !f.asksForNodes {
		return nil
	}
	return f.loadsByZone(members)
}

// without returns a node's zone as it would be if the others there had the node's pods.
func (m margins) without(n *node) zoneLoad {
	z := m[n.zone]
	if !n.isDedicated {
		z.nodes--
		z.size -= n.size
	}
	return z
}

func (m margins) allows(f *Fleet, n *node) bool {
	return m == nil || f.lacks(m.without(n), hysteresis) == 0
}

func (m margins) release(n *node) {
	if m != nil {
		m[n.zone] = m.without(n)
	}
}

// MayGiveUp estimates whether a node's zone would keep its margin with that node's pods.
func (f *Fleet) MayGiveUp(members []bool, node int) bool {
	return !members[node] || f.newMargins(members).allows(f, &f.nodes[node])
}

// KeepsMargin reports whether the zones of some nodes, among a pool's members, have enough
// margin left for a node to have been given up. They always do unless nodes are asked for.
func (f *Fleet) KeepsMargin(members []bool, nodes ...int) bool {
	zones := f.newMargins(members)
	return zones == nil || !slices.ContainsFunc(nodes, func(i int) bool { return f.lacks(zones[f.nodes[i].zone], hysteresis) > 0 })
}

// Pool is the nodes of one zone that some pods may use.
type Pool struct {
	// Pod is one of those pods, and Node is of the pool's usual size.
	Pod  *v1.Pod
	Node *v1.Node
	// Zone is empty unless those pods may use several.
	Zone string
	// Missing is how many more nodes it takes to have the margin. Empty nodes may be there
	// already to serve as those. Kept is how many of them may not be given up yet.
	Missing, Kept int
}

// Pools returns the pools of some pods, given the members of their reaches.
func (f *Fleet) Pools(pods []*v1.Pod, reaches [][]bool) (pools []Pool) {
	var inUse [][]bool
	var missing []int
	for r, members := range reaches {
		zones := f.loadsByZone(members)
		hasZones := len(slices.DeleteFunc(slices.Clone(zones), func(z zoneLoad) bool { return z.nodes == 0 })) > 1
		for zone, load := range zones {
			kept := f.lacks(load, hysteresis)
			if kept == 0 {
				continue
			}
			within, usual := f.inUseWithin(members, zone)
			pool := Pool{Pod: pods[r], Node: usual, Kept: kept}
			if hasZones {
				pool.Zone = f.zones[zone]
			}
			pools, inUse = append(pools, pool), append(inUse, within)
			missing = append(missing, f.lacks(load, 0))
		}
	}
	for i, nodes := range f.countOnce(inUse, missing) {
		pools[i].Missing = nodes
	}
	return pools
}

// inUseWithin returns the members that are in use in a zone, and the median of them by size.
func (f *Fleet) inUseWithin(members []bool, zone int) (within []bool, median *v1.Node) {
	within = make([]bool, len(members))
	var nodes []*node
	for i, member := range members {
		if n := &f.nodes[i]; member && n.zone == zone && (n.inUse || n.kept) {
			within[i], nodes = true, append(nodes, n)
		}
	}
	slices.SortFunc(nodes, func(a, b *node) int { return cmp.Compare(a.size, b.size) })
	return within, nodes[len(nodes)/2].object
}
