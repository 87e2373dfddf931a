package usage

import (
	"cmp"
	"math"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	// leastWeight keeps what a node really uses from counting less than what is only requested.
	leastWeight = 1
	// At mostWeight the nodes use under a sixth of what is requested, and evening them further protects nothing.
	mostWeight = 6
	// steepness is the power of requests over use by which the weight rises. With use at a
	// quarter of requests, 1 is under 5 % cooler than least-used, and 1.5 is 6 to 11 %.
	steepness = 1.5
	// weightStep is the least factor by which the weight changes. Each change rebuilds Ψ's tables.
	weightStep = 1.1
)

// weighing is what the weight of use follows.
type weighing struct {
	// hottest and mean are utilisations by use, over the long run.
	hottest, mean average
	// requested is the mean utilisation by requests, as of a time.
	requested Amount
	at        stamp
	weight    float64
}

// Weight returns how many times as hot as requests use counts.
func (e *Estimates) Weight() float64 { return cmp.Or(e.weighing.weight, e.settings.Weight) }

// Reweigh gives the Weight to a Balancer that has a Policy. The planner's own measure of
// heat keeps the argument's: an eviction is not worth evening out use that is low.
func (e *Estimates) Reweigh(b *balance.Balancer) {
	for i, name := range Resources {
		b.SetWeight(Names[i], b.Weight(string(name))*e.Weight())
	}
}

// weigh lets the weight follow the cluster. The hotter resource has most say in Ψ, so at
// a fixed weight, requests far above use would leave use no say, and the other way round.
// So the weight rises where even the hottest nodes use less than the mean request, but
// the mean use never counts for more than the mean request.
func (e *Estimates) weigh(w weighing, nodes []*v1.Node, hosts map[string]*host, elapsed time.Duration) weighing {
	if !e.settings.AutoWeight || e.status.Measured == 0 {
		return w
	}
	// Adding up every pod's requests is the dearest part of a read, and they change slowly.
	if w.mean.weight == 0 || e.now.since(w.at) >= e.settleTime() {
		w.requested, w.at = e.meanRequests(nodes, hosts), e.now
	}
	w.hottest.add(e.status.Hot5, w.hottest.advance(elapsed, e.settings.HalfLife))
	w.mean.add(e.status.Mean, w.mean.advance(elapsed, e.settings.HalfLife))
	requested, hottest, mean := slices.Max(w.requested[:]), slices.Max(w.hottest.mean[:]), slices.Max(w.mean.mean[:])
	if requested == 0 || mean == 0 {
		return w
	}
	wanted := e.settings.Weight * math.Pow(max(requested/hottest, 1), steepness)
	wanted = min(wanted, requested/mean)
	wanted = min(max(wanted, leastWeight), mostWeight)
	if math.Abs(math.Log(wanted/cmp.Or(w.weight, e.settings.Weight))) > math.Log(weightStep) {
		w.weight = wanted
	}
	return w
}

// meanRequests returns requested over allocatable, as a mean of the measured nodes.
func (e *Estimates) meanRequests(nodes []*v1.Node, hosts map[string]*host) (mean Amount) {
	for _, node := range nodes {
		if !e.Measured(node.Name) {
			continue
		}
		var requests Amount
		for _, pod := range hosts[node.Name].bound {
			requests = requests.Plus(Requests(pod))
		}
		for i, has := range AmountOf(node.Status.Allocatable) {
			if has > 0 {
				mean[i] += requests[i] / has / float64(e.status.Measured)
			}
		}
	}
	return mean
}
