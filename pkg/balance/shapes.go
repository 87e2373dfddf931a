package balance

import (
	"cmp"
	"iter"
	"math"
	"slices"
)

const (
	// maxShapes bounds the memory, and the work for each pod and each change of a node.
	maxShapes = 128
	// A shape's count halves with every halfLife pods that arrive, and the shape
	// is dropped when the count falls below forgotten. A size seen once so lasts
	// for about 17,000 pods, and one seen a thousand times for about 66,000.
	halfLife  = 5000.0
	forgotten = 0.1
	// Pods within this ratio of each other, in every resource, share a shape. In a
	// full table a pod may join a shape that is up to crowded times as large.
	alike   = 1.25
	crowded = 2.0
)

// shape stands for pods of about one size.
type shape struct {
	requests Amounts // the largest seen, sorted by resource; replaced, never changed
	tolerant bool
	seen     float64 // pods, fading with age

	demands []demand // nil while the shape fits no node, even an empty one
	size    float64  // its largest share of an average node
	counted bool     // whether slots is up to date
	slots   float64  // how many more such pods the cluster could take
}

// importance ranks shapes for a place in a table. A large pod is far harder to
// place than a small one, so size counts for more than frequency.
func (s *shape) importance() float64 { return math.Sqrt(s.seen) * s.size * s.size }

// shapes remembers the sizes of recent pods.
type shapes struct {
	fleet *fleet
	list  []*shape
}

func (t *shapes) attach(f *fleet) {
	t.fleet = f
	for _, s := range t.list {
		t.measure(s)
	}
}

// fork returns a copy that belongs to no fleet.
func (t *shapes) fork() shapes {
	var fork shapes
	for _, s := range t.list {
		fork.list = append(fork.list, &shape{requests: s.requests, tolerant: s.tolerant, seen: s.seen})
	}
	return fork
}

// measure relates a shape to the fleet, and reports whether it fits any empty node.
func (t *shapes) measure(s *shape) bool {
	demands, complete := t.fleet.demands(nil, s.requests)
	s.demands, s.size, s.counted = nil, 0, false
	if !complete || !t.fleet.couldHold(demands, s.tolerant) {
		return false
	}
	s.demands = demands
	for _, d := range demands {
		s.size = max(s.size, float64(d.amount)*float64(d.holders)/d.total)
	}
	return true
}

// arrive counts a pod, and ages all before it.
func (t *shapes) arrive(pod Pod) {
	if !t.add(pod) {
		return
	}
	fade := math.Exp2(-1 / halfLife)
	t.list = slices.DeleteFunc(t.list, func(s *shape) bool {
		s.seen *= fade
		return s.seen < forgotten
	})
}

// recall counts pods that came in no known order.
func (t *shapes) recall(pods iter.Seq[Pod]) {
	total := 0.0
	for pod := range pods {
		if t.add(pod) {
			total++
		}
	}
	// Fading keeps the sum of the counts below this, however many pods have come.
	if most := halfLife / math.Ln2; total > most {
		for _, s := range t.list {
			s.seen = max(s.seen*most/total, 1)
		}
	}
}

// add counts a pod, unless it fits no node even when empty.
func (t *shapes) add(pod Pod) bool {
	requests := slices.DeleteFunc(slices.Clone(pod.Requests), func(a Amount) bool { return a.Value <= 0 })
	slices.SortFunc(requests, func(a, b Amount) int { return cmp.Compare(a.Resource, b.Resource) })
	fresh := shape{requests: requests, tolerant: pod.Tolerant, seen: 1}
	if !t.measure(&fresh) {
		return false
	}

	var cover *shape
	coverRatio := crowded
	for _, s := range t.list {
		over, under := s.compare(&fresh)
		if over <= alike && under <= alike {
			s.seen++
			if under > 1 {
				t.grow(s, requests)
			}
			return true
		}
		if under <= 1 && over <= coverRatio {
			cover, coverRatio = s, over
		}
	}
	if len(t.list) < maxShapes {
		t.list = append(t.list, new(fresh))
	} else if cover != nil {
		cover.seen++
	} else if least := slices.MinFunc(t.list, byImportance); least.importance() < fresh.importance() {
		t.list[slices.Index(t.list, least)] = new(fresh)
	}
	return true
}

func byImportance(a, b *shape) int { return cmp.Compare(a.importance(), b.importance()) }

// compare returns the largest ratio of s's requests over other's, and of other's over s's.
func (s *shape) compare(other *shape) (over, under float64) {
	if s.tolerant != other.tolerant || len(s.requests) != len(other.requests) {
		return math.Inf(1), math.Inf(1)
	}
	for i, a := range s.requests {
		if a.Resource != other.requests[i].Resource {
			return math.Inf(1), math.Inf(1)
		}
		ratio := float64(a.Value) / float64(other.requests[i].Value)
		over, under = max(over, ratio), max(under, 1/ratio)
	}
	return over, under
}

// grow raises a shape to cover requests too, if it then still fits some node.
func (t *shapes) grow(s *shape, requests Amounts) {
	grown := shape{requests: slices.Clone(s.requests), tolerant: s.tolerant, seen: s.seen}
	for i := range grown.requests {
		grown.requests[i].Value = max(grown.requests[i].Value, requests[i].Value)
	}
	if t.measure(&grown) {
		*s = grown
	}
}
