package simulator

import (
	v1 "k8s.io/api/core/v1"
	fwk "k8s.io/kube-scheduler/framework"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/usage"
	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/pkg/balance"
)

// expectedUse returns a node's expected utilisation of each of usage.Resources, or nil without estimates.
func expectedUse(e *usage.Estimates, node fwk.NodeInfo, pod *v1.Pod) (use []figures.BeforeAndAfter) {
	if e == nil {
		return nil
	}
	size := func(info fwk.PodInfo) balance.Usage {
		s := info.CalculateResource()
		return mirror.Usage(s.Resource, 1, s.Non0CPU, s.Non0Mem)
	}
	total := mirror.Usage(node.GetNonZeroRequested(), 0, 0, 0)
	before := usage.OfNode(e, node.Node().Name, total, node.GetPods(), size).Expected
	after := before.Plus(e.OfPod(pod, size(&framework.PodInfo{Pod: pod})).Expected)
	for i, has := range usage.AmountOf(node.Node().Status.Allocatable).AtLeast(usage.Amount{1, 1}) {
		use = append(use, figures.BeforeAndAfter{Before: before[i] / has, After: after[i] / has})
	}
	return use
}
