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
// at the end of a long list count as one.
func (c *Comparison) Divide(pools []pool.Pool) {
	if len(pools) < 2 {
		return
	}
	if len(pools) > maxPools {
		others := pool.Pool{Name: count(len(pools)-maxPools+1, "small pool")}
		for _, p := range pools[maxPools-1:] {
			others.Nodes = append(others.Nodes, p.Nodes...)
		}
		pools = append(slices.Clone(pools[:maxPools-1]), others)
	}
	for _, p := range pools {
		part := &Comparison{Input: p.Name, Nodes: len(p.Nodes)}
		for _, run := range c.Runs {
			run.Recorder = run.Within(p)
			part.Runs = append(part.Runs, run)
		}
		c.pools = append(c.pools, part)
	}
}

// heading names a comparison that is one pool's.
func (c *Comparison) heading() string {
	return fmt.Sprintf("Pool %q, %s", c.Input, count(c.Nodes, "node"))
}

// untouched reports whether no run placed a pod in the pool, or failed to.
func (c *Comparison) untouched() bool {
	return !slices.ContainsFunc(c.Runs, func(r Run) bool { return len(r.Unplaced())+len(r.Placements()) > 0 })
}

// poolVerdicts has a line for each pool. Over all nodes, one pool that is hot for
// good would decide the verdict.
func (c *Comparison) poolVerdicts() []string {
	var lines []string
	for _, p := range c.pools {
		lines = append(lines, p.heading()+": "+p.poolVerdict())
	}
	// A pod counts in each pool that it may use, so these are in none.
	if n := c.homeless(); n > 0 {
		lines = append(lines, fmt.Sprintf("%s may use no pool.", count(n, "unplaced pod")))
	}
	return lines
}

func (c *Comparison) poolVerdict() string {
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
