// Norms simulates a scenario under the peers and under each type of norm, and
// prints a Markdown table of what every norm reads in every run.
//
//	go run ./hack/norms FOLDER
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"sync/atomic"

	"gonum.org/v1/gonum/stat"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/klog/v2"

	"github.com/gradstable/gradstable/apis/config"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
	"github.com/gradstable/gradstable/internal/whatif/schedconfig"
	"github.com/gradstable/gradstable/internal/whatif/simulator"
	"github.com/gradstable/gradstable/manifests"
	"github.com/gradstable/gradstable/pkg/balance"
)

var compared = []struct{ name, args string }{
	{"TopK 5%", `{norm: {type: TopK, k: "5%"}}`},
	{"LInf", `{norm: {type: LInf}}`},
	{"Ordered 3,2,1", `{norm: {type: Ordered, weights: [3, 2, 1]}}`},
	{"Max", `{norm: {type: Max, of: [{type: LInf}, {type: TopK, k: "20%", weight: 1.2}]}}`},
	{"Lp 2", `{norm: {type: Lp, p: 2}}`},
	{"Exponential", `{norm: {type: Orlicz, function: Exponential}}`},
	{"Huber", `{norm: {type: Orlicz, function: Huber}}`},
}

func main() {
	if err := run(klog.NewContext(context.Background(), klog.Logger{}), os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, args []string) error {
	if len(args) != 1 {
		return errors.New("usage: norms FOLDER")
	}
	sc, err := scenario.Load(args[0])
	if err != nil {
		return err
	}
	var schedulers []simulator.Scheduler
	for _, name := range []string{simulator.Stock, simulator.Tuned, simulator.LeastWorst} {
		s, err := simulator.Builtin(name)
		if err != nil {
			return err
		}
		schedulers = append(schedulers, s)
	}
	var policies []balance.Policy
	fmt.Print("| placed by |")
	for _, c := range compared {
		decoded, err := config.Decode(&runtime.Unknown{Raw: []byte(c.args)})
		if err != nil {
			return err
		}
		text := bytes.Replace(manifests.SchedulerConfig, []byte("args: {}"), []byte("args: "+c.args), 1)
		if bytes.Equal(text, manifests.SchedulerConfig) {
			return errors.New("the shipped configuration has no empty arguments to replace")
		}
		loaded, err := schedconfig.Read(bytes.NewReader(text), c.name)
		if err != nil {
			return err
		}
		policies = append(policies, decoded.Policy())
		schedulers = append(schedulers, simulator.Scheduler{Name: c.name, Config: loaded, Profile: loaded.Profiles[0].SchedulerName})
		fmt.Printf(" %s |", c.name)
	}
	fmt.Printf("\n|%s\n", strings.Repeat("---|", len(compared)+1))

	for _, s := range schedulers {
		states := map[v1.ResourceName][][]float64{}
		recorder := figures.NewRecorder(sc)
		recorder.Watch = func(resource v1.ResourceName, u []float64) {
			states[resource] = append(states[resource], slices.Clone(u))
		}
		if err := simulator.Record(ctx, s, sc, nil, new(atomic.Int64), recorder); err != nil {
			return err
		}
		fmt.Printf("| %s (%d unplaced) |", s.Name, recorder.Figures().Unplaced)
		for _, policy := range policies {
			value, err := meanObjective(policy, states, len(sc.Nodes))
			if err != nil {
				return err
			}
			fmt.Printf(" %.3f |", value)
		}
		fmt.Println()
	}
	return nil
}

// meanObjective returns the mean of the policy's objective over the states.
func meanObjective(policy balance.Policy, states map[v1.ResourceName][][]float64, nodeCount int) (float64, error) {
	const whole = 1e9 // a node's capacity; the norms see only utilisations
	b, err := balance.New(policy)
	if err != nil {
		return 0, err
	}
	objectives := make([]float64, len(states[v1.ResourceCPU]))
	for i := range objectives {
		nodes := make([]balance.Node, nodeCount)
		for resource, samples := range states {
			for n, u := range samples[i] {
				nodes[n].Allocatable = append(nodes[n].Allocatable, balance.Amount{Resource: string(resource), Value: whole})
				nodes[n].Requests = append(nodes[n].Requests, balance.Amount{Resource: string(resource), Value: int64(u * whole)})
			}
		}
		b.Reset(nodes)
		objectives[i] = b.Summary().Objective
	}
	return stat.Mean(objectives, nil), nil
}
