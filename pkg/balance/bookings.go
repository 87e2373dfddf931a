package balance

import (
	"cmp"
	"slices"
)

// Pods are best placed from the hardest to the easiest, but they come in any order. So
// before a pod is priced, a node is booked for each harder pod that is sure to come, and in
// a burst for every one. A booking counts in Ψ as load. If it could not move, its room is a
// last resort for others. It binds nobody: when its pod comes, that is placed like any other.

const (
	// bookingsPerPod bounds what a long queue adds to one pod's wait. Each takes as long as a pod.
	bookingsPerPod = 64
	// maxBookings bounds those of one announcement, and those of a burst. Without it, 100,000
	// replicas that a quota holds back make other pods wait a tenth of a second each.
	maxBookings = 1024
	// A burst asks for over this share of the nodes. Less could not change a norm by
	// a point, and is not worth pricing each pod twice.
	burstShare = 0.01
)

type bookings struct {
	list  []*announcement
	byKey map[string]*announcement
	byRow map[int][]*announcement // one for each booking
	count int                     // of bookings
	total []float64               // that they request, by column
}

// resetBookings follows a new fleet, on which nothing is booked.
func (b *Balancer) resetBookings() {
	if b.bookings.byKey == nil {
		b.bookings.byKey = map[string]*announcement{}
	}
	b.bookings.byRow, b.bookings.count = map[int][]*announcement{}, 0
	b.bookings.total = make([]float64, len(b.fleet.columns))
	for _, a := range b.bookings.list {
		a.nodes = nil
		b.measure(a)
	}
}

// bookBefore books nodes for the pods that this one should leave room for.
func (b *Balancer) bookBefore(pod Pod) error {
	if len(b.bookings.list) == 0 {
		return nil
	}
	own, backlog, burst := b.difficultyOf(pod), b.hasBacklog(), b.hasBurst()
	isDue := func(a *announcement) bool {
		return a.lacksBooking() && (burst && b.bookings.count < maxBookings || a.harderThan(own))
	}
	var due []*announcement
	for _, a := range b.bookings.list {
		if backlog {
			b.cancel(a, a.Count)
		} else if isDue(a) {
			due = append(due, a)
		}
	}
	slices.SortFunc(due, func(a, b *announcement) int {
		return cmp.Or(cmp.Compare(a.choice, b.choice), cmp.Compare(b.share, a.share), cmp.Compare(a.key, b.key))
	})
	left := bookingsPerPod
	for _, a := range due {
		for ; left > 0 && isDue(a); left-- {
			if err := b.bookOne(a); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *announcement) lacksBooking() bool {
	return !a.noRoom && len(a.nodes) < min(a.Count, maxBookings)
}

// hasBacklog reports whether more is announced than the nodes have free, as by a batch
// queue. Bookings would then fill every node, and hide which of them are really hot.
func (b *Balancer) hasBacklog() bool {
	return b.announcesOver(func(c *column) float64 { return c.total - c.taken })
}

func (b *Balancer) hasBurst() bool {
	return b.announcesOver(func(c *column) float64 { return burstShare * c.total })
}

func (b *Balancer) announcesOver(bound func(*column) float64) bool {
	for c, total := range b.bookings.total {
		if total >= 1 && total > bound(&b.fleet.columns[c]) {
			return true
		}
	}
	return false
}

func (b *Balancer) bookOne(a *announcement) error {
	r := &b.ranking
	if err := r.start(b, b.reaches.of(reachOf(a.Pod)), a.Pod); err != nil {
		return err
	}
	search := Search{Among: r.FitsBesideBookings}
	if a.Guess != nil {
		search = a.Guess(r, a.nodes)
	}
	for node := range r.Cheapest(1, search) {
		row := int(b.fleet.rows[node])
		a.nodes = append(a.nodes, node)
		b.bookings.byRow[row] = append(b.bookings.byRow[row], a)
		b.addBooked(row, a.Pod.Requests, +1)
		return nil
	}
	a.noRoom = true
	return nil
}

// FitsBesideBookings is Fits, with the room that is booked taken as used.
func (r *Ranking) FitsBesideBookings(node int) bool {
	row := int(r.fleet.rows[node])
	return row >= 0 && fitsBeside(r.demands, row, nil)
}

// cancel takes back up to count of an announcement's bookings, the first ones.
func (b *Balancer) cancel(a *announcement, count int) {
	for ; count > 0 && len(a.nodes) > 0; count-- {
		b.unbook(a, 0)
	}
}

func (b *Balancer) unbook(a *announcement, i int) {
	row := int(b.fleet.rows[a.nodes[i]])
	at := slices.Index(b.bookings.byRow[row], a)
	b.bookings.byRow[row] = slices.Delete(b.bookings.byRow[row], at, at+1)
	a.nodes = slices.Delete(a.nodes, i, i+1)
	b.addBooked(row, a.Pod.Requests, -1)
}

// rebookIfTaken cancels a row's last bookings as far as other pods have taken their room.
func (b *Balancer) rebookIfTaken(row int) {
	overbooked := func(c column) bool { return c.booked[row] > 0 && c.unbooked(row) < 0 }
	for on := b.bookings.byRow; len(on[row]) > 0 && slices.ContainsFunc(b.fleet.columns, overbooked); {
		last := on[row][len(on[row])-1]
		b.unbook(last, slices.Index(last.nodes, int(b.fleet.nodes[row].index)))
	}
}

func (b *Balancer) addBooked(row int, requests Amounts, sign int64) {
	b.bookings.count += int(sign)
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
		r.canMove[last.difficulty] = b.hasUnbookedRoom(last.Pod)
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
