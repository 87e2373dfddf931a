package rebalance

import (
	"maps"
	"time"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// drainIntervals is how long a spare node is left to scale-in before moves empty it.
// By default that is ten minutes, twice what an HPA waits before it scales in.
const drainIntervals = 20

// drains leaves spare nodes to ReplicaSets that scale in, for a while: a pod that is
// about to be deleted is not worth a restart.
type drains struct {
	// patience is 0 unless scale-in is steered.
	patience time.Duration
	byNode   map[string]drain
}

// drain has the first and the last time that a plan would have emptied a node.
type drain struct{ first, last time.Time }

// defers reports whether a step would empty a node that may still empty by itself.
func (d *drains) defers(step []moves.Move, now time.Time) bool {
	if d.patience == 0 || step[0].Method != moves.Empty {
		return false
	}
	maps.DeleteFunc(d.byNode, func(_ string, old drain) bool { return now.Sub(old.last) > d.patience })
	node := step[0].From.Node
	state, known := d.byNode[node]
	if !known {
		state.first = now
	}
	state.last = now
	d.byNode[node] = state
	return now.Sub(state.first) < d.patience
}
