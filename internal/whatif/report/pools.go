package report

import (
	"cmp"
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// maxPools is as many as anyone would read.
const maxPools = 30

// Divide adds the same comparison within each pool, if there are several. Those
// at the end of a long list count as one. Pools that share pods get one verdict.
func (c *Comparison) Divide(pools []pool.Pool) {
	if len(pools) < 2 {
		return
	}
	pools = fewPools(pools)
	groupOf := map[string]*Comparison{}
	var differing pool.Group
	for _, g := range pool.Groups(pools, c.podsToPlace()) {
		group := c.within(g.Joined())
		c.groups = append(c.groups, group)
		for _, p := range g {
			groupOf[p.Name] = group
		}
		if group.differs() {
			differing = append(differing, g...)
		}
	}
	if len(differing) > 0 && len(differing) < len(pools) {
		c.decisive = c.within(differing.Joined())
	}
	for _, p := range pools {
		part := groupOf[p.Name]
		if part.Nodes > len(p.Nodes) {
			part = c.within(p)
			part.group = groupOf[p.Name]
		}
		c.pools = append(c.pools, part)
	}
}

// fewPools joins those at the end of a long list.
func fewPools(pools []pool.Pool) []pool.Pool {
	if len(pools) <= maxPools {
		return pools
	}
	others := pool.Group(pools[maxPools-1:]).Joined()
	others.Name = count(len(pools)-maxPools+1, "small pool")
	return append(slices.Clone(pools[:maxPools-1]), others)
}

func (c *Comparison) podsToPlace() []*v1.Pod {
	run := c.Runs[c.subject()]
	pods := slices.Clone(run.Unplaced())
	for _, p := range run.Placements() {
		pods = append(pods, p.Pod)
	}
	return pods
}

func (c *Comparison) within(p pool.Pool) *Comparison {
	part := &Comparison{Input: p.Name, Nodes: len(p.Nodes)}
	for _, run := range c.Runs {
		run.Recorder = run.Within(p)
		part.Runs = append(part.Runs, run)
	}
	return part
}

// heading names a comparison that is one pool's.
func (c *Comparison) heading() string {
	return fmt.Sprintf("Pool %q, %s", c.Input, count(c.Nodes, "node"))
}

// untouched reports whether no run placed a pod in the pool, or failed to.
func (c *Comparison) untouched() bool {
	return !slices.ContainsFunc(c.Runs, func(r Run) bool { return len(r.Unplaced())+len(r.Placements()) > 0 })
}

// differs reports whether the choice of scheduler matters. Under a target it does in any pool.
func (c *Comparison) differs() bool {
	subject, others := c.contest()
	return subject.InUse != nil || slices.ContainsFunc(others, func(other figures.Result) bool { return relate(subject, other) != same })
}

// addPoolRisks tells of what the verdict on the cluster hides.
func (c *Comparison) addPoolRisks(lead *Lead) {
	for _, group := range c.groups {
		subject, others := group.contest()
		// A target is meant to make nodes hotter.
		if rivals := beating(subject, others); len(rivals) > 0 && subject.InUse == nil && group.Nodes < cmp.Or(c.decisive, c).Nodes {
			lead.risk("%s: %s", group.heading(), verdict(subject, rivals))
		}
	}
	// A pod counts in each pool that it may use, so these are in none.
	if n := c.homeless(); n > 0 && len(c.pools) > 0 {
		lead.risk("%s may use no pool.", count(n, "unplaced pod"))
	}
}

func (c *Comparison) poolVerdict() string {
	if c.group != nil {
		return fmt.Sprintf("It shares pods, so it is judged as part of %q. %s", c.group.Input, c.group.poolVerdict())
	}
	if c.untouched() {
		return fmt.Sprintf("No pod to place went here. The hottest 5 %% of nodes stay at %s %s.", percent(c.Runs[0].Figures().Hot5), inRequests)
	}
	return c.verdict()
}

func (c *Comparison) homeless() int {
	subject := c.subject()
	admitted := map[*v1.Pod]bool{}
	for _, p := range c.pools {
		for _, pod := range p.Runs[subject].Unplaced() {
			admitted[pod] = true
		}
	}
	return len(c.Runs[subject].Unplaced()) - len(admitted)
}
