package balance

import (
	"fmt"
	"slices"
	"strconv"
)

// The limits, by their names in the plugin's arguments.
const (
	maxUtilization = "maxUtilization"
	maxNorm        = "maxNorm"
)

// rounding is the slack of each comparison, so that a node may end exactly at a limit.
const rounding = 1e-12

// Limits checks placements against the policy's limits, for the cluster as it was
// when the Limits were taken. It never changes, and is safe for concurrent use.
type Limits struct {
	rows      []int32
	resources []limited
}

type limited struct {
	Resource
	allocatable []int64
	// For MaxNorm only:
	requested []int64
	gauge     gauge
	probe     probe

	overUtilization, overNorm, tooLarge *Violation
}

// Violation is a limit that a placement would break.
type Violation struct {
	Resource string
	// Limit is "maxUtilization" or "maxNorm".
	Limit string
	// Reason is the same for every node that breaks this limit.
	Reason string
	// Hopeless says that the pod would break the limit on this node even alone.
	Hopeless bool
}

// Limits returns the limits for the nodes as they are now, or nil if the policy sets none.
func (b *Balancer) Limits() *Limits {
	if b.limits != nil {
		return b.limits
	}
	var resources []limited
	for c, resource := range b.policy.Resources {
		col := &b.fleet.columns[c]
		if resource.MaxUtilization == 0 && resource.MaxNorm == 0 || col.holders == 0 {
			continue
		}
		l := limited{Resource: resource, allocatable: col.allocatable}
		l.overUtilization = &Violation{Resource: l.Name, Limit: maxUtilization,
			Reason: fmt.Sprintf("node(s) would exceed maxUtilization %s of %s", percent(l.MaxUtilization), l.Name)}
		l.tooLarge = &Violation{Resource: l.Name, Limit: maxUtilization, Reason: l.overUtilization.Reason, Hopeless: true}
		if l.MaxNorm > 0 {
			l.overNorm = &Violation{Resource: l.Name, Limit: maxNorm,
				Reason: fmt.Sprintf("node(s) would raise the cluster's %s norm above maxNorm %s", l.Name, percent(l.MaxNorm))}
			l.requested, l.gauge = slices.Clone(col.requested), b.whole.loadOf(col).gauge
			l.probe = newProbe(l.gauge, col.utilization(), l.MaxNorm)
		}
		resources = append(resources, l)
	}
	if resources != nil {
		b.limits = &Limits{rows: b.fleet.rows, resources: resources}
	}
	return b.limits
}

func (p *potential) loadOf(c *column) *load {
	return &p.loads[slices.IndexFunc(p.loads, func(l load) bool { return l.column == c })]
}

func percent(fraction float64) string {
	return strconv.FormatFloat(100*fraction, 'g', 6, 64) + "%"
}

// Check returns the first limit that pod would break on a node, or nil. Requested
// is what the node's pods request: preemption asks with some of them removed.
//
// A limit never rejects a pod that does not request the resource, and MaxNorm
// never rejects a placement that does not raise the norm.
func (l *Limits) Check(pod Pod, node int, requested Amounts) *Violation {
	row := l.rows[node]
	for i := range l.resources {
		r := &l.resources[i]
		request, has := float64(pod.Requests.Of(r.Name)), float64(r.allocatable[row])
		if r.Overcommitted {
			request = float64(pod.load(r.Name))
		}
		if request == 0 || has == 0 {
			continue
		}
		before := float64(requested.Of(r.Name)) / has
		after := before + request/has
		if r.MaxUtilization > 0 && after > r.MaxUtilization+rounding {
			if request/has > r.MaxUtilization+rounding {
				return r.tooLarge
			}
			return r.overUtilization
		}
		if r.MaxNorm > 0 {
			taken := float64(r.requested[row]) / has
			if r.probe(taken, after) > max(r.MaxNorm, r.probe(taken, before))+rounding {
				return r.overNorm
			}
		}
	}
	return nil
}

// With returns the limits for a cluster in which the pods of some nodes request
// other amounts.
func (l *Limits) With(requested map[int]Amounts) *Limits {
	changed := &Limits{rows: l.rows, resources: slices.Clone(l.resources)}
	for i := range changed.resources {
		r := &changed.resources[i]
		if r.MaxNorm == 0 {
			continue
		}
		r.requested = slices.Clone(r.requested)
		for node, amounts := range requested {
			r.requested[l.rows[node]] = amounts.Of(r.Name)
		}
		col := column{allocatable: r.allocatable, requested: r.requested}
		r.probe = newProbe(r.gauge, col.utilization(), r.MaxNorm)
	}
	return changed
}
