package config

import (
	"cmp"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

// RebalanceMode says what becomes of the moves that the scheduler finds.
type RebalanceMode string

// The modes of Rebalance.
const (
	// DryRun reports moves by events and metrics, and makes none.
	DryRun RebalanceMode = "DryRun"
	// Evict makes moves through the Eviction API.
	Evict RebalanceMode = "Evict"
)

// Rebalance configures the moving of running pods off hot nodes. Durations are
// written as in Go, such as "90s".
type Rebalance struct {
	// Mode is DryRun, the default, or Evict.
	Mode RebalanceMode `json:"mode,omitempty"`
	// MaxMovesPerHour bounds the moves in any 60 minutes. The default is 10.
	MaxMovesPerHour *int32 `json:"maxMovesPerHour,omitempty"`
	// Margin is how much cooler a pod's new node must end up than its old one was.
	// The default is "2%", or "5%" with Usage.
	Margin *Share `json:"margin,omitempty"`
	// Interval is the wait after a search that found no move. The default is 30s.
	Interval string `json:"interval,omitempty"`
	// MinPodAge is the age below which a pod is left alone. The default is 5m, or 1h with Usage.
	MinPodAge string `json:"minPodAge,omitempty"`
	// ReadyTimeout is how long room is held for a replacement, and how long that
	// has to become Ready. The default is 5m.
	ReadyTimeout string `json:"readyTimeout,omitempty"`
	// MoveOnlyReplicas allows moving a workload's only replica, which is an outage.
	MoveOnlyReplicas bool `json:"moveOnlyReplicas,omitempty"`
	// MoveLocalData allows moving pods with emptyDir, hostPath or ephemeral volumes.
	MoveLocalData bool `json:"moveLocalData,omitempty"`
	// OwnerKinds names the controllers, such as Job, whose pods may move beside those
	// of ReplicaSets, StatefulSets and ReplicationControllers.
	OwnerKinds []string `json:"ownerKinds,omitempty"`
	// Surge starts the replacement of a Deployment's pod first, and evicts the pod
	// once that is available. An only replica may then move.
	Surge bool `json:"surge,omitempty"`
	// MaxConcurrentMoves bounds the moves in progress. A workload never has more than
	// one. The default is 1.
	MaxConcurrentMoves *int32 `json:"maxConcurrentMoves,omitempty"`
	// MinUtilization is the utilisation under which a node is never cooled. The
	// default is "30%".
	MinUtilization *Share `json:"minUtilization,omitempty"`
	// Windows are the times at which a move may start. Without any, it always may.
	Windows []Window `json:"windows,omitempty"`
	// TimeZone is that of the Windows, such as "Europe/Berlin". The default is UTC.
	TimeZone string `json:"timeZone,omitempty"`
}

const (
	// The times of an hour's moves are stored in one annotation.
	maxMovesPerHour = 3600
	// The moves in progress are stored there too.
	maxConcurrentMoves = 32
	// Without a margin, rounding could make a move and its reverse both look good.
	minMargin = 0.001
)

func (r *Rebalance) setDefaults(byUse bool) {
	if r == nil {
		return
	}
	// Two points are about the least that an operator would call a difference, and
	// most pods have started and warmed their caches after five minutes.
	margin, age := Share("2%"), "5m"
	if byUse { // Use wavers, so a move must gain more, and a moved pod rest longer.
		margin, age = "5%", "1h"
	}
	r.Mode = cmp.Or(r.Mode, DryRun)
	r.MaxMovesPerHour = cmp.Or(r.MaxMovesPerHour, new(int32(10)))
	r.Margin = cmp.Or(r.Margin, &margin)
	r.Interval = cmp.Or(r.Interval, "30s")
	r.MinPodAge = cmp.Or(r.MinPodAge, age)
	r.ReadyTimeout = cmp.Or(r.ReadyTimeout, "5m")
	r.MaxConcurrentMoves = cmp.Or(r.MaxConcurrentMoves, new(int32(1)))
	// This keeps pods in peace on a cluster that is uneven but idle.
	r.MinUtilization = cmp.Or(r.MinUtilization, new(Share("30%")))
}

func (r *Rebalance) validate(path *field.Path) field.ErrorList {
	if r == nil {
		return nil
	}
	errs := slices.Concat(
		lasts(path.Child("interval"), r.Interval, "100ms", "24h"),
		lasts(path.Child("minPodAge"), r.MinPodAge, "0s", "720h"),
		lasts(path.Child("readyTimeout"), r.ReadyTimeout, "1s", "24h"),
		r.validateWindows(path),
	)
	if n := *r.MaxConcurrentMoves; n < 1 || n > maxConcurrentMoves {
		errs = append(errs, field.Invalid(path.Child("maxConcurrentMoves"), n, fmt.Sprintf("must be from 1 to %d", maxConcurrentMoves)))
	}
	if _, ok := r.MinUtilization.Fraction(); !ok {
		errs = append(errs, field.Invalid(path.Child("minUtilization"), r.MinUtilization, `must be a percentage from 0% to 100%, such as "60%"`))
	}
	if modes := []RebalanceMode{DryRun, Evict}; !slices.Contains(modes, r.Mode) {
		errs = append(errs, field.NotSupported(path.Child("mode"), r.Mode, modes))
	}
	if n := *r.MaxMovesPerHour; n < 0 || n > maxMovesPerHour {
		errs = append(errs, field.Invalid(path.Child("maxMovesPerHour"), n, fmt.Sprintf("must be from 0 to %d", maxMovesPerHour)))
	}
	if margin, ok := r.Margin.fraction(); !ok || margin < minMargin {
		errs = append(errs, field.Invalid(path.Child("margin"), r.Margin, `must be a percentage from 0.1% to 100%, such as "2%"`))
	}
	for i, kind := range r.OwnerKinds {
		switch {
		case kind == "DaemonSet" || kind == "Node":
			errs = append(errs, field.Invalid(path.Child("ownerKinds").Index(i), kind, "its pods belong to their nodes, and cannot move"))
		case kind == "" || kind[0] < 'A' || kind[0] > 'Z':
			errs = append(errs, field.Invalid(path.Child("ownerKinds").Index(i), kind, "must be a kind as in a pod's ownerReferences, such as Job"))
		}
	}
	return errs
}
