package balance

// view is the cluster as the pods of one reach see it: their nodes, and no others.
// It is a cache. All that it holds follows from the Balancer's nodes and history.
type view struct {
	members   nodeSet
	fleet     *fleet
	potential *potential
	headroom  headroom
	earmarks  earmarks

	// A view reads the nodes that have changed only when it is next used.
	stale   []int32 // rows
	isStale []bool
}

func newView(b *Balancer, members nodeSet) *view {
	f := b.fleet.subset(members)
	v := &view{
		members: members, fleet: f, potential: newPotential(b.policy, f), isStale: make([]bool, len(f.nodes)),
		headroom: headroom{fleet: f, strength: b.policy.Headroom, byShape: map[*shape]*need{}},
	}
	for _, s := range b.history.list {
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
		v.headroom.count(row, +1)
		v.potential.update(row)
		v.earmarks.nodeChanged(row)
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
	v.earmarks.refresh(&v.headroom, v.potential)
	return nil
}
