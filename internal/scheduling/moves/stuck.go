package moves

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
)

// Stuck is a hot node that no move can help.
type Stuck struct {
	Node        string  `json:"node"`
	Resource    string  `json:"resource"`
	Utilization float64 `json:"utilization"`
	// Pins has the reason that holds most pods first.
	Pins []Pin `json:"pins"`
}

// Pin is what keeps some pods, by namespace/name, on their node.
type Pin struct {
	Reason string   `json:"reason"`
	Pods   []string `json:"pods"`
}

const (
	// Stuck looks at the hottest twentieth of the nodes, as the default norm does,
	// and at a few more on a small cluster.
	stuckShare, leastStuck = 20, 10

	notHot     = "it adds little to the heat"
	unmeasured = "its node's use is not measured"
	settling   = "another pod is leaving its node"
)

// Stuck returns those of the hottest nodes that are hot and have no pod that could move.
func (p *Planner) Stuck(ctx context.Context, now time.Time) ([]Stuck, error) {
	c := p.newCooling(now)
	var stuck []Stuck
	hosts := c.hottestFirst()
	for _, h := range hosts[:min(len(hosts), max(len(hosts)/stuckShare, leastStuck))] {
		pins, err := c.pins(ctx, h)
		if err != nil {
			return nil, err
		}
		if pins != nil {
			i := slices.Index(h.heat, slices.Max(h.heat))
			stuck = append(stuck, Stuck{h.Node().Name, p.resources[i].Name, h.heat[i] / p.resources[i].Weight, pins})
		}
	}
	return stuck, nil
}

// pins returns nil if a pod of the host could move, or if the host is not hot.
func (c *cooling) pins(ctx context.Context, h *host) ([]Pin, error) {
	byReason, hot := map[string][]string{}, false
	for _, r := range slices.Clone(h.residents) {
		o, err := c.outlookOf(r.Reach)
		if err != nil {
			return nil, err
		}
		// A pod that may use this node alone is at its floor, and may still be hot beside the others.
		whole, err := c.outlookOf(nil)
		if err != nil {
			return nil, err
		}
		hot = hot || o.isHot(r) || c.ceiling(r) > whole.floor
		reason := c.judge.pin(r)
		switch {
		case reason != "":
		case !o.within[h.index]:
			reason = nodeUnsuitable
		case len(o.hosts) == 1:
			reason = nodeBound
		case !c.relieves(r) || !o.isHot(r) && c.ceiling(r) <= whole.floor:
			reason = notHot
		case !o.isHot(r) || o.hope(r) == 0:
			reason = noRoom
		case c.isUnmeasured(h):
			reason = unmeasured
		case c.judge.isSettling(h):
			reason = settling
		default:
			if _, reason, err = c.try(ctx, r); reason == "" {
				return nil, err
			}
		}
		byReason[reason] = append(byReason[reason], r.GetPod().Namespace+"/"+r.GetPod().Name)
	}
	if !hot {
		return nil, nil
	}
	return sortedPins(byReason), nil
}

func sortedPins(byReason map[string][]string) (pins []Pin) {
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		pins = append(pins, Pin{reason, slices.Sorted(slices.Values(byReason[reason]))})
	}
	slices.SortStableFunc(pins, func(a, b Pin) int { return cmp.Compare(len(b.Pods), len(a.Pods)) })
	return pins
}
