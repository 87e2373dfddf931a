package moves

import (
	"fmt"

	v1 "k8s.io/api/core/v1"
)

// Method is a purpose for which pods move. Its value is the label of a metric.
type Method string

// The methods.
const (
	MakeRoom Method = "make_room"
	Relieve  Method = "relieve"
	Empty    Method = "empty"
	Cool     Method = "cool"
	Trade    Method = "trade"
	Spread   Method = "spread"
)

// Methods lists them all.
var Methods = []Method{MakeRoom, Relieve, Empty, Cool, Trade, Spread}

// Move is a pod's going from one node to another.
type Move struct {
	Method Method
	// Pod is the object that the Planner was given, and Replacement what is foreseen in its place.
	Pod, Replacement *v1.Pod
	From, To         End
	// Surge says that the replacement starts before the pod is evicted.
	Surge bool
	// Follows says that the move is of no use without the one before it, and starts when that has ended.
	Follows bool
	// For is the waiting pod for which the move makes room on its From node, or nil.
	For *v1.Pod
}

// Purpose says what the move is for, unless that is to cool its node.
func (m *Move) Purpose() string {
	switch m.Method {
	case MakeRoom:
		return fmt.Sprintf("to make room for %s/%s", m.For.Namespace, m.For.Name)
	case Empty:
		return "to empty that spare node"
	case Trade:
		return "to trade places with a pod there"
	case Spread:
		return "to part it from its replicas"
	}
	return ""
}

// End is one of a move's two nodes, by the hottest resource that the move changes there.
type End struct {
	Node     string `json:"node"`
	Resource string `json:"resource"`
	// Before and After are utilisations.
	Before float64 `json:"before"`
	After  float64 `json:"after"`
	// StandIns is what containers with no request count as afterwards, beside that.
	StandIns float64 `json:"standIns,omitempty"`
}

func (e End) String() string {
	return fmt.Sprintf("%s (%s %.0f%% → %.0f%%)", e.Node, e.Resource, 100*e.Before, 100*e.After)
}

// Chain returns the first of some moves, with those that follow from it.
func Chain(moves []Move) []Move {
	end := 1
	for end < len(moves) && moves[end].Follows {
		end++
	}
	return moves[:end]
}

// Within returns as many of some moves as a budget allows, in whole chains.
func Within(moves []Move, budget int) []Move {
	if len(moves) <= budget {
		return moves
	}
	for moves[budget].Follows {
		budget--
	}
	return moves[:budget]
}
