package usage

import (
	"math"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/pkg/balance"
)

// caution prices the swings of use. Ψ grows like exp(ε·u) in a node's utilisation u,
// and for a u that swings with variance σ², the mean of that is exp(ε·(ū + ε·σ²/2)).
// So a node counts as hotter than its mean by σ² times half the default sharpness.
const caution = 8

// Load is the use of a pod or of a node.
type Load struct {
	Expected, Variance Amount
}

// estimate is what one pod counts as.
type estimate struct {
	pod, workload key
	Load                 // of its workload
	recent        Amount // its own, or else as expected
}

func (e *Estimates) estimate(pod *v1.Pod, requests func(*v1.Pod) Amount) (out estimate) {
	out.pod = podKey(pod)
	r, seen := e.pods[out.pod]
	if !seen {
		r.workload, r.limits = workloadKey(pod), limitsOf(pod)
	}
	out.workload = r.workload
	if w, known := e.workloads[r.workload]; known {
		out.Load = e.loadOf(&w).within(r.limits)
	} else {
		out.Expected = requests(pod).atMost(r.limits)
	}
	out.recent = out.Expected
	if e.current(r.meter) {
		out.recent = r.recent.mean.atMost(r.limits)
	}
	return out
}

// OfPod returns what a pod would add to a node. One with no past counts as its size.
func (e *Estimates) OfPod(pod *v1.Pod, size balance.Usage) Load {
	own := e.estimate(pod, func(*v1.Pod) Amount { return requested(size) })
	return Load{own.Expected.AtLeast(own.recent), own.Variance}
}

// NodeLoad is the use of a node.
type NodeLoad struct {
	Load
	// usual is Expected by the workloads alone. Expected is more while the pods use more.
	usual Amount
	// strain is the utilisation that pressure adds.
	strain Amount
	pods   key // as in the tally
}

// tally adds up the estimates of a node's pods.
type tally struct {
	Load
	recent Amount
	pods   key // the sum of their keys, which tells one set of pods from another
}

func tallyOf[P any](pods []P, estimate func(P) estimate) (t tally) {
	var buffer [128]key // Few nodes have more pods.
	workloads := buffer[:0]
	for _, pod := range pods {
		own := estimate(pod)
		// Replicas rise and fall together, so n of them have n² times the variance.
		siblings := 0
		for _, other := range workloads {
			if other == own.workload {
				siblings++
			}
		}
		workloads = append(workloads, own.workload)
		t.Expected, t.recent, t.pods = t.Expected.Plus(own.Expected), t.recent.Plus(own.recent), t.pods+own.pod
		t.Variance = t.Variance.Plus(own.Variance.Times(float64(2*siblings + 1)))
	}
	return t
}

// OfNode returns the use to expect of a node with some pods, whose sizes add up to total.
func OfNode[P interface{ GetPod() *v1.Pod }](e *Estimates, node string, total balance.Usage, pods []P, size func(P) balance.Usage) NodeLoad {
	return e.load(node, total, tallyOf(pods, func(pod P) estimate {
		return e.estimate(pod.GetPod(), func(*v1.Pod) Amount { return requested(size(pod)) })
	}))
}

// Renew is OfNode for the pods that an earlier load was taken of, if those are the
// pods that Observe found on the node. It visits none of them.
func (e *Estimates) Renew(node string, total balance.Usage, earlier NodeLoad) (NodeLoad, bool) {
	t, ok := e.tallies[node]
	return e.load(node, total, t), ok && t.pods == earlier.pods
}

func (e *Estimates) load(node string, total balance.Usage, t tally) NodeLoad {
	n := e.nodes[node]
	beyond := n.beyond()
	usual := t.Expected.Plus(beyond)
	if !e.current(n.meter) {
		usual = usual.AtLeast(requested(total))
	}
	return NodeLoad{Load: Load{usual.AtLeast(t.recent.Plus(beyond)), t.Variance}, usual: usual, strain: n.strain(), pods: t.pods}
}

func requested(size balance.Usage) (a Amount) {
	for i, name := range Resources {
		a[i] = float64(max(size.Requests.Of(string(name)), size.StandIns.Of(string(name))))
	}
	return a
}

// AddTo gives a node the resources of Names. Use goes in as stand-ins, which count
// in Ψ alone, and never decide what fits.
func (l NodeLoad) AddTo(node *balance.Node) {
	for i, name := range Resources {
		if has := node.Allocatable.Of(string(name)); has > 0 {
			cautious := max(l.usual[i]+caution*l.Variance[i]/float64(has), l.Expected[i])
			node.Allocatable = append(node.Allocatable, balance.Amount{Resource: Names[i], Value: has})
			node.StandIns = append(node.StandIns, amount(i, cautious+l.strain[i]*float64(has)))
		}
	}
}

// AddTo gives a pod its load of the resources of Names.
func (l Load) AddTo(pod *balance.Pod) {
	pod.StandIns = slices.Clip(pod.StandIns)
	for i := range Resources {
		pod.StandIns = append(pod.StandIns, amount(i, max(l.Expected[i], 1)))
		pod.Swings = append(pod.Swings, amount(i, math.Sqrt(caution*l.Variance[i])))
	}
}

func amount(resource int, value float64) balance.Amount {
	return balance.Amount{Resource: Names[resource], Value: int64(min(value, 1<<62))}
}
