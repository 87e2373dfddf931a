package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gradstable/gradstable/internal/testbed/replay"
	"github.com/gradstable/gradstable/internal/version"
	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// A plan says how to replay scenarios.
type plan struct {
	schedulers []string
	rounds     int
	services   bool
	mix        string
}

// load reads a scenario, and varies it as planned.
func (p plan) load(source string) (*scenario.Scenario, error) {
	s, err := replay.LoadScenario(source, os.Stderr)
	if err != nil {
		return nil, err
	}
	if p.services {
		s = s.WithServices()
	}
	if p.mix == "" {
		return s, nil
	}
	return s.WithMix(p.mix)
}

func (p plan) run(ctx context.Context, sources []string, results string) (err error) {
	if p.rounds < 1 {
		return fmt.Errorf("--rounds is %d, and must be at least 1", p.rounds)
	}
	contenders, err := replay.Contenders(p.schedulers)
	if err != nil {
		return err
	}
	// All input is read first, so that a mistake does not surface an hour in.
	scenarios := make([]*scenario.Scenario, len(sources))
	for i, source := range sources {
		if scenarios[i], err = p.load(source); err != nil {
			return err
		}
	}
	file, err := openRecords(results)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()

	// Rounds are outermost, so that a benchmark cut short covers every scenario.
	for round := range p.rounds {
		for _, s := range scenarios {
			r := record{Scenario: s.Name, Services: p.services, Mix: p.mix, Round: time.Now().UTC(), Version: version.String()}
			fmt.Fprintf(os.Stderr, "Round %d of %d, %s\n", round+1, p.rounds, r.workload())
			for i := range contenders {
				// The order turns, so that a drifting machine favours nobody.
				contender := contenders[(i+round)%len(contenders)]
				r.Scheduler = contender.Name
				if r.Result, err = measure(ctx, s, contender); err != nil {
					return fmt.Errorf("%s on %s: %w", contender.Name, r.workload(), err)
				}
				if err := appendRecord(file, r); err != nil {
					return err
				}
				fmt.Fprintf(os.Stderr, "  %-12s hot5 %.3f, %d unplaced, %.2f ms of CPU a pod, %.0f MiB, %.0f s\n",
					r.Scheduler, r.Hot5, r.Unplaced, r.CPUPerPod, r.PeakMemory, r.Seconds)
			}
		}
	}
	return nil
}

func measure(ctx context.Context, s *scenario.Scenario, contender replay.Contender) (replay.Result, error) {
	r, err := replay.Start(ctx, s, contender)
	if err != nil {
		return replay.Result{}, err
	}
	defer r.Stop()
	return r.Run(ctx, replay.ShowProgress(os.Stderr, contender.Name, len(s.Pods)))
}
