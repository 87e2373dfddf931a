package moves

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

const (
	// unlockedWorkloads is for how many workloads a change is tried: those that alone keep most nodes.
	unlockedWorkloads = 8
	// leastUnlockTrials lets a plan that had little to do still try them all. That many
	// take a fraction of a second.
	leastUnlockTrials = 4000
)

// Unlock is a change that would free more nodes than a plan does.
type Unlock struct {
	// Either Setting is set, as it is written in the arguments, or Workload with why its pods stay.
	Setting  string
	Workload string
	Why      string
	Nodes    []*v1.Node
}

// loosening is a change, and what it makes of a pod's verdict.
type loosening struct {
	Unlock
	judge *pods.Judge
	frees *replicas
}

// Unlocks tries changes one by one, each from where the plan has ended. It takes at most about
// as many trials as the plan did. Changes do not add up, as they need the same room.
func (p *Planner) Unlocks(ctx context.Context, now time.Time) (unlocks []Unlock, _ error) {
	p.prepareReport(now)
	holding := map[*node][]*pod{}
	for _, n := range p.nodes {
		if pods := p.holding(n); len(pods) > 0 {
			holding[n] = pods
		}
	}
	changes := slices.Concat(p.looserSettings(holding), p.freedWorkloads(holding))
	budget, left := p.Budget, max(p.trials, leastUnlockTrials)
	p.Budget = math.MaxInt
	for i, change := range changes {
		began := p.trials
		// The settings come first, and may each have half of what is left.
		change.Nodes = p.emptiedAfter(ctx, change, holding, left/min(2, len(changes)-i))
		left -= p.trials - began
		if len(change.Nodes) > 0 {
			unlocks = append(unlocks, change.Unlock)
		}
	}
	p.Budget = budget
	return unlocks, p.err
}

func (p *Planner) looserSettings(holding map[*node][]*pod) (changes []loosening) {
	add := func(setting string, change func(*config.Rebalance)) {
		changes = append(changes, loosening{Unlock: Unlock{Setting: setting}, judge: p.judge.With(change)})
	}
	if !p.settings.Surge {
		add("rebalance.surge: true", func(r *config.Rebalance) { r.Surge = true })
	}
	if !p.settings.MoveLocalData {
		add("rebalance.moveLocalData: true", func(r *config.Rebalance) { r.MoveLocalData = true })
	}
	kinds := map[string]bool{}
	for _, held := range holding {
		for _, pod := range held {
			if verdict := p.holdOn(pod); verdict.Reason == pods.OtherOwner {
				kinds[verdict.Detail] = true
			}
		}
	}
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		add("rebalance.ownerKinds: ["+kind+"]", func(r *config.Rebalance) { r.OwnerKinds = append(slices.Clip(r.OwnerKinds), kind) })
	}
	return changes
}

func (p *Planner) freedWorkloads(holding map[*node][]*pod) (changes []loosening) {
	keeps, why := map[*replicas]int{}, map[*replicas]pods.Verdict{}
	for _, n := range p.nodes {
		held := holding[n]
		if len(held) > 0 && p.holdOn(held[0]).Reason.IsLasting() && cluster.UsesNode(held[0].object) &&
			!slices.ContainsFunc(held, func(pod *pod) bool { return pod.workload != held[0].workload }) {
			keeps[held[0].workload]++
			why[held[0].workload] = p.holdOn(held[0])
		}
	}
	workloads := slices.SortedFunc(maps.Keys(keeps), func(a, b *replicas) int {
		return cmp.Or(keeps[b]-keeps[a], cmp.Compare(a.key.String(), b.key.String()))
	})
	for _, w := range workloads[:min(len(workloads), unlockedWorkloads)] {
		changes = append(changes, loosening{Unlock: Unlock{Workload: w.key.String(), Why: why[w].String()}, judge: p.judge, frees: w})
	}
	return changes
}

// emptiedAfter returns the further nodes that a change lets go, and leaves the model as it was.
func (p *Planner) emptiedAfter(ctx context.Context, change loosening, holding map[*node][]*pod, trials int) (nodes []*v1.Node) {
	judge, kept, start, before := p.judge, maps.Clone(p.round.kept), len(p.log), p.emptied()
	verdicts, moved := map[*pod]*pods.Verdict{}, []*pod{}
	p.judge = change.judge
	clear(p.choices)
	for n, held := range holding {
		for _, pod := range held {
			verdicts[pod] = pod.verdict
			if pod.verdict = nil; pod.workload == change.frees {
				pod.verdict = &pods.Verdict{}
			}
		}
		if len(p.holding(n)) > 0 {
			continue
		}
		// A plan under the change would not have sent pods here.
		for _, pod := range n.pods {
			if pod.moved {
				pod.moved = false
				moved = append(moved, pod)
			}
		}
		delete(p.round.kept, n.name)
		p.Spares.SetKept(n.index, p.isKept(n.index))
	}

	for end := p.trials + trials; p.trials < end; {
		if p.empty(ctx) == nil {
			break
		}
	}
	emptied := p.emptied()
	var stay []*node
	if p.profile.Args.Consolidate.Survive != "" && len(emptied) > len(before) {
		stay, _ = p.fallbacks(emptied)
	}
	for _, n := range emptied {
		if holding[n] != nil && !slices.Contains(stay, n) {
			nodes = append(nodes, n.Node())
		}
	}

	p.rollBack(start)
	p.judge, p.round.kept = judge, kept
	for pod, verdict := range verdicts {
		pod.verdict = verdict
	}
	for _, pod := range moved {
		pod.moved = true
	}
	for _, n := range p.nodes {
		p.Spares.SetKept(n.index, p.isKept(n.index))
	}
	return nodes
}
