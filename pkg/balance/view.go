package balance

import "slices"

// view is the cluster as the pods of one reach see it: their nodes, and no others.
// It is a cache. All that it holds follows from the Balancer's nodes and history.
type view struct {
	members   nodeSet
	fleet     *fleet
	potential *potential
	headroom  headroom
	nodePrice float64 // the unit of the price of slots; set while any are scarce

	// A view reads the nodes that have changed only when it is next used.
	stale   []int32 // rows
	isStale []bool
}

func newView(b *Balancer, members nodeSet) *view {
	f := b.fleet.subset(members)
	v := &view{members: members, fleet: f, potential: newPotential(b.policy, f), isStale: make([]bool, len(f.nodes))}
	v.headroom = headroom{fleet: f, potential: v.potential, strength: b.policy.Headroom, byShape: map[*shape]*room{}}
	for _, s := range slices.Concat(b.history.list, b.possible.list) {
		for _, seen := range s.sightings {
			v.see(s, seen, &b.reaches)
		}
	}
	return v
}

// see counts pods of a shape, unless they went to a node outside the view.
func (v *view) see(s *shape, seen sighting, all *reaches) {
	if node, exists := all.index[seen.node]; seen.node == "" || exists && v.members.has(node) {
		v.headroom.expect(s, all.of(s.reach), seen)
	}
}

func (v *view) nodeChanged(index int) {
	if row := v.fleet.rows[index]; row >= 0 && !v.isStale[row] {
		v.stale, v.isStale[row] = append(v.stale, row), true
	}
}

func (v *view) catchUp(whole *fleet) {
	for _, stale := range v.stale {
		row := int(stale)
		v.headroom.count(row, -1)
		v.fleet.copyRow(row, whole)
		v.potential.update(row)
		v.headroom.count(row, +1)
		v.isStale[row] = false
	}
	v.stale = v.stale[:0]
}

// refresh brings the prices up to date.
func (v *view) refresh() error {
	if err := v.potential.refresh(); err != nil {
		return err
	}
	v.headroom.refresh()
	if len(v.headroom.scarce) > 0 {
		v.nodePrice = v.potential.nodePrice()
	}
	return nil
}
