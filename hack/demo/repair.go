package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/gradstable/gradstable/internal/testbed/repair"
	"github.com/gradstable/gradstable/internal/testbed/replay"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

var (
	repairing   = pflag.Bool("repair", false, "watch GradStable cool a cluster that the stock scheduler has filled")
	movePercent = pflag.Int("move-percent", 5, "with --repair, the most pods to move, as a percentage")
	descheduler = pflag.String("descheduler", "", "with --repair, a descheduler binary to compare with")
	thresholds  = pflag.StringSlice("thresholds", []string{"50/70", "60/70", "60/80", "70/80"}, "the descheduler's low and target thresholds to try")
)

// deschedulerBudget is how many times GradStable's budget the descheduler may spend in all.
const deschedulerBudget = 3

func runRepair(ctx context.Context, source string) error {
	tries := make([]repair.Thresholds, len(*thresholds))
	for i, text := range *thresholds {
		if _, err := fmt.Sscanf(text, "%d/%d", &tries[i].Low, &tries[i].Target); err != nil {
			return fmt.Errorf("--thresholds %s: want two percentages, such as 50/70", text)
		}
	}
	s, err := replay.LoadScenario(source, os.Stderr)
	if err != nil {
		return err
	}
	state, err := simulator.StockState(ctx, s)
	if err != nil {
		return err
	}
	const mostPerHour = 3600 // that the scheduler accepts
	budget := min(max(len(state.Fixed)**movePercent/100, 1), mostPerHour)
	fmt.Printf("Scenario %s, as the stock scheduler places it: %d nodes, %d pods.\n", s.Name, len(state.Nodes), len(state.Fixed))
	fmt.Printf("GradStable may evict %d of them, through a real API server. A stand-in replaces each, and makes it Ready.\n\n", budget)
	site, err := repair.Start(ctx, state)
	if err != nil {
		return err
	}
	defer site.Stop()

	var ours []repair.Outcome
	fmt.Printf("moves  hot5  %-*s  last move\n", stripWidth, "nodes, hottest first")
	err = site.Rebalance(ctx, budget, func(o repair.Outcome) {
		ours = append(ours, o)
		fmt.Printf("%5d  %3.0f%%  %s  %s\n", o.Evictions, 100*o.Figures().Hot5, strip(o.Recorder), o.Last)
	})
	if err != nil {
		return err
	}
	last := ours[len(ours)-1]
	fmt.Printf("\n%d evictions took the hottest 5 %% of nodes from %.3f to %.3f. %d pods came back to their node, and %d are pending.\n",
		last.Evictions, ours[0].Figures().Hot5, last.Figures().Hot5, last.Returned, last.Pending)
	if *descheduler == "" {
		return nil
	}
	return compare(ctx, site, tries, budget, ours)
}

// compare prints a row for each of the descheduler's thresholds at GradStable's budget, and one at a larger budget.
func compare(ctx context.Context, site *repair.Site, tries []repair.Thresholds, budget int, ours []repair.Outcome) error {
	table := tabwriter.NewWriter(os.Stdout, 14, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nthresholds\tevictions\tcame back\tpending\thot5\tGradStable's evictions for that hot5")
	for _, t := range tries {
		for _, most := range []int{budget, deschedulerBudget * budget} {
			var last repair.Outcome
			if err := site.Deschedule(ctx, *descheduler, t, most, func(o repair.Outcome) { last = o }); err != nil {
				return err
			}
			hot5, needed := last.Figures().Hot5, "more than it was allowed"
			if i := slices.IndexFunc(ours, func(o repair.Outcome) bool { return o.Figures().Hot5 <= hot5 }); i >= 0 {
				needed = fmt.Sprint(ours[i].Evictions)
			}
			fmt.Fprintf(table, "%d/%d\t%d\t%d\t%d\t%.3f\t%s\n", t.Low, t.Target, last.Evictions, last.Returned, last.Pending, hot5, needed)
			if err := table.Flush(); err != nil {
				return err
			}
			if last.Evictions < most {
				break
			}
		}
	}
	return nil
}

const stripWidth = 40

// strip draws the nodes' heat as bars, from 30 % up. A bar stands for the hottest of its share of the nodes.
func strip(r *figures.Recorder) string {
	const lowest = 0.3
	bars, byNode := []rune("▁▂▃▄▅▆▇█"), map[string]float64{}
	for _, resource := range figures.Resources {
		for _, load := range r.Loads(resource) {
			byNode[load.Node] = max(byNode[load.Node], load.Utilisation)
		}
	}
	heat := []float64{0}
	for _, u := range byNode {
		heat = append(heat, u)
	}
	slices.Sort(heat)
	slices.Reverse(heat)
	var b strings.Builder
	for i := range stripWidth {
		height := (heat[i*len(byNode)/stripWidth] - lowest) / (1 - lowest)
		b.WriteRune(bars[min(max(int(height*float64(len(bars))), 0), len(bars)-1)])
	}
	return b.String()
}
