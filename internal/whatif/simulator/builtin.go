package simulator

import (
	"bytes"
	"fmt"
	"strings"

	frameworkruntime "k8s.io/kubernetes/pkg/scheduler/framework/runtime"

	"github.com/gradstable/gradstable/internal/whatif/peers"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/manifests"
)

// The names of the schedulers that are built in.
const (
	Stock      = "stock"
	Tuned      = "tuned"
	Packing    = "packing"
	GradStable = "gradstable"
	LeastWorst = "least-worst"
	// These two need to know what pods use.
	GradStableUsage = "gradstable-usage"
	LeastUsed       = "least-used"
)

// Builtins lists the names that Builtin knows.
var Builtins = []string{Stock, Tuned, Packing, GradStable, LeastWorst, LeastUsed, GradStableUsage}

// Builtin returns the scheduler with one of the names in Builtins.
func Builtin(name string) (Scheduler, error) {
	s := Scheduler{Name: name}
	var text []byte
	switch name {
	case Stock:
		text = peers.Stock
	case Tuned:
		text = peers.Tuned
	case Packing:
		text = peers.Packing
	case GradStable:
		text = manifests.SchedulerConfig
	case LeastWorst:
		text, s.extra = []byte(leastWorstConfig), frameworkruntime.Registry{leastWorstName: newLeastWorst}
	case GradStableUsage:
		text = bytes.Replace(manifests.SchedulerConfig, []byte("args: {}"), []byte("args: {usage: {}}"), 1)
	case LeastUsed:
		text = []byte(strings.ReplaceAll(leastWorstConfig, leastWorstName, leastUsedName))
		s.extra = frameworkruntime.Registry{leastUsedName: newLeastUsed}
	default:
		return s, fmt.Errorf("unknown scheduler %q: want %s, or the name of a --config", name, strings.Join(Builtins, ", "))
	}
	config, err := schedconfig.Read(bytes.NewReader(text), name)
	if err != nil {
		return s, err
	}
	s.Config, s.Profile = config, config.Profiles[0].SchedulerName
	return s, nil
}
