package moves

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"time"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/pkg/balance"
)

// consolidate is Cool for a profile with a target. It relieves the nodes that are above
// it, empties the spares, and cools what is still above it as far as it can.
//
// These moves end too. Only the last kind takes a node above the target, and then to a
// margin below the one that it cools. A spare's pods go only to nodes that are spared
// later, so each move makes an emptier node emptier still, at a fuller one's expense.
func (p *Planner) consolidate(ctx context.Context, now time.Time) iter.Seq2[Move, error] {
	return func(yield func(Move, error) bool) {
		p.departures.expire(now)
		s := p.newSparing(now, true)
		made := func(move Move, err error) bool {
			if err == nil && p.args.Rebalance.Mode == config.Evict {
				p.departures[departureOf(p.pods[move.Pod.UID], move.From.Node)] = now
			}
			return yield(move, err)
		}
		carryOut := func(r *resident, to *host, empties bool) bool { return made(s.carryOut(r, to, empties), nil) }
		more, err := s.relieve(ctx, carryOut)
		if more && err == nil {
			more, err = s.empty(ctx, carryOut)
		}
		if err != nil {
			yield(Move{}, err)
		} else if more {
			s.run(ctx)(made)
		}
	}
}

// sparing is the making of one plan under a target.
type sparing struct {
	*cooling
	// continuous says that the scheduler will place pods between these moves, and plan
	// again after each. The spares must then be those that it keeps empty.
	continuous bool
	// ceilings is the heat, by resource, that a move may leave a node with.
	ceilings []float64
	guests   []int            // by host: the pods that keep it in use
	stays    map[*host]string // why, for hosts that this plan cannot empty
	room     map[string][]int // by a pod's size, how many more each host could take
	choices  map[*balance.Reach]*spares.Choice
	budget   int
}

// mover makes a move, and reports whether more are wanted.
type mover func(r *resident, to *host, empties bool) bool

func (p *Planner) newSparing(now time.Time, continuous bool) *sparing {
	s := &sparing{
		cooling: p.newCooling(now), continuous: continuous, budget: math.MaxInt,
		guests: make([]int, len(p.hosts)), stays: map[*host]string{}, room: map[string][]int{}, choices: map[*balance.Reach]*spares.Choice{},
	}
	for i, resource := range p.resources {
		ceiling := p.limit(i)
		if continuous && slices.Contains(usage.Names[:], resource.Name) {
			ceiling -= p.margin // Or the least rise of use would undo the move.
		}
		s.ceilings = append(s.ceilings, ceiling)
	}
	if p.sparesLayout != p.layout {
		p.spares.Reset(len(p.hosts))
		p.sparesLayout = p.layout
	}
	p.spares.Tight = !continuous
	for _, h := range p.hosts {
		s.describe(h)
	}
	return s
}

// limit returns the target as the heat of one resource.
func (p *Planner) limit(resource int) float64 {
	return p.resources[resource].Weight * p.spares.Limit(p.resources[resource].Name)
}

// excess returns a host's highest heat as a multiple of the target, once some load has left.
func (p *Planner) excess(h *host, leaving []float64) (most float64) {
	for i, heat := range h.heat {
		if leaving != nil {
			heat -= leaving[i] * h.perUnit[i]
		}
		most = max(most, heat/p.limit(i))
	}
	return most
}

// isContent reports whether a target is set, and is no reason to move the pod.
func (p *Planner) isContent(r *resident) bool {
	heat, resource := r.host.lowered(r)
	return p.spares != nil && heat <= p.limit(resource)
}

// isGuest reports whether a pod keeps its node in use for longer than it takes to stop.
func isGuest(r *resident) bool {
	return !mirror.Pinned(r.GetPod()) && r.GetPod().DeletionTimestamp == nil
}

func (s *sparing) describe(h *host) {
	node := spares.Node{Node: s.read(h), Pinned: spares.Stays(h.Node())}
	s.guests[h.index] = 0
	for _, r := range h.residents {
		if isGuest(r) {
			s.guests[h.index]++
			node.InUse, node.Pinned = true, node.Pinned || s.pins(r)
		}
	}
	s.spares.Set(h.index, node)
}

func (s *sparing) pins(r *resident) bool {
	if s.continuous {
		return spares.Pins(r.GetPod(), s.args.Rebalance)
	}
	return s.stays[r.host] != ""
}

func (s *sparing) carryOut(r *resident, to *host, empties bool) Move {
	from := r.host
	move := s.Planner.carryOut(r, to)
	move.Empties, s.moved[r], s.stays[to] = empties, true, cmp.Or(s.stays[to], takesPods)
	s.budget--
	s.describe(from)
	s.describe(to)
	clear(s.room)
	clear(s.choices)
	return move
}

// relieve brings hosts down to the target, by moves that leave no other above it.
func (s *sparing) relieve(ctx context.Context, move mover) (more bool, err error) {
	for _, h := range s.hottestFirst() {
		if s.excess(h, nil) <= 1 || s.judge.isSettling(h) || s.isUnmeasured(h) {
			continue
		}
		for s.budget > 0 && s.excess(h, nil) > 1 {
			r, to, err := s.relief(ctx, h)
			if err != nil || to != nil && !move(r, to, false) {
				return false, err
			}
			if to == nil {
				break
			}
		}
	}
	return true, nil
}

// relief returns the smallest pod whose move takes a host under the target, or else
// the one that takes it nearest. Its new host is nil if no pod can move.
func (s *sparing) relief(ctx context.Context, h *host) (*resident, *host, error) {
	pods := slices.DeleteFunc(slices.Clone(h.residents), func(r *resident) bool {
		return !isGuest(r) || s.moved[r] || !s.relieves(r) || s.isContent(r) && s.excess(h, r.load) >= s.excess(h, nil) || s.judge.pin(r) != ""
	})
	slices.SortFunc(pods, func(a, b *resident) int {
		return cmp.Or(cmp.Compare(max(s.excess(h, a.load), 1), max(s.excess(h, b.load), 1)), largestFirst(b, a))
	})
	for _, r := range pods {
		if !slices.ContainsFunc(s.roomFor(r), func(slots int) bool { return slots > 0 }) {
			continue
		}
		if to, _, err := s.destination(ctx, r, false); to != nil || err != nil {
			return r, to, err
		}
	}
	return nil, nil, nil
}

// largestFirst orders the pods of one host.
func largestFirst(a, b *resident) int {
	share := func(r *resident) (sum float64) {
		for i, load := range r.load {
			sum += load * r.host.perUnit[i]
		}
		return sum
	}
	x, y := a.GetPod(), b.GetPod()
	return cmp.Or(cmp.Compare(share(b), share(a)), cmp.Compare(x.Namespace, y.Namespace), cmp.Compare(x.Name, y.Name))
}

// roomFor returns how many pods of this one's size each host could take under the
// target. It saves most of the trials that would fail.
func (s *sparing) roomFor(r *resident) []int {
	room, known := s.room[r.sizeKey()]
	if !known {
		room = make([]int, len(s.hosts))
		for i, h := range s.hosts {
			room[i] = s.slots(h, r)
		}
		s.room[r.sizeKey()] = room
	}
	return room
}

func (s *sparing) slots(h *host, r *resident) int {
	slots := float64(math.MaxInt16)
	for i, load := range r.load {
		if step := load * h.perUnit[i]; step > 0 {
			slots = min(slots, max(s.ceilings[i]-h.heat[i], 0)/step)
		}
	}
	return int(slots)
}

// destination returns the safe host that the scheduler would give a pod, if that one
// stays under the target. Otherwise it says what stands in the way.
func (s *sparing) destination(ctx context.Context, r *resident, empties bool) (*host, string, error) {
	if err := ctx.Err(); err != nil {
		return nil, "", err
	}
	choice := s.spares.Choose(r.Pod)
	t, err := s.lift(r)
	if err != nil {
		return nil, "", err
	}
	defer t.end()
	if !r.Reach.Allows(t.from.Node()) {
		return nil, nodeUnsuitable, nil
	}
	crowds := t.crowds
	if empties {
		crowds = t.crowdsAmong(choice.Kept())
	}
	obstacle := aboveTarget
	search := balance.Search{
		Among: func(node int) bool {
			h := s.hosts[node]
			if h == t.from || s.slots(h, r) == 0 || s.isUnmeasured(h) && !h.imagined || empties && !s.outlasts(h, t.from) {
				return false
			}
			if crowds(h) {
				obstacle = worseSpread
				return false
			}
			return true
		},
		Handicap: func(node int) (int, float64) {
			const most = 1 << 10 // as the lesser digit of a tier
			return choice.Tier(node, t.ranking)*most + min(t.onHost[s.hosts[node]], most-1), 0
		},
	}
	for node := range t.ranking.Cheapest(expectedTargets, search) {
		h := s.hosts[node]
		if s.strands(t.ranking.Explain(node)) { // So do all that follow.
			return nil, cmp.Or(t.obstacle, scarceRoom), nil
		}
		if s.overflows(h, r) {
			continue
		}
		objection := t.objection(ctx, h)
		if objection == "" {
			return h, "", nil
		}
		t.obstacle = cmp.Or(t.obstacle, objection)
	}
	return nil, cmp.Or(t.obstacle, obstacle), nil
}

// overflows is the exact test, of which slots is an estimate: use does not simply add up.
func (s *sparing) overflows(h *host, r *resident) bool {
	for i, heat := range s.heatWith(h, r) {
		if heat > max(h.heat[i], s.ceilings[i]) {
			return true
		}
	}
	return false
}

// crowdsAmong is crowds for a cluster that is to keep so many nodes. A workload with
// more replicas than that must double up, and may have one above an even share on a
// node, as when it is placed. No node gets more than half of it, and zones stay as even.
func (t *trial) crowdsAmong(nodes int) func(*host) bool {
	replicas := 1
	for _, siblings := range t.onHost {
		replicas += siblings
	}
	allowed := t.onHost[t.from]
	if replicas > nodes {
		allowed = max(allowed, min((replicas-1)/max(nodes, 1)+1, (replicas-1)/2))
	}
	return func(h *host) bool {
		return t.onHost[h] > allowed || t.inZone[h.zone] > t.inZone[t.from.zone]
	}
}
