package plugin

import (
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/scheduling/usage"
)

// ForMoves hands package moves what it cannot read from the arguments: the estimates
// of use, and the nodes to which the profile is confined. Either may be nil.
func (pl *gradStable) ForMoves() (*usage.Feed, func(*v1.Node) bool) {
	return pl.use, pl.mirror.Reaches.Confined
}
