package balance

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"
)

const (
	// alike is the ratio within which requests share a shape.
	alike = 1.25
	// maxShapes bounds the memory, and the work for each pod and each change of a node.
	maxShapes = 512
	// Counts halve with every halfLife pods that arrive, and are dropped below
	// forgotten. A size seen once so lasts for 15,000 to 20,000 pods.
	halfLife  = 5000
	forgotten = 0.1
)

// history remembers the sizes of recent pods, and the nodes that they went to.
type history struct {
	list     []*shape
	byKey    map[shapeKey]*shape
	arrivals int // since the counts were last halved
}

// shape stands for the pods of one reach and of about one size.
type shape struct {
	shapeKey
	sightings []sighting
	byNode    map[string]int // into sightings
	count     float64        // of all sightings
}

type shapeKey struct {
	reach *Reach
	size  string // each request, as a power of alike
}

// sighting counts the pods of a shape that went to one node, or to none.
type sighting struct {
	node     string
	requests Amounts // of the largest
	count    float64
}

// positive returns the requests above 0, sorted by resource.
func positive(requests Amounts) Amounts {
	requests = slices.DeleteFunc(slices.Clone(requests), func(a Amount) bool { return a.Value <= 0 })
	slices.SortFunc(requests, func(a, b Amount) int { return cmp.Compare(a.Resource, b.Resource) })
	return requests
}

// larger orders the sizes of one shape.
func larger(a, b Amounts) bool {
	return slices.CompareFunc(a, b, func(a, b Amount) int { return cmp.Compare(a.Value, b.Value) }) > 0
}

// add counts a sighting. It returns its shape, and the one that had to make way for that, if any.
func (h *history) add(reach *Reach, seen sighting) (s, dropped *shape) {
	size := make([]byte, 0, 128)
	for _, a := range seen.requests {
		size = binary.BigEndian.AppendUint16(append(size, a.Resource...), uint16(math.Log(float64(a.Value))/math.Log(alike)))
	}
	key := shapeKey{reach, string(size)}
	if s = h.byKey[key]; s == nil {
		if len(h.list) == maxShapes {
			// Of the rarest, the oldest goes.
			dropped = slices.MinFunc(h.list, func(a, b *shape) int { return cmp.Compare(a.count, b.count) })
			h.drop(func(s *shape) bool { return s == dropped })
		}
		s = &shape{shapeKey: key, byNode: map[string]int{}}
		h.insert(s)
	}
	s.add(seen)
	return s, dropped
}

func (s *shape) add(seen sighting) {
	s.count += seen.count
	i, ok := s.byNode[seen.node]
	if !ok {
		s.byNode[seen.node], s.sightings = len(s.sightings), append(s.sightings, seen)
		return
	}
	if s.sightings[i].count += seen.count; larger(seen.requests, s.sightings[i].requests) {
		s.sightings[i].requests = seen.requests
	}
}

func (h *history) insert(s *shape) {
	if h.byKey == nil {
		h.byKey = map[shapeKey]*shape{}
	}
	h.list, h.byKey[s.shapeKey] = append(h.list, s), s
}

func (h *history) drop(gone func(*shape) bool) {
	h.list = slices.DeleteFunc(h.list, func(s *shape) bool {
		if gone(s) {
			delete(h.byKey, s.shapeKey)
		}
		return gone(s)
	})
}

// age counts an arrival, and reports whether that has halved the counts.
func (h *history) age() bool {
	if h.arrivals++; h.arrivals < halfLife {
		return false
	}
	h.arrivals = 0
	for _, s := range h.list {
		old := s.sightings
		*s = shape{shapeKey: s.shapeKey, byNode: map[string]int{}}
		for _, seen := range old {
			if seen.count /= 2; seen.count >= forgotten {
				s.add(seen)
			}
		}
	}
	h.drop(func(s *shape) bool { return s.count == 0 })
	return true
}

func (h *history) clone() history {
	clone := history{arrivals: h.arrivals}
	for _, s := range h.list {
		clone.insert(&shape{s.shapeKey, slices.Clone(s.sightings), maps.Clone(s.byNode), s.count})
	}
	return clone
}
