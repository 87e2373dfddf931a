package simulator

import (
	"context"
	"math"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// restPerTrial, in seconds of the scenario for each pod tried, bounds the work of a long
// replay. The real scheduler rests far less, and so is never later with a move.
const restPerTrial = 10

// mover obeys a profile's rebalance argument during a replay. A move takes no time.
// A nil mover does nothing.
type mover struct {
	*cluster
	use      *useReplay
	planner  *moves.Planner
	options  moves.Settings
	original map[types.UID]*v1.Pod // the scenario's, for each pod on a node

	spent   moves.Spent
	next    float64 // the time of the next search
	settled bool    // no move is left, until something changes
}

// newMover returns nil unless the profile evicts.
func (c *cluster) newMover(ctx context.Context, sc *scenario.Scenario, use *useReplay) (*mover, error) {
	if c.plugin == nil || !c.plugin.IsScorer() {
		return nil, nil
	}
	args := c.plugin.Profile.Args.Rebalance
	if args == nil || args.Mode != config.Evict {
		return nil, nil
	}
	planner, err := moves.NewPlanner(ctx, c.plugin.Profile, c.profile.Framework)
	if err != nil {
		return nil, err
	}
	m := &mover{cluster: c, planner: planner, options: moves.SettingsOf(args), use: use, original: map[types.UID]*v1.Pod{}}
	var fixed []*v1.Pod
	for _, pod := range sc.Fixed {
		fixed = append(fixed, c.own(pod, pod.Spec.NodeName))
	}
	planner.SetCluster(sc.Nodes, fixed, moves.Progress{MustStay: func(pod *v1.Pod) bool { return m.original[pod.UID] == nil }})
	if len(sc.Events) > 0 {
		m.next = sc.Events[0].Time
	}
	return m, nil
}

func (m *mover) arrive(pod, placed *v1.Pod) {
	if m != nil {
		m.planner.Add(placed)
		m.original[placed.UID], m.settled = pod, false
	}
}

func (m *mover) depart(placed *v1.Pod) {
	if m != nil {
		m.planner.Remove(placed)
		delete(m.original, placed.UID)
		m.settled = false
	}
}

// until makes the moves that are due before some second of the scenario.
func (m *mover) until(ctx context.Context, end float64) error {
	if m == nil {
		return nil
	}
	interval := m.options.Interval.Seconds()
	for m.next < end {
		samples := len(m.use.ticks)
		if m.use.before(m.next); len(m.use.ticks) < samples && m.use.feed != nil {
			m.settled = false
		}
		if m.settled || m.options.PerHour == 0 {
			// Nothing changes before the next event or sample.
			quiet := end
			if len(m.use.ticks) > 0 {
				quiet = min(end, m.use.ticks[0].Time)
			}
			m.next += interval * max(math.Ceil((quiet-m.next)/interval), 1)
			continue
		}
		trials := m.planner.Trials()
		if err := m.search(ctx, m.next); err != nil {
			return err
		}
		m.next += max(interval, restPerTrial*float64(m.planner.Trials()-trials))
	}
	return nil
}

func (m *mover) search(ctx context.Context, at float64) error {
	now := time.Unix(int64(at), 0)
	left := m.spent.Left(now, m.options.PerHour)
	if left == 0 || m.use.scenario.Usage != nil && m.planner.UseIsStale() {
		return nil
	}
	today := now
	if m.use.scenario.Real { // The pods of a snapshot are as old as they are today.
		today = time.Now()
	}
	var planned []moves.Move
	for len(planned) < left {
		step, err := m.planner.Next(ctx, today)
		if err != nil {
			return err
		}
		if len(step) == 0 {
			break
		}
		planned = append(planned, step...)
	}
	made := moves.Within(planned, left)
	for i, move := range made {
		pod, moved := m.original[move.Pod.UID], m.own(move.Pod, move.To.Node)
		if err := m.sched.Cache.RemovePod(m.logger, move.Pod); err != nil {
			return err
		}
		if err := m.sched.Cache.AddPod(m.logger, moved); err != nil {
			return err
		}
		m.use.running[pod] = moved
		m.use.recorder.Move(pod, move.From.Node, move.To.Node, at)
		m.spent.Add(now)
		m.planner.Add(moved)
		m.planner.Made(&made[i], today)
	}
	m.settled = len(planned) == 0
	return nil
}
