package preferences

import v1 "k8s.io/api/core/v1"

// maxCached bounds each cache of a layout. An entry takes a few bytes a node.
const maxCached = 128

// layout caches what follows from the nodes' labels and taints alone.
type layout struct {
	Cluster
	topologies map[string]*topology
	levels     map[string]Levels
}

func (l *layout) follow(cluster Cluster) {
	if l.topologies == nil || l.Layout != cluster.Layout {
		l.topologies, l.levels = map[string]*topology{}, map[string]Levels{}
	}
	l.Cluster = cluster
}

// topology numbers the values of one label, such as the zones.
type topology struct {
	domainOf []int32 // by node; noDomain for one without the label
	domains  int
}

const noDomain = -1

func (l *layout) topology(key string) *topology {
	return cached(l.topologies, key, func() *topology {
		t, numbers := &topology{domainOf: make([]int32, len(l.Nodes))}, map[string]int32{}
		for i, info := range l.Nodes {
			value, labelled := info.Node().Labels[key]
			if !labelled {
				t.domainOf[i] = noDomain
				continue
			}
			if _, ok := numbers[value]; !ok {
				numbers[value] = int32(len(numbers))
			}
			t.domainOf[i] = numbers[value]
		}
		t.domains = len(numbers)
		return t
	})
}

// fixedLevels returns the Levels of a preference that looks only at the node, or
// nil if they are all 0. Preferences with one signature must agree.
func (l *layout) fixedLevels(signature string, level func(*v1.Node) int64) Levels {
	return cached(l.levels, signature, func() (levels Levels) {
		for i, info := range l.Nodes {
			if own := level(info.Node()); own != 0 {
				if levels == nil {
					levels = make(Levels, len(l.Nodes))
				}
				levels[i] = own
			}
		}
		return levels
	})
}

func cached[T any](cache map[string]T, key string, compute func() T) T {
	value, ok := cache[key]
	if !ok {
		if len(cache) == maxCached {
			clear(cache)
		}
		value = compute()
		cache[key] = value
	}
	return value
}

// Alike returns a test for whether two nodes agree in each of some labels. It
// holds until the layout changes.
func (r *Reader) Alike(keys []string) func(a, b int) bool {
	topologies := make([]*topology, len(keys))
	for i, key := range keys {
		topologies[i] = r.layout.topology(key)
	}
	return func(a, b int) bool {
		for _, t := range topologies {
			if t.domainOf[a] != t.domainOf[b] {
				return false
			}
		}
		return true
	}
}
