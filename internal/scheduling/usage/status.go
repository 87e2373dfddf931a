package usage

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	v1 "k8s.io/api/core/v1"
)

// Status says how much of the cluster is measured, and what was found.
type Status struct {
	// Measured nodes have a believable reading that is not late. Unmeasured ones
	// count as at least what their pods request.
	Measured, Unmeasured int
	// Settled nodes are the measured ones whose use is fit to move pods by.
	Settled int
	// Stalled nodes count as hotter for their pressure.
	Stalled int
	// Pods have a reading that is not late.
	Pods int
	// Workloads have an estimate.
	Workloads int
	// Refused counts the last readings that were incomplete, negative or too large.
	Refused int
	// Hot5 is used over allocatable on the hottest 5 % of the measured nodes, and
	// Mean on all of them, by the last readings.
	Hot5, Mean Amount
}

// Status returns the state after the last Observe.
func (e *Estimates) Status() Status {
	if e == nil {
		return Status{}
	}
	return e.status
}

// summarize keeps the earlier heat if no node was read.
func (e *Estimates) summarize(nodes []*v1.Node, readings Readings, earlier Status) {
	var heat [len(Resources)][]float64
	for _, node := range nodes {
		if !e.Measured(node.Name) {
			continue
		}
		e.status.Measured++
		if e.Settled(node.Name) {
			e.status.Settled++
		}
		if e.Strain(node.Name) != (Amount{}) {
			e.status.Stalled++
		}
		if r, ok := readings.Nodes[node.Name]; ok && r.believable(capacityOf(node)) {
			for i, has := range AmountOf(node.Status.Allocatable) {
				if has > 0 {
					heat[i] = append(heat[i], r.Use[i]/has)
				}
			}
		}
	}
	e.status.Unmeasured, e.status.Workloads = len(nodes)-e.status.Measured, len(e.workloads)
	e.status.Hot5, e.status.Mean = earlier.Hot5, earlier.Mean
	for i, u := range heat {
		if slices.Sort(u); len(u) > 0 {
			e.status.Hot5[i], e.status.Mean[i] = mean(u[len(u)-(len(u)+19)/20:]), mean(u)
		}
	}
}

func mean(x []float64) float64 { return floats.Sum(x) / float64(len(x)) }
