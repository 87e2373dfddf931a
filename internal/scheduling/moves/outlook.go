package moves

import (
	"math"

	"github.com/gradstable/gradstable/pkg/balance"
)

// leastFloor keeps pods in peace on a cluster that is uneven but idle.
const leastFloor = 0.3

// outlook is what the pods of one reach can hope for.
type outlook struct {
	*Planner
	hosts  []*host
	within []bool
	// floor is the mean utilisation of the busiest resource, which no placement
	// can beat, or leastFloor if that is more.
	floor   float64
	coolest map[string]float64 // by a pod's size, the least heat that it leaves a host with
}

func (c *cooling) outlookOf(reach *balance.Reach) (*outlook, error) {
	if o := c.outlooks[reach]; o != nil {
		return o, nil
	}
	ranking, err := c.balancer.Rank(balance.Pod{Reach: reach})
	if err != nil {
		return nil, err
	}
	o := &outlook{Planner: c.Planner, floor: leastFloor, within: make([]bool, len(c.hosts)), coolest: map[string]float64{}}
	loaded, capacity := make([]float64, len(c.resources)), make([]float64, len(c.resources))
	for _, h := range c.hosts {
		if o.within[h.index] = ranking.Fits(h.index); !o.within[h.index] {
			continue
		}
		o.hosts = append(o.hosts, h)
		for i, perUnit := range h.perUnit {
			if perUnit > 0 {
				loaded[i] += h.heat[i] / perUnit
				capacity[i] += 1 / perUnit
			}
		}
	}
	for i := range loaded {
		if capacity[i] > 0 {
			o.floor = max(o.floor, loaded[i]/capacity[i])
		}
	}
	c.outlooks[reach] = o
	return o, nil
}

// isHot reports whether the pod adds to a utilisation that is a margin above the
// floor. A pod whose node is outside its reach is not: it could not come back.
func (o *outlook) isHot(r *resident) bool { return o.within[r.host.index] && o.ceiling(r) > o.floor }

// hope returns the most that a move of the pod could be worth, whatever else speaks
// against it, or 0 if no node is cool enough.
func (o *outlook) hope(r *resident) float64 {
	coolest, known := o.coolest[r.sizeKey()]
	if !known {
		coolest = math.Inf(1)
		for _, h := range o.hosts {
			heat, _ := h.raised(r)
			coolest = min(coolest, heat)
		}
		o.coolest[r.sizeKey()] = coolest
	}
	if coolest > o.ceiling(r) {
		return 0
	}
	before, _ := r.host.lowered(r)
	return before - max(coolest, r.host.without(r))
}

// ceiling returns the most that a move may leave the pod's new node with.
func (p *Planner) ceiling(r *resident) float64 {
	heat, _ := r.host.lowered(r)
	return heat - p.margin
}
