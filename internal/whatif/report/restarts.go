package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Restart is what a plan does to one workload.
type Restart struct {
	Workload string `json:"workload"`
	// Pods counts those that move, of its running Replicas. Evicted of them stop before their replacement starts.
	Pods     int  `json:"pods"`
	Replicas int  `json:"replicas"`
	Evicted  int  `json:"evictedFirst"`
	Stateful bool `json:"stateful"`
}

// restartsOf puts first the workloads that would notice most.
func restartsOf(state *scenario.Scenario, made []moves.Move) []Restart {
	restarts := []Restart{}
	if !state.Real {
		return restarts
	}
	byKey := map[workload.Key]*Restart{}
	for _, m := range made {
		key := workload.Of(m.Pod)
		if byKey[key] == nil {
			byKey[key] = &Restart{Workload: key.String(), Stateful: key.Kind == pods.StatefulSet}
		}
		byKey[key].Pods++
		if !m.Surge {
			byKey[key].Evicted++
		}
	}
	for _, pod := range state.Fixed {
		if r := byKey[workload.Of(pod)]; r != nil && pod.DeletionTimestamp == nil {
			r.Replicas++
		}
	}
	for r := range maps.Values(byKey) {
		restarts = append(restarts, *r)
	}
	slices.SortFunc(restarts, func(a, b Restart) int {
		return cmp.Or(cmp.Compare(b.lostShare(), a.lostShare()), b.Pods-a.Pods, cmp.Compare(a.Workload, b.Workload))
	})
	return restarts
}

// lostShare is how much of the workload is missing during one of its moves. Only one is made at a time.
func (r Restart) lostShare() float64 {
	return float64(min(r.Evicted, 1)) / float64(max(r.Replicas, 1))
}

// Effect says what the workload's users would notice.
func (r Restart) Effect() string {
	switch {
	case r.Evicted == 0:
		return "none missing: the replacement starts first"
	case r.Replicas == 1:
		return "down until the replacement is ready"
	}
	return "one replica missing at a time"
}

func (p *Plan) addRestartRisks(surge bool) {
	if len(p.Restarts) == 0 {
		return
	}
	evicted := 0
	var notes note.List
	for _, r := range p.Restarts {
		evicted += r.Evicted
		if r.lostShare() == 1 {
			notes.Add("A workload with one replica is down while that moves", r.Workload)
		}
		if r.Stateful {
			notes.Add("Pods with state would restart", r.Workload)
		}
	}
	restart := count(len(p.Moves), "pod") + " of " + count(len(p.Restarts), "workload") + " would restart"
	switch {
	case evicted == 0:
		p.risk("%s, each once its replacement is ready.", restart)
	case surge:
		p.risk("%s. %d of them cannot surge, and would stop before the replacement is ready.", restart, evicted)
	default:
		p.risk("%s, and each would stop before its replacement is ready. --surge starts that first where it can.", restart)
	}
	for _, n := range notes {
		p.risk("%s", n)
	}
}
