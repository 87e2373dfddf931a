package online

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/norms"
)

// VectorScheduler is the algorithm for Online Vector Scheduling. Each machine
// has r resources, and a job goes to one machine. Each resource has an inner
// norm over the machines, and the cost is the largest of those norms.
//
// It is load balancing over m·r machines in a nested norm, and its ratio is
// O(max γ + max α·log r).
type VectorScheduler struct {
	balancer            *LoadBalancer
	machines, resources int
}

// NewVectorScheduler returns the algorithm for one inner norm per resource.
func NewVectorScheduler(inner []norms.Norm, machines int, config Config) (*VectorScheduler, error) {
	if len(inner) == 0 {
		return nil, errors.New("no resources")
	}
	balancer, err := NewLoadBalancer(sideBySide(norms.Lp{P: math.Inf(1)}, inner, machines), machines*len(inner), config)
	if err != nil {
		return nil, err
	}
	return &VectorScheduler{balancer, machines, len(inner)}, nil
}

// sideBySide nests norms that each see their own block of coordinates.
func sideBySide(outer norms.Norm, inner []norms.Norm, block int) norms.Composed {
	nested := norms.Composed{Outer: outer}
	for k, norm := range inner {
		nested.Inner = append(nested.Inner, norms.Part{Norm: norm, Map: norms.Span{From: k * block, To: (k + 1) * block}})
	}
	return nested
}

// Assign schedules a job, and returns the machine chosen. On machine i the job
// would add loads[i][k] to resource k. A nil loads[i] rules that machine out.
func (s *VectorScheduler) Assign(loads [][]float64) (int, error) {
	if len(loads) != s.machines {
		return 0, fmt.Errorf("the job has loads for %d machines, want %d", len(loads), s.machines)
	}
	var options []Option
	var eligible []int
	for machine, row := range loads {
		if row == nil {
			continue
		}
		if len(row) != s.resources {
			return 0, fmt.Errorf("machine %d: has loads for %d resources, want %d", machine, len(row), s.resources)
		}
		o := make(Option, len(row))
		for k, amount := range row {
			if err := checkAmount(amount); err != nil {
				return 0, fmt.Errorf("machine %d, resource %d: load %w", machine, k, err)
			}
			o[k] = Load{k*s.machines + machine, amount}
		}
		options, eligible = append(options, o), append(eligible, machine)
	}
	choice, err := s.balancer.Assign(options)
	if err != nil {
		return 0, err
	}
	return eligible[choice], nil
}

// Loads returns the loads by resource, and then by machine.
func (s *VectorScheduler) Loads() [][]float64 {
	return slices.Collect(slices.Chunk(s.balancer.Loads(), s.machines))
}

// Cost returns the largest inner norm.
func (s *VectorScheduler) Cost() float64 { return s.balancer.Cost() }

// LowerBound returns a cost that no schedule of the jobs so far can beat.
func (s *VectorScheduler) LowerBound() float64 { return s.balancer.LowerBound() }

// CompetitiveRatio is [LoadBalancer.CompetitiveRatio] for the nested norm.
func (s *VectorScheduler) CompetitiveRatio() float64 { return s.balancer.CompetitiveRatio() }
