package main

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/gradstable/gradstable/internal/whatif/judge"
)

var rules = [...]judge.Rule{judge.Stranded, judge.Replicas, judge.Heat}

// tally counts clusters.
type tally struct {
	all, passed int
	traded      int // have no loss but heat that bought something
	lost        [len(rules)]int
}

func (t *tally) add(v *judge.Verdict) {
	if t.all++; len(v.Losses) == 0 {
		t.passed++
	} else if !slices.ContainsFunc(v.Losses, func(l judge.Loss) bool { return l.For == "" }) {
		t.traded++
	}
	for i, rule := range rules {
		if slices.ContainsFunc(v.Losses, func(l judge.Loss) bool { return l.Rule == rule }) {
			t.lost[i]++
		}
	}
}

func (t tally) String() string {
	text := fmt.Sprintf("%d of %d clusters pass (%.1f %%), and %d more lose only heat that bought something. Clusters that lose by each rule:", t.passed, t.all, 100*float64(t.passed)/float64(t.all), t.traded)
	for i, rule := range rules {
		text += fmt.Sprintf(" %s %d,", rule, t.lost[i])
	}
	return strings.TrimSuffix(text, ",") + "."
}

func losses(v *judge.Verdict) string {
	var b strings.Builder
	for _, loss := range v.Losses {
		fmt.Fprintf(&b, "%s: %s\n", v.Cluster.Scenario.Name, loss)
	}
	return b.String()
}

func detail(v *judge.Verdict) string {
	s := v.Cluster.Scenario
	pools := []string{"pool\tnodes\tallocatable\ttainted\tcpu\tmemory\tdisk\tfloor\tstranded"}
	for _, p := range v.Pools {
		var allocatable []string
		for name, q := range p.Nodes[0].Status.Allocatable {
			allocatable = append(allocatable, fmt.Sprintf("%s=%s", name, &q))
		}
		slices.Sort(allocatable)
		taints := map[string]int{}
		for _, node := range p.Nodes {
			for _, taint := range node.Spec.Taints {
				taints[taint.Key]++
			}
		}
		row := fmt.Sprintf("%s\t%d\t%s\t%s", p.Name, len(p.Nodes), strings.Join(allocatable, " "), strings.Trim(strings.TrimPrefix(fmt.Sprint(taints), "map"), "[]"))
		for i := range p.Stock.Heat {
			row += fmt.Sprintf("\t%.0f → %.0f", 100*p.Stock.Heat[i], 100*p.Ours.Heat[i])
		}
		pools = append(pools, row+fmt.Sprintf("\t%.0f → %.0f\t%d → %d", 100*p.Stock.Floor, 100*p.Ours.Floor, len(p.Stock.Stranded), len(p.Ours.Stranded)))
	}
	deployments := []string{"deployment\treplicas\tnodes\tmost on one\tpods"}
	for _, d := range v.Deployments {
		deployments = append(deployments, fmt.Sprintf("%s\t%d → %d\t%d → %d\t%d → %d\t%s",
			d.Name, d.Stock.Replicas, d.Ours.Replicas, d.Stock.Nodes, d.Ours.Nodes, d.Stock.Most, d.Ours.Most, d.Traits))
	}
	return fmt.Sprintf("%s: %d nodes, %d pods running, %d to place. Cells are stock → ours; heat is hot5 in %%.\n\n%s\n%s\n",
		s.Name, len(s.Nodes), len(s.Fixed), len(s.Pods), table(pools), table(deployments))
}

func table(rows []string) string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	// Writing to a Builder cannot fail.
	_, _ = fmt.Fprintln(w, strings.Join(rows, "\n"))
	_ = w.Flush()
	return b.String()
}
