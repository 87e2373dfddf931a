package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/gradstable/gradstable/internal/scheduling/cluster"
	"github.com/gradstable/gradstable/internal/scheduling/workload"
)

// distribution counts a workload's pods where they are.
type distribution struct {
	total  int
	onNode map[*node]int
	inZone map[string]int
}

func distributionOf(w *replicas) distribution {
	d := distribution{onNode: map[*node]int{}, inZone: map[string]int{}}
	for pod := range w.pods {
		if pod.node != nil && pod.object.DeletionTimestamp == nil {
			d.total++
			d.onNode[pod.node]++
			d.inZone[pod.node.zone]++
		}
	}
	return d
}

// mostOnNode returns how many of the workload's pods the new node may end with. That is
// as many as the old one had. If that is vacated, and the others are too few for a
// replica each, it is one above an even share, as when pods are placed.
func (t *trial) mostOnNode(a *aim) int {
	replicas, most := t.replicas.total+1, t.replicas.onNode[t.from]+1
	if a.vacates() {
		nodes := -1 // less the pod's own
		if a.method == Empty {
			nodes = t.ranking.Target.Needed
		} else {
			for _, member := range t.Members(t.size.Reach) {
				if member {
					nodes++
				}
			}
		}
		if replicas > nodes {
			most = max(most, (replicas-1)/max(nodes, 1)+2)
		}
	}
	return min(most, workload.MostOnNode(replicas))
}

// keepsSpread reports whether a pod, which the distribution leaves out, may go from one node to another.
func (d *distribution) keepsSpread(from, to *node, mostOnNode int) bool {
	return d.total == 0 || d.onNode[to] < mostOnNode && (to.zone == from.zone || d.inZone[to.zone] <= d.inZone[from.zone])
}

// spread parts replicas that are piled up: more than half on one node, or more than
// half, rounded up, in one zone. Two in a zone are no pile: default spreading often
// leaves a pair so, and parting all of those would restart a tenth of the workloads.
func (p *Planner) spread(ctx context.Context) []Move {
	if p.unspread == nil {
		p.unspread = slices.SortedFunc(maps.Values(p.workloads), func(a, b *replicas) int {
			return cmp.Or(cmp.Compare(a.key.Namespace, b.key.Namespace), cmp.Compare(a.key.Name, b.key.Name), cmp.Compare(a.key.Kind, b.key.Kind))
		})
	}
	hasZones := slices.ContainsFunc(p.nodes, func(n *node) bool { return n.zone != p.nodes[0].zone })
	for ; len(p.unspread) > 0; p.unspread = p.unspread[1:] {
		if w := p.unspread[0]; len(w.pods) > 1 && w.key.Kind != "DaemonSet" {
			if step := p.part(ctx, w, hasZones); step != nil || p.err != nil {
				return step
			}
		}
	}
	return nil
}

func (p *Planner) part(ctx context.Context, w *replicas, hasZones bool) []Move {
	d := distributionOf(w)
	crowdsNode := func(pod *pod) bool { return d.onNode[pod.node] > workload.MostOnNode(d.total) }
	crowdsZone := func(pod *pod) bool { return hasZones && d.inZone[pod.node.zone] > max((d.total+1)/2, 2) }
	candidates := slices.DeleteFunc(slices.Collect(maps.Keys(w.pods)), func(pod *pod) bool {
		return pod.node == nil || !cluster.UsesNode(pod.object) || !crowdsNode(pod) && !crowdsZone(pod) || !p.mayMove(pod)
	})
	slices.SortFunc(candidates, func(a, b *pod) int {
		return cmp.Or(d.onNode[b.node]-d.onNode[a.node], cmp.Compare(slices.Max(b.node.heat), slices.Max(a.node.heat)), cheaperFirst(a, b))
	})
	// Replicas are alike, so where a few have no move the others have none.
	for _, pod := range candidates[:min(len(candidates), expectedTargets)] {
		a, zone := aim{method: Spread, ceilings: p.targetCeilings()}, pod.node.zone
		if !crowdsNode(pod) {
			a.among = func(n *node) bool { return n.zone != "" && d.inZone[n.zone]+1 < d.inZone[zone] }
		}
		if to, _ := p.try(ctx, pod, a); to != nil {
			return []Move{p.move(Spread, pod, to)}
		}
	}
	return nil
}
