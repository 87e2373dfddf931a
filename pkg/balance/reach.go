package balance

// maxReaches bounds the answers that are cached, at a byte a node each.
const maxReaches = 1024

// The reaches of pods that have none of their own, and that of all nodes.
var untainted, uncordoned, everywhere = new(Reach), new(Reach), new(Reach)

func reachOf(pod Pod) *Reach {
	switch {
	case pod.Reach != nil:
		return pod.Reach
	case pod.Tolerant:
		return uncordoned
	default:
		return untainted
	}
}

// nodeSet has a byte for each node, by the caller's index: 1 for a member, else 0.
type nodeSet string

func (s nodeSet) has(index int32) bool { return s[index] != 0 }

// access is what decides which pods may use a node.
type access struct {
	traits            any
	cordoned, tainted bool
}

func (a access) within(reach *Reach) bool {
	switch reach {
	case untainted:
		return !a.cordoned && !a.tainted
	case uncordoned:
		return !a.cordoned
	default:
		return reach.Allows == nil || reach.Allows(a.traits)
	}
}

// reaches turns a Reach into the set of its nodes.
type reaches struct {
	nodes []access
	index map[string]int32
	sets  map[*Reach]nodeSet

	// When one node joins, the others need not be judged again.
	earlier map[*Reach]nodeSet // the sets before the last reset
	was     []int32            // each node's index in those, or -1 if it is new or has changed
}

func (r *reaches) reset(nodes []Node) {
	next := reaches{
		nodes: make([]access, len(nodes)), index: make(map[string]int32, len(nodes)),
		sets: map[*Reach]nodeSet{}, earlier: r.sets, was: make([]int32, len(nodes)),
	}
	for i, node := range nodes {
		next.nodes[i], next.index[node.Name], next.was[i] = access{node.Traits, node.Cordoned, node.Tainted}, int32(i), -1
		if was, ok := r.index[node.Name]; ok && r.nodes[was] == next.nodes[i] {
			next.was[i] = was
		}
	}
	*r = next
}

// update reports whether who may use the node has changed.
func (r *reaches) update(index int, node Node) bool {
	now := access{node.Traits, node.Cordoned, node.Tainted}
	if r.nodes[index] == now {
		return false
	}
	r.nodes[index], r.was[index] = now, -1
	clear(r.sets)
	return true
}

func (r *reaches) of(reach *Reach) nodeSet {
	if set, ok := r.sets[reach]; ok {
		return set
	}
	members := make([]byte, len(r.nodes))
	earlier, known := r.earlier[reach]
	for i, node := range r.nodes {
		if known && r.was[i] >= 0 {
			members[i] = earlier[r.was[i]]
		} else if node.within(reach) {
			members[i] = 1
		}
	}
	if len(r.sets) == maxReaches {
		clear(r.sets)
	}
	r.sets[reach] = nodeSet(members)
	return r.sets[reach]
}
