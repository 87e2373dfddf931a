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
func (c *cluster) newMover(ctx context.Context, s Scheduler, sc *scenario.Scenario, use *useReplay) (*mover, error) {
	profile, err := moves.ProfileOf(c.profile.Framework, s.Config.Profiles)
	if err != nil || profile.Args.Rebalance == nil || profile.Args.Rebalance.Mode != config.Evict {
		return nil, err
	}
	m := &mover{cluster: c, options: profile.Settings(), use: use, original: map[types.UID]*v1.Pod{}}
	var rules *moves.Rules
	if sc.Real {
		// The replay gives every pod that it places to this profile, and the others stay put.
		rules = moves.NewRules(profile, func(*v1.Pod) bool { return true })
		rules.Veto = func(pod *v1.Pod) string {
			if m.original[pod.UID] == nil {
				return "it is not replayed"
			}
			return ""
		}
	}
	if m.planner, err = moves.NewPlanner(ctx, profile, rules); err != nil {
		return nil, err
	}
	m.planner.SetNodes(sc.Nodes)
	for _, pod := range sc.Fixed {
		m.planner.Add(c.own(pod, pod.Spec.NodeName))
	}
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
	var made []*v1.Pod
	today := now
	if m.use.scenario.Real { // The pods of a snapshot are as old as they are today.
		today = time.Now()
	}
	for move, err := range m.planner.Cool(ctx, today) {
		if err != nil {
			return err
		}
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
		if made = append(made, moved); len(made) == left {
			break
		}
	}
	for _, pod := range made {
		m.planner.Add(pod)
	}
	m.settled = len(made) == 0
	return nil
}
