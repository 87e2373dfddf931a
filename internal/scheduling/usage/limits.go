package usage

import (
	"math"

	v1 "k8s.io/api/core/v1"
)

// limitsOf returns the most that a running pod can use, which is infinite for a
// resource that one of its containers may use without limit.
func limitsOf(pod *v1.Pod) Amount {
	var sum Amount
	for i := range pod.Spec.Containers {
		sum = sum.Plus(limitsIn(pod.Spec.Containers[i].Resources.Limits))
	}
	for i := range pod.Spec.InitContainers {
		if c := &pod.Spec.InitContainers[i]; c.RestartPolicy != nil && *c.RestartPolicy == v1.ContainerRestartPolicyAlways {
			sum = sum.Plus(limitsIn(c.Resources.Limits))
		}
	}
	if pod.Spec.Resources != nil {
		sum = sum.atMost(limitsIn(pod.Spec.Resources.Limits))
	}
	if pod.Spec.Overhead != nil {
		sum = sum.Plus(AmountOf(pod.Spec.Overhead))
	}
	return sum
}

// limitsIn takes a limit of 0 for none, as the kubelet does.
func limitsIn(list v1.ResourceList) Amount {
	limits := AmountOf(list)
	for i, limit := range limits {
		if limit <= 0 {
			limits[i] = math.Inf(1)
		}
	}
	return limits
}

// within returns the load of a pod that has some limits. A workload's past may be from
// before they were lowered, and its swings then shrink with its mean.
func (l Load) within(limits Amount) Load {
	for i, limit := range limits {
		if l.Expected[i] > limit {
			shrunk := limit / l.Expected[i]
			l.Expected[i], l.Variance[i] = limit, l.Variance[i]*shrunk*shrunk
		}
	}
	return l
}
