package main

import (
	"context"
	"log"
	"os"

	"github.com/gradstable/gradstable/internal/whatif/note"
	"github.com/gradstable/gradstable/internal/whatif/report"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
)

// drawRepair plans the moves of a twentieth of the pods, as "make demo REPAIR=1" makes them.
func drawRepair(sc *scenario.Scenario) error {
	ctx := context.Background()
	state, err := simulator.StockState(ctx, sc)
	if err != nil {
		return err
	}
	s, err := simulator.Builtin(simulator.GradStable)
	if err != nil {
		return err
	}
	made, err := simulator.Plan(ctx, s, simulator.Planning{Thorough: true, State: state, MaxMoves: len(state.Fixed) / 20, Notes: &note.List{}})
	if err != nil {
		return err
	}
	plan := report.NewPlan(report.PlanInput{State: state}, made)
	log.Println(plan.Title(), "\n", plan.Verdict)
	return plan.WriteSVG(os.Stdout)
}
