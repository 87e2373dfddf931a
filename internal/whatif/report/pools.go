package report

import (
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"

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
	if len(pools) > maxPools {
		others := pool.Group(pools[maxPools-1:]).Joined()
		others.Name = count(len(pools)-maxPools+1, "small pool")
		pools = append(slices.Clone(pools[:maxPools-1]), others)
	}
	groupOf := map[string]*Comparison{}
	for _, g := range pool.Groups(pools, c.podsToPlace()) {
		group := c.within(g.Joined())
		c.groups = append(c.groups, group)
		for _, p := range g {
			groupOf[p.Name] = group
		}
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

// poolVerdicts has a line for each group of pools. Over all nodes, one pool that is hot for
// good would decide the verdict.
func (c *Comparison) poolVerdicts() []string {
	var lines []string
	for _, p := range c.groups {
		lines = append(lines, p.heading()+": "+p.poolVerdict())
	}
	// A pod counts in each pool that it may use, so these are in none.
	if n := c.homeless(); n > 0 {
		lines = append(lines, fmt.Sprintf("%s may use no pool.", count(n, "unplaced pod")))
	}
	return lines
}

func (c *Comparison) poolVerdict() string {
	if c.group != nil {
		return fmt.Sprintf("It shares pods, so it is judged as part of %q. %s", c.group.Input, c.group.poolVerdict())
	}
	if c.untouched() {
		return fmt.Sprintf("No pod to place went here. The hottest 5 %% of nodes stay at %s.", percent(c.Runs[0].Figures().Hot5))
	}
	return c.Verdict()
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
