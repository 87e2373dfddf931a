package balance

import (
	"cmp"
	"slices"
	"strings"
)

// Pods are best placed from the hardest to the easiest, but they come in any order. So
// before a pod is priced, a node is booked for each harder pod that is sure to come. A
// booking counts in Ψ as load. If it could not move, its room is a last resort for others.
// It binds nobody: when its pod comes, that is placed like any other.

const (
	// bookingsPerPod bounds what a long queue adds to one pod's wait. Each takes as long as a pod.
	bookingsPerPod = 64
	// A pod is large from this share of an average node. A booking knows nothing of spreading,
	// so booking smaller pods too loses to stock on a tenth more of the generated clusters.
	largeShare = 0.25
)

// announcement is some equal pods that are sure to come.
type announcement struct {
	key   string
	pod   Pod
	count int
	difficulty
	rows   []int // one for each pod that is booked
	noRoom bool  // for the others
	place  int   // in bookings.list
}

// difficulty says how hard a pod is to place.
type difficulty struct {
	nodes int     // in its reach
	share float64 // the largest that it takes of all the nodes' resources
	large bool    // or it needs a device
}

// harderThan leaves out pods of about the same size, whose order matters little.
func (d difficulty) harderThan(other difficulty) bool {
	return d.nodes < other.nodes || d.large && d.share > alike*other.share
}

type bookings struct {
	list  []*announcement
	byKey map[string]*announcement
	byRow map[int][]*announcement // one for each booking
	total []float64               // that they request, by column
}

// Expect says that count pods like this one are sure to come, in place of what was last
// said under that key. A count of 0 withdraws them, as the caller must before it ranks
// one. Pods for which the nodes would be too small, or too few, are ignored.
func (b *Balancer) Expect(key string, pod Pod, count int) {
	q := &b.bookings
	if a := q.byKey[key]; a != nil {
		b.cancel(a)
		q.addToTotal(b.fleet, a, -1)
		last := q.list[len(q.list)-1]
		q.list[a.place], last.place = last, a.place
		q.list = slices.Delete(q.list, len(q.list)-1, len(q.list))
		delete(q.byKey, key)
	}
	if count <= 0 || b.policy.Headroom == 0 {
		return
	}
	a := &announcement{key: key, pod: pod, count: count, place: len(q.list)}
	q.list = append(q.list, a)
	q.byKey[key] = a
	b.measure(a)
}

// measure starts an announcement afresh, on the present nodes.
func (b *Balancer) measure(a *announcement) {
	demands, complete := b.fleet.demands(nil, a.pod.Requests)
	tooMany := slices.ContainsFunc(demands, func(d demand) bool { return float64(a.count)*float64(d.amount) > d.total-d.taken })
	a.rows, a.noRoom, a.difficulty = nil, true, difficulty{}
	if complete && !tooMany && b.fleet.couldHold(demands, b.reaches.of(reachOf(a.pod))) {
		a.noRoom, a.difficulty = false, b.difficultyOf(a.pod)
	}
	b.bookings.addToTotal(b.fleet, a, +1)
}

func (b *Balancer) difficultyOf(pod Pod) difficulty {
	d := difficulty{nodes: strings.Count(string(b.reaches.of(reachOf(pod))), "\x01")}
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
		if a.nodes > 0 {
			q.total[c] += sign * float64(a.count) * float64(a.pod.Requests.Of(f.columns[c].name))
		}
	}
}

// resetBookings follows a new fleet, on which nothing is booked.
func (b *Balancer) resetBookings() {
	if b.bookings.byKey == nil {
		b.bookings.byKey = map[string]*announcement{}
	}
	b.bookings.byRow = map[int][]*announcement{}
	b.bookings.total = make([]float64, len(b.fleet.columns))
	for _, a := range b.bookings.list {
		b.measure(a)
	}
}

// bookBefore books nodes for the pods that are harder to place than this one.
func (b *Balancer) bookBefore(pod Pod) error {
	if len(b.bookings.list) == 0 {
		return nil
	}
	own, backlog := b.difficultyOf(pod), b.hasBacklog()
	var harder []*announcement
	for _, a := range b.bookings.list {
		if backlog {
			b.cancel(a)
		} else if !a.noRoom && len(a.rows) < a.count && a.harderThan(own) {
			harder = append(harder, a)
		}
	}
	slices.SortFunc(harder, func(a, b *announcement) int {
		return cmp.Or(cmp.Compare(a.nodes, b.nodes), cmp.Compare(b.share, a.share), cmp.Compare(a.key, b.key))
	})
	left := bookingsPerPod
	for _, a := range harder {
		for ; left > 0 && !a.noRoom && len(a.rows) < a.count; left-- {
			if err := b.bookOne(a); err != nil {
				return err
			}
		}
	}
	return nil
}

// hasBacklog reports whether more is announced than the nodes have free, as by a batch
// queue. Bookings would then fill every node, and hide which of them are really hot.
func (b *Balancer) hasBacklog() bool {
	for c, total := range b.bookings.total {
		if col := &b.fleet.columns[c]; total >= 1 && total > col.total-col.taken {
			return true
		}
	}
	return false
}

func (b *Balancer) bookOne(a *announcement) error {
	r := &b.ranking
	if err := r.start(b, b.reaches.of(reachOf(a.pod)), a.pod); err != nil {
		return err
	}
	hasRoom := func(node int) bool { return fitsBeside(r.demands, int(r.fleet.rows[node]), nil) }
	for node := range r.Cheapest(1, Search{Among: hasRoom}) {
		row := int(b.fleet.rows[node])
		a.rows = append(a.rows, row)
		b.bookings.byRow[row] = append(b.bookings.byRow[row], a)
		b.addBooked(row, a.pod.Requests, +1)
		return nil
	}
	a.noRoom = true
	return nil
}

func (b *Balancer) cancel(a *announcement) {
	for _, row := range a.rows {
		b.bookings.byRow[row] = slices.DeleteFunc(b.bookings.byRow[row], func(other *announcement) bool { return other == a })
		b.addBooked(row, a.pod.Requests, -1)
	}
	a.rows = nil
}

// rebookIfTaken cancels a row's last bookings as far as other pods have taken their room.
func (b *Balancer) rebookIfTaken(row int) {
	overbooked := func(c column) bool { return c.booked[row] > 0 && c.unbooked(row) < 0 }
	for on := b.bookings.byRow; len(on[row]) > 0 && slices.ContainsFunc(b.fleet.columns, overbooked); {
		b.cancel(on[row][len(on[row])-1])
	}
}

func (b *Balancer) addBooked(row int, requests Amounts, sign int64) {
	for c := range b.fleet.columns {
		col := &b.fleet.columns[c]
		amount := sign * requests.Of(col.name)
		if col.booked[row] += amount; col.loaded != nil {
			col.loaded[row] += amount
		}
	}
	b.rowChanged(row)
}

// strandsBooking reports whether the pod would take a row's booked room, and the last pod
// booked there has no other.
func (r *Ranking) strandsBooking(row int) bool {
	if !slices.ContainsFunc(r.demands, func(d demand) bool { return d.booked[row] > 0 && d.unbooked(row) < d.amount }) {
		return false
	}
	b := r.balancer
	booked := b.bookings.byRow[int(b.fleet.rows[r.fleet.nodes[row].index])]
	last := booked[len(booked)-1]
	if _, known := r.canMove[last.difficulty]; !known {
		if r.canMove == nil {
			r.canMove = map[difficulty]bool{}
		}
		r.canMove[last.difficulty] = b.hasUnbookedRoom(last.pod)
	}
	return !r.canMove[last.difficulty]
}

func (b *Balancer) hasUnbookedRoom(pod Pod) bool {
	demands, _ := b.fleet.demands(nil, pod.Requests)
	reach := b.reaches.of(reachOf(pod))
	for row := range b.fleet.nodes {
		if reach.has(b.fleet.nodes[row].index) && fitsBeside(demands, row, nil) {
			return true
		}
	}
	return false
}
