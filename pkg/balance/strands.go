package balance

// Strands reports whether the pod would, on a node, leave a free device without the CPU
// or memory that it needs, or take booked room. Such a node ranks last, whatever its cost.
func (r *Ranking) Strands(node int) bool {
	r = r.covering(node)
	return r.priced(int(r.fleet.rows[node]), 0).harm != harmless
}
