package figures

import (
	"fmt"

	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
)

const inUseLegend = "inUse: share of the fleet's CPU on nodes with a pod that is not their own; hot5 is of those nodes alone\n"

func (f Figures) inUseCells() []string {
	if f.InUse == nil {
		return nil
	}
	return []string{fmt.Sprintf("%.3f", *f.InUse)}
}

// requestsOf returns what a pod adds to its node.
func requestsOf(pod *v1.Pod) amounts {
	requests := amountsOf(resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{UseStatusResources: true}))
	if !mirror.BelongsToNode(pod) {
		requests[guests] = 1
	}
	return requests
}

// amongInUse replaces hot5 by that of the nodes in use, and adds their share, if the scenario has a target.
func (r *Recorder) amongInUse(f *Figures, requested []amounts) {
	if !r.scenario.HasTarget {
		return
	}
	f.Hot5 = 0
	for i := range Resources {
		loads := r.scratch[:0]
		for n, allocatable := range r.allocatable {
			if requested[n][guests] > 0 && allocatable[i] > 0 {
				loads = append(loads, float64(requested[n][i])/float64(allocatable[i]))
			}
		}
		f.Hot5 = max(f.Hot5, Hot5(loads))
	}
	var inUse, all float64
	for n, allocatable := range r.allocatable {
		if all += float64(allocatable[cpu]); requested[n][guests] > 0 {
			inUse += float64(allocatable[cpu])
		}
	}
	f.InUse = new(inUse / max(all, 1))
}

func meanInUse(samples []Figures) *float64 {
	if samples[0].InUse == nil {
		return nil
	}
	sum := 0.0
	for _, s := range samples {
		sum += *s.InUse
	}
	return new(sum / float64(len(samples)))
}
