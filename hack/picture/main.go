// Command picture simulates the synthetic scenario and writes the README's
// picture of it to standard output, or with the argument "repair" that of a plan. hack/update-picture.sh runs it.
package main

import (
	"context"
	"log"
	"os"
	"sync/atomic"

	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

func main() {
	sc := scenario.Synthetic(1) // The default of the demo and of simulate.
	if len(os.Args) > 1 && os.Args[1] == "repair" {
		if err := drawRepair(sc); err != nil {
			log.Fatal(err)
		}
		return
	}
	c := report.Comparison{Input: sc.Name, Nodes: len(sc.Nodes), Pods: len(sc.Pods)}
	for _, name := range []string{simulator.Stock, simulator.Tuned, simulator.GradStable} {
		s, err := simulator.Builtin(name)
		if err != nil {
			log.Fatal(err)
		}
		recorder, err := simulator.Run(context.Background(), s, sc, nil, new(atomic.Int64))
		if err != nil {
			log.Fatal(err)
		}
		c.Runs = append(c.Runs, report.Run{Name: name, Rival: !s.UsesGradStable(), Recorder: recorder})
	}
	if err := c.WritePNG(os.Stdout); err != nil {
		log.Fatal(err)
	}
	if err := c.WriteText(os.Stderr); err != nil {
		log.Fatal(err)
	}
}
