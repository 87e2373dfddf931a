// Package moves decides which running pods should move, and where to.
//
// A Planner is a list of methods over one way to try a move: lift the pod off its node
// in a model of the cluster, and take the first node in the scheduler's own order that is
// safe for its replacement and serves the method's aim. The plan command runs that list
// to its end, and the scheduler's leader takes its next step.
//
// Ψ only chooses among moves. That they end is owed to rules that need no Ψ, and
// docs/moves.md has the proof.
package moves

import (
	"context"
	"fmt"
	"maps"
	"math"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
	"github.com/gradstable/gradstable/pkg/balance"
)

// methods are in order of urgency. Each makes its next step in the model and returns
// it, or returns no move. Cooling includes trades.
var methods = []func(*Planner, context.Context) []Move{
	(*Planner).makeRoom,
	(*Planner).relieve,
	(*Planner).empty,
	(*Planner).cool,
	(*Planner).spread,
}

const (
	// longestChain bounds the moves that are of use only together. All have their room held at once.
	longestChain = 8
	// longestRound bounds how long a scheduler that always finds moves remembers where it found none.
	longestRound = 10 * time.Minute
	// noReturn is how long, under a target, a workload's pods are not moved to a node
	// that one was moved off. Load that swings does so by the day.
	noReturn = 24 * time.Hour
)

// Planner plans moves for one profile. It shares no state with the profile's
// scheduling cycles, so it may run beside them. It is not safe for concurrent use.
type Planner struct {
	// Budget is how many more moves may be planned. It starts with no limit.
	Budget int
	// Thorough goes on cooling as long as moves help, however little. It may narrow the
	// margin down to LeastMargin.
	Thorough    bool
	LeastMargin float64
	// NodeIsComing, if set, reports whether an autoscaler is adding a node for a waiting pod.
	NodeIsComing func(*v1.Pod) bool

	profile   *cluster.Profile
	settings  Settings
	resources []balance.Resource
	limits    []float64 // the target as a heat, by resource
	margin    float64
	filters   framework.Framework

	model
	progress Progress
	judge    *pods.Judge
	now      time.Time
	waiting  waitingPods

	round round
	// exhausted methods have nothing more to do in this round, until the cluster changes.
	exhausted map[int]bool
	// unspread has the workloads that spread has yet to look at, or is nil before it has begun.
	unspread   []*replicas
	departures map[departure]time.Time
	// These hold during one search for a step.
	choices map[*balance.Reach]*spares.Choice
	scopes  map[*balance.Reach]*scope
	trials  int
	err     error // that ended the present search
}

// round remembers where searches have failed, so that the next step need not try there
// again. A round that has found moves is followed by a new one, as they may have opened a way.
type round struct {
	began           time.Time
	hasMoves, ended bool

	stuck     sets.Set[types.UID]      // pods with no cooler node, or with no room to be made
	flat      sets.Set[*balance.Reach] // in which more cooling gains too little
	tooDear   sets.Set[podKind]
	credit    int // cooling moves that are known to be worth making
	noTrade   sets.Set[string]
	noRelief  sets.Set[string]
	kept      map[string]string // why some nodes cannot be emptied
	reserved  bool              // kept has the nodes that it takes to survive a failure
	blockedBy *v1.Pod           // a waiting pod for whose sake a move was not made
}

type departure struct {
	workload workload.Key
	node     string
}

// NewPlanner returns a Planner with no nodes yet, for a profile that sets rebalance.
func NewPlanner(ctx context.Context, profile *cluster.Profile, fw framework.Framework) (*Planner, error) {
	p := &Planner{
		Budget:     math.MaxInt,
		profile:    profile,
		settings:   SettingsOf(profile.Args.Rebalance),
		resources:  usage.Policy(profile.Args).Resources,
		exhausted:  map[int]bool{},
		departures: map[departure]time.Time{},
		choices:    map[*balance.Reach]*spares.Choice{},
		scopes:     map[*balance.Reach]*scope{},
		round:      round{ended: true},
	}
	p.margin = p.settings.Margin
	if err := p.newModel(); err != nil {
		return nil, err
	}
	for _, resource := range p.resources {
		if p.Spares != nil {
			p.limits = append(p.limits, resource.Weight*p.Spares.Limit(resource.Name))
		}
	}
	var err error
	if p.filters, err = newFilters(ctx, fw, p); err != nil {
		return nil, fmt.Errorf("building the filters for moves: %w", err)
	}
	return p, nil
}

// Next returns the next step: moves for one purpose, in the order to make them. They
// are made in the model, where no pod moves twice. It returns none if none is left.
func (p *Planner) Next(ctx context.Context, now time.Time) ([]Move, error) {
	if p.round.ended || now.Sub(p.round.began) > longestRound {
		p.startRound(now)
	}
	for {
		p.catchUp(now)
		step := p.nextOfRound(ctx)
		if p.err != nil {
			return nil, p.err
		}
		if len(step) > 0 {
			p.round.hasMoves = true
			return step, nil
		}
		if !p.round.hasMoves {
			p.round.ended = true
			return nil, nil
		}
		p.startRound(now)
	}
}

func (p *Planner) nextOfRound(ctx context.Context) []Move {
	p.err = nil
	for i, method := range methods {
		if p.exhausted[i] {
			continue
		}
		if step := method(p, ctx); len(step) > 0 || p.err != nil {
			if len(step) == 0 || step[0].Method != Empty {
				clear(p.choices)
			}
			return step
		}
		p.exhausted[i] = true
	}
	return nil
}

func (p *Planner) startRound(now time.Time) {
	p.round = round{
		began: now, stuck: sets.New[types.UID](), flat: sets.New[*balance.Reach](), tooDear: sets.New[podKind](),
		noTrade: sets.New[string](), noRelief: sets.New[string](), kept: map[string]string{},
	}
	clear(p.exhausted)
	p.keptIsStale = true
	maps.DeleteFunc(p.departures, func(_ departure, at time.Time) bool { return now.Sub(at) > noReturn })
}

// Made tells the Planner that a move which it returned has begun.
func (p *Planner) Made(move *Move, now time.Time) {
	if move.Method == Cool || move.Method == Trade {
		p.round.credit = max(p.round.credit-1, 0)
	}
	if p.Spares != nil {
		p.departures[departure{workload.Of(move.Pod), move.From.Node}] = now
	}
}

// Forget drops all that the Planner remembers of its searches and of moves made, as after a dry run.
func (p *Planner) Forget() {
	p.round.ended = true
	clear(p.departures)
}

// Run plans to the end, or until the Budget is spent.
func (p *Planner) Run(ctx context.Context, now time.Time) (plan []Move, err error) {
	for p.Budget > 0 {
		step, err := p.Next(ctx, now)
		if err != nil || len(step) == 0 {
			return plan, err
		}
		for i := range step {
			p.Made(&step[i], now)
		}
		p.Budget -= len(step)
		plan = append(plan, step...)
	}
	return plan, nil
}

// chainLimit is how many moves may be of use only together.
func (p *Planner) chainLimit() int {
	if p.settings.Mode == config.Evict && p.Budget > math.MaxInt32 { // An hour's budget must cover them.
		return min(longestChain, p.settings.PerHour)
	}
	return min(longestChain, p.Budget)
}

// Trials counts the pods that have been lifted so far, which is most of a Planner's work.
func (p *Planner) Trials() int { return p.trials }

// UseIsStale reports whether the profile balances measured use, and lacks it for half
// of the nodes or more. Fewer are merely left out of all moves.
func (p *Planner) UseIsStale() bool {
	status := p.profile.Use.Latest().Status()
	return p.profile.Use != nil && 2*status.Settled <= status.Measured+status.Unmeasured
}

// Objectives returns the cluster-wide objective before the last few moves that were
// planned, and after each of them.
func (p *Planner) Objectives(moves []Move) []float64 {
	count := 0
	for _, move := range moves {
		count++
		if move.For != nil && !move.Follows { // The waiting pod took its place after the chain.
			count++
		}
	}
	start := len(p.log) - count
	changes := append([]change{}, p.log[start:]...)
	p.rollBack(start)
	objectives := []float64{p.Balancer.Summary().Objective}
	for _, c := range changes {
		if p.apply(c); c.from != nil {
			objectives = append(objectives, p.Balancer.Summary().Objective)
		}
	}
	return objectives
}
