package balance

// Shortlist returns about size of the cheapest nodes that have room for the pod
// and that accept takes: the same number from each group, at least two, each
// group's from the cheapest on. It asks accept about no more nodes than it must.
// For a pod with no Reach, accept has the last word on cordoned and tainted nodes:
// they are offered if it takes no other.
func (r *Ranking) Shortlist(size int, accept func(node int) bool) []int {
	list := r.shortlist(size, Search{}, accept)
	if len(list) == 0 && r.pod.Reach == nil && len(r.fleet.nodes) < len(r.fleet.rows) {
		return r.overAllNodes().shortlist(size, Search{Among: func(node int) bool { return r.fleet.rows[node] < 0 }}, accept)
	}
	return list
}

func (r *Ranking) shortlist(size int, search Search, accept func(node int) bool) []int {
	groups := r.fleet.groups
	if len(groups) < 2 || size < 1 {
		return nil
	}
	quota := max((size-1)/(len(groups)-1)+1, min(size, 2))
	list := make([]int, 0, size+quota)
	for g := range groups[1:] {
		full := len(list) + quota
		for node := range r.walk(groups[g], groups[g+1], quota, search) {
			if accept(node) {
				list = append(list, node)
			}
			if len(list) == full {
				break
			}
		}
	}
	return list
}
