package moves

import (
	"slices"
	"time"
)

// Spent holds the times of recent moves, in Unix seconds, the oldest first.
type Spent []int64

// Left returns how many moves may be made now, so that no 60 minutes hold more than perHour.
func (s *Spent) Left(now time.Time, perHour int) int {
	// Times are rounded down, so a move counts for a second longer.
	recent, _ := slices.BinarySearch(*s, now.Add(-time.Hour).Unix())
	*s = (*s)[recent:]
	return max(perHour-len(*s), 0)
}

// Add counts a move.
func (s *Spent) Add(now time.Time) {
	at, _ := slices.BinarySearch(*s, now.Unix()) // The last leader's clock may have been ahead.
	*s = slices.Insert(*s, at, now.Unix())
}

// Refund takes back a move that was added at some time, and evicted nothing.
func (s *Spent) Refund(added time.Time) {
	if at, found := slices.BinarySearch(*s, added.Unix()); found {
		*s = slices.Delete(*s, at, at+1)
	}
}
