package figures

import (
	"github.com/gradstable/gradstable/internal/scheduling/order"
	"github.com/gradstable/gradstable/pkg/balance"
)

// Decision is the outcome of one pod's scheduling cycle.
type Decision struct {
	// Plugin is the name under which the candidates' costs became scores.
	Plugin string
	// Ranked has the nodes that pass the filters: the chosen one, the others that
	// were scored by their score, then the rest by their cost.
	Ranked []Candidate
	// Filtered has the other nodes.
	Filtered []Candidate
	// Failure is the scheduler's message if no node passes.
	Failure string
}

// BeforeAndAfter is a utilisation without the pod and with it.
type BeforeAndAfter struct{ Before, After float64 }

// Candidate is what the scheduler made of one node.
type Candidate struct {
	// Explanation has only Node if the cycle ended before the plugin ran.
	balance.Explanation
	// Scores has each plugin's weighted score. It is nil for a node that had no
	// rival, and may be for one that was left off the shortlist.
	Scores map[string]int64
	// StandIns has the part of each resource's utilisation that nobody requested,
	// without the pod and with it: a container with no request counts as a small one.
	StandIns map[string]BeforeAndAfter
	// Use is the expected use of CPU and of memory, or nil if none was read. Measured
	// is false for a node whose requests stand in.
	Use      []BeforeAndAfter
	Measured bool
	// Key is what speaks against the node before its cost.
	Key order.Key
	// Spare is set for a node that a target leaves to empty.
	Spare bool
	// RejectedBy is the plugin that filtered the node out, and Reason its message.
	RejectedBy, Reason string
}
