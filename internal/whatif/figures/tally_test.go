package figures_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/generator"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

func TestATallyAgreesWithARecorderThroughMoves(t *testing.T) {
	for seed := range uint64(10) {
		generated, random := generator.New(seed).Scenario, rand.New(rand.NewPCG(seed, 1))
		state := &scenario.Scenario{Nodes: generated.Nodes, Fixed: generated.Fixed, HasTarget: seed%2 == 0}
		tally, recorder := figures.NewTally(state, state.Nodes), figures.NewRecorder(state)
		for _, pod := range state.Fixed[:min(len(state.Fixed), 50)] {
			to := state.Nodes[random.IntN(len(state.Nodes))].Name
			tally.Move(pod, pod, pod.Spec.NodeName, to)
			recorder.Move(pod, pod.Spec.NodeName, to, 0)
			got, want := tally.Figures(), recorder.Figures()
			off := math.Abs(got.Hot5-want.Hot5) + math.Abs(got.Max-want.Max) + math.Abs(got.RMS-want.RMS) + math.Abs(got.Floor-want.Floor)
			if off > 1e-9 || got.Over90 != want.Over90 || got.Moves != want.Moves || state.HasTarget && *got.InUse != *want.InUse {
				t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
			}
		}
	}
}
