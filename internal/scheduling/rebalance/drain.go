package rebalance

import (
	"maps"
	"time"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// drainIntervals is how long a spare node must have lost no pod before moves empty it.
// By default that is ten minutes, twice what an HPA waits before it scales in.
const drainIntervals = 20

// drains leaves spare nodes to ReplicaSets that scale in, for as long as those make
// progress: a pod that is about to be deleted is not worth a restart.
type drains struct {
	// patience is 0 unless scale-in is steered.
	patience time.Duration
	byNode   map[string]drain
}

type drain struct {
	pods int
	// It last lost a pod at progressAt, and was last to be emptied at plannedAt.
	progressAt, plannedAt time.Time
}

// defers reports whether a step would empty a node that may still empty by itself.
func (d *drains) defers(step []moves.Move, now time.Time) bool {
	if d.patience == 0 || step[0].Method != moves.Empty {
		return false
	}
	maps.DeleteFunc(d.byNode, func(_ string, old drain) bool { return now.Sub(old.plannedAt) > d.patience })
	node := step[0].From.Node
	state, known := d.byNode[node]
	// Once patience has run out, the pods that go are those that moves take.
	isDue := known && state.plannedAt.Sub(state.progressAt) >= d.patience
	if !known || !isDue && len(step) < state.pods {
		state.progressAt = now
	}
	state.pods, state.plannedAt = len(step), now
	d.byNode[node] = state
	return now.Sub(state.progressAt) < d.patience
}
