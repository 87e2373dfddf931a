// Package judge holds a scheduler to being no worse than stock on a cluster:
//
//  1. In no pool is it hotter by over 3 points, each in its hottest resource.
//  2. In no pool does it strand more pods.
//  3. Each Deployment is on at least 0.8 times as many nodes, and has on no node
//     over one replica more than stock's most, or than 5 % of its replicas if that is more.
//
// Pools that share pods count as one.
package judge

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/pool"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// The tolerances of the rules.
const (
	heatMargin    = 0.03
	nodesShare    = 0.8
	replicaMargin = 1
	replicaShare  = 0.05
)

// Rule names one of the three.
type Rule string

// The rules, the gravest first.
const (
	Stranded Rule = "stranded"
	Replicas Rule = "replicas"
	Heat     Rule = "heat"
)

// Loss is one breach of a rule.
type Loss struct {
	Rule Rule
	// Cause says in a line where, and by how much.
	Cause string
	// For says what a pool's heat has bought, if anything. It is a loss all the same.
	For string
}

func (l Loss) String() string {
	return strings.TrimSuffix(fmt.Sprintf("%s: %s; for %s", l.Rule, l.Cause, l.For), "; for ")
}

// Verdict sets a scheduler's placement of one cluster beside stock's.
type Verdict struct {
	Cluster *generator.Cluster
	// Pools has each pool alone, and Groups has them as they are judged.
	Pools, Groups []Pool
	// Deployments are those with a pod to place.
	Deployments []Deployment
	// Losses is empty if the scheduler passes.
	Losses []Loss
}

// Run places the cluster's pending pods with stock and with a scheduler, and judges that.
func Run(ctx context.Context, ours simulator.Scheduler, c *generator.Cluster) (*Verdict, error) {
	return run(ctx, c, ours, c.Scenario)
}

// Chance judges stock against itself, with the nodes listed the other way round. Only
// ties break differently, so its losses are those that luck gives any scheduler.
func Chance(ctx context.Context, c *generator.Cluster) (*Verdict, error) {
	stock, err := simulator.Builtin(simulator.Stock)
	if err != nil {
		return nil, err
	}
	reversed := *c.Scenario
	reversed.Nodes = slices.Clone(reversed.Nodes)
	slices.Reverse(reversed.Nodes)
	return run(ctx, c, stock, &reversed)
}

func run(ctx context.Context, c *generator.Cluster, ours simulator.Scheduler, seen *scenario.Scenario) (*Verdict, error) {
	stock, err := simulator.Builtin(simulator.Stock)
	if err != nil {
		return nil, err
	}
	underStock, err := simulator.Run(ctx, stock, c.Scenario, c.Related, new(atomic.Int64))
	if err != nil {
		return nil, fmt.Errorf("%s on %s: %w", stock.Name, c.Scenario.Name, err)
	}
	underOurs, err := simulator.Run(ctx, ours, seen, c.Related, new(atomic.Int64))
	if err != nil {
		return nil, fmt.Errorf("%s on %s: %w", ours.Name, c.Scenario.Name, err)
	}
	return Compare(c, underStock, underOurs), nil
}

// Compare judges two replays of a cluster.
func Compare(c *generator.Cluster, stock, ours *figures.Recorder) *Verdict {
	v := &Verdict{Cluster: c, Deployments: deployments(c, stock, ours)}
	fared := func(p pool.Pool) Pool { return Pool{p, outcome(stock.Within(p)), outcome(ours.Within(p))} }
	pools := pool.Of(c.Scenario)
	for _, p := range pools {
		v.Pools = append(v.Pools, fared(p))
	}
	for _, g := range pool.Groups(pools, c.Scenario.Pods) {
		v.Groups = append(v.Groups, fared(g.Joined()))
	}
	lose := func(rule Rule, format string, args ...any) {
		v.Losses = append(v.Losses, Loss{Rule: rule, Cause: fmt.Sprintf(format, args...)})
	}
	for _, p := range v.Groups {
		if len(p.Ours.Stranded) > len(p.Stock.Stranded) {
			pod := p.mostStranded()
			lose(Stranded, "%s: %d pods against %d, most of all %s (%s)", p, len(p.Ours.Stranded), len(p.Stock.Stranded), owner(pod), describe(c, pod))
		}
	}
	for _, d := range v.Deployments {
		allowed := max(float64(d.Stock.Most+replicaMargin), replicaShare*float64(d.Ours.Replicas))
		if float64(d.Ours.Nodes) < nodesShare*float64(d.Stock.Nodes)-rounding || float64(d.Ours.Most) > allowed+rounding {
			lose(Replicas, "%s (%s): %s, against %s", d.Name, d.Traits, d.Ours, d.Stock)
		}
	}
	for _, p := range v.Groups {
		if p.Ours.Hot5() > p.Stock.Hot5()+heatMargin+rounding {
			lose(Heat, "%s: %s, against %s", p, p.Ours.hottest(), p.Stock.hottest())
			if len(p.Ours.Stranded) < len(p.Stock.Stranded) {
				v.Losses[len(v.Losses)-1].For = "fewer stranded pods"
			}
		}
	}
	return v
}

// rounding keeps a result that is exactly at a tolerance within it.
const rounding = 1e-9

func describe(c *generator.Cluster, pod *v1.Pod) string {
	return strings.TrimSuffix(scenario.Size(pod)+", "+c.Traits[owner(pod)], ", ")
}
