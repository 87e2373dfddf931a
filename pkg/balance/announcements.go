package balance

import (
	"slices"
	"strings"
)

// largeShare is the part of an average node from which a pod is large.
const largeShare = 0.25

// Expected is some equal pods that are sure to come.
type Expected struct {
	Pod   Pod
	Count int
	// Strict says that they must spread evenly, so that one full zone would strand the rest.
	Strict bool
	// Guess, if set, returns the Search by which the next of them is likely to get its
	// node. It is given that pod's Ranking, and the nodes that are booked for the others.
	Guess func(ranking *Ranking, booked []int) Search
}

type announcement struct {
	Expected
	key string
	difficulty
	nodes  []int // one for each pod that is booked, in the order in which they come
	noRoom bool  // for the others
	place  int   // in bookings.list
}

// difficulty says how hard a pod is to place.
type difficulty struct {
	// choice is its number of nodes. A pod that must spread has half a node less, to go before its equals.
	choice float64
	share  float64 // the largest that it takes of all the nodes' resources
	large  bool    // or it needs a device
}

// harderThan leaves out pods of about the same size, whose order matters little.
func (d difficulty) harderThan(other difficulty) bool {
	return d.choice < other.choice || d.large && d.share > alike*other.share
}

// Expect replaces what was last said under a key. With a lower Count, the pods that were booked
// first are taken to have come: the caller must say so before it ranks one. Pods for which
// the nodes would be too small, or too few, are ignored.
func (b *Balancer) Expect(key string, e Expected) {
	q := &b.bookings
	a := q.byKey[key]
	if a != nil && (e.Count <= 0 || !areEqual(a.Pod, e.Pod)) {
		b.withdraw(a)
		a = nil
	}
	if e.Count <= 0 || b.policy.Headroom == 0 {
		return
	}
	if a == nil {
		a = &announcement{key: key, place: len(q.list)}
		q.list = append(q.list, a)
		q.byKey[key] = a
	}
	q.addToTotal(b.fleet, a, -1)
	b.cancel(a, a.Count-e.Count)
	a.Expected = e
	b.measure(a)
}

func areEqual(a, b Pod) bool {
	return reachOf(a) == reachOf(b) && slices.Equal(positive(a.Requests), positive(b.Requests))
}

func (b *Balancer) withdraw(a *announcement) {
	q := &b.bookings
	b.cancel(a, a.Count)
	q.addToTotal(b.fleet, a, -1)
	last := q.list[len(q.list)-1]
	q.list[a.place], last.place = last, a.place
	q.list = slices.Delete(q.list, len(q.list)-1, len(q.list))
	delete(q.byKey, a.key)
}

// measure judges an announcement on the present nodes, and adds it to the total.
func (b *Balancer) measure(a *announcement) {
	demands, complete := b.fleet.demands(nil, a.Pod.Requests)
	tooMany := slices.ContainsFunc(demands, func(d demand) bool { return float64(a.Count)*float64(d.amount) > d.total-d.taken })
	if complete && !tooMany && b.fleet.couldHold(demands, b.reaches.of(reachOf(a.Pod))) {
		a.noRoom, a.difficulty = false, b.difficultyOf(a.Pod)
		if a.Strict {
			a.choice -= 0.5
		}
	} else {
		a.noRoom, a.difficulty = true, difficulty{}
		b.cancel(a, len(a.nodes))
	}
	b.bookings.addToTotal(b.fleet, a, +1)
}

func (b *Balancer) difficultyOf(pod Pod) difficulty {
	d := difficulty{choice: float64(strings.Count(string(b.reaches.of(reachOf(pod))), "\x01"))}
	demands, _ := b.fleet.demands(nil, pod.Requests)
	for _, own := range demands {
		d.share = max(d.share, float64(own.amount)/own.total)
		d.large = d.large || b.fleet.isDevice(own.column)
	}
	d.large = d.large || sizeOf(demands) >= largeShare
	return d
}

// addToTotal leaves out an announcement that is ignored.
func (q *bookings) addToTotal(f *fleet, a *announcement, sign float64) {
	for c := range f.columns {
		if a.choice > 0 {
			q.total[c] += sign * float64(a.Count) * float64(a.Pod.Requests.Of(f.columns[c].name))
		}
	}
}
