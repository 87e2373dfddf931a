package moves

import (
	"context"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/spares"
)

// Why a node is not emptied, beside what pins its pods.
const (
	aboveTarget = "no node that suits it has room under the target"
	takesPods   = "it takes the pods of others"
	needed      = "the others are too near the target"
	overMoves   = "too few moves are left"
)

// empty empties hosts, in the order in which they are spared. It begins on one only
// if all of its pods can go.
func (s *sparing) empty(ctx context.Context, move mover) (more bool, err error) {
	order := slices.Clone(s.hosts)
	slices.SortFunc(order, func(a, b *host) int { return s.spares.Compare(a.index, b.index) })
	for _, h := range order {
		if s.guests[h.index] == 0 || s.stays[h] != "" || spares.Stays(h.Node()) {
			continue
		}
		pods := slices.DeleteFunc(slices.Clone(h.residents), func(r *resident) bool { return !isGuest(r) })
		slices.SortFunc(pods, largestFirst)
		var targets []*host
		obstacle := s.obstacle(h, pods)
		if obstacle == "" {
			if targets, obstacle, err = s.rehouse(ctx, h, pods); err != nil {
				return false, err
			}
		}
		if obstacle != "" {
			s.keep(h, obstacle)
			continue
		}
		for i, r := range pods {
			if !move(r, targets[i], true) {
				return false, nil
			}
		}
	}
	return true, nil
}

func (s *sparing) keep(h *host, reason string) {
	if s.stays[h] = reason; !s.continuous {
		s.describe(h)
	}
}

// obstacle returns what is plainly against emptying a host, if anything.
func (s *sparing) obstacle(h *host, pods []*resident) string {
	if s.isUnmeasured(h) {
		return unmeasured
	}
	for _, r := range pods {
		if s.continuous && !s.isSpare(r) {
			return needed
		}
		if pin := s.judge.pin(r); pin != "" {
			return pin
		}
	}
	if len(pods) > s.budget {
		return overMoves
	}
	bySize := map[string]int{}
	for _, r := range pods {
		bySize[r.sizeKey()]++
	}
	for _, r := range pods {
		wanted, room := bySize[r.sizeKey()], s.roomFor(r)
		for i := 0; i < len(room) && wanted > 0; i++ {
			if room[i] > 0 && s.hosts[i] != h && s.outlasts(s.hosts[i], h) {
				wanted -= room[i]
			}
		}
		if bySize[r.sizeKey()] = 0; wanted > 0 {
			return aboveTarget
		}
	}
	return ""
}

// isSpare reports whether the scheduler would keep a pod like this one off its host.
func (s *sparing) isSpare(r *resident) bool {
	if s.choices[r.Reach] == nil {
		s.choices[r.Reach] = s.spares.Choose(r.Pod)
	}
	return s.choices[r.Reach].Spare(r.host.index)
}

// outlasts reports whether h may take pods for the sake of emptying from.
func (s *sparing) outlasts(h, from *host) bool {
	return (s.guests[h.index] > 0 || spares.Stays(h.Node())) && (!s.continuous || s.spares.Compare(h.index, from.index) > 0)
}

// rehouse finds a new host for each of some pods in turn, and leaves them where they were.
func (s *sparing) rehouse(ctx context.Context, from *host, pods []*resident) (targets []*host, obstacle string, err error) {
	defer func() {
		for _, r := range pods[:len(targets)] {
			s.unseat(r)
			s.seat(r, from)
		}
		s.flush()
	}()
	for _, r := range pods {
		to, obstacle, err := s.destination(ctx, r, true)
		if to == nil {
			return targets, obstacle, err
		}
		s.Planner.carryOut(r, to)
		targets = append(targets, to)
	}
	return targets, "", nil
}
