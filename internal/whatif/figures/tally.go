package figures

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Tally has the Figures that a Recorder has of one moment, and keeps them through moves.
// A plan may have tens of thousands, after each of which a Recorder would sort all nodes again.
type Tally struct {
	sizeOf                 func(*v1.Pod) amounts
	hasTarget              bool
	index                  map[string]int
	allocatable, requested []amounts

	// By resource, the sorted utilisations of all nodes that have it, and of those in use.
	all, inUse         [len(Resources)][]float64
	squares, used, has [len(Resources)]float64
	over90, cpuInUse   float64
	moves              int
}

// NewTally starts with the fixed pods of a state, on some of its nodes.
func NewTally(state *scenario.Scenario, nodes []*v1.Node) *Tally {
	return newTally(state, nodes, requestsOf, func(*v1.Node) amounts { return amounts{} })
}

// newTally counts each pod as some size, on top of a base for each node.
func newTally(state *scenario.Scenario, nodes []*v1.Node, sizeOf func(*v1.Pod) amounts, baseOf func(*v1.Node) amounts) *Tally {
	t := &Tally{sizeOf: sizeOf, hasTarget: state.HasTarget, index: make(map[string]int, len(nodes)), requested: make([]amounts, len(nodes))}
	for n, node := range nodes {
		t.index[node.Name] = n
		t.requested[n] = baseOf(node)
		t.allocatable = append(t.allocatable, amountsOf(node.Status.Allocatable))
	}
	for _, pod := range state.Fixed {
		if n, ok := t.index[pod.Spec.NodeName]; ok {
			t.requested[n].add(t.sizeOf(pod), +1)
		}
	}
	for n := range nodes {
		t.count(n, +1)
	}
	return t
}

func (a *amounts) add(other amounts, sign int64) {
	for i := range a {
		a[i] += sign * other[i]
	}
}

// Move takes a pod off one node, and puts its replacement on another. Either may be outside the Tally.
func (t *Tally) Move(pod, replacement *v1.Pod, from, to string) {
	if t.change(from, pod, -1) {
		t.moves++
	}
	t.change(to, replacement, +1)
}

func (t *Tally) change(node string, pod *v1.Pod, sign int64) bool {
	n, ok := t.index[node]
	if ok {
		t.count(n, -1)
		t.requested[n].add(t.sizeOf(pod), sign)
		t.count(n, +1)
	}
	return ok
}

// count adds a node to the sums and the lists, or takes it out.
func (t *Tally) count(n int, sign float64) {
	list := func(sorted []float64, u float64) []float64 {
		at, _ := slices.BinarySearch(sorted, u)
		if sign > 0 {
			return slices.Insert(sorted, at, u)
		}
		return slices.Delete(sorted, at, at+1)
	}
	requested, allocatable := t.requested[n], t.allocatable[n]
	for i := range Resources {
		if allocatable[i] <= 0 {
			continue
		}
		u := float64(requested[i]) / float64(allocatable[i])
		t.all[i] = list(t.all[i], u)
		if t.hasTarget && requested[guests] > 0 {
			t.inUse[i] = list(t.inUse[i], u)
		}
		t.squares[i] += sign * u * u
		t.used[i] += sign * float64(requested[i])
		t.has[i] += sign * float64(allocatable[i])
	}
	if isOver90(requested, allocatable) {
		t.over90 += sign
	}
	if requested[guests] > 0 {
		t.cpuInUse += sign * float64(allocatable[cpu])
	}
}

// Figures returns those of the present moment.
func (t *Tally) Figures() Figures {
	f := Figures{Over90: t.over90, Moves: t.moves}
	for i, all := range t.all {
		if len(all) == 0 {
			continue
		}
		counted := all
		if t.hasTarget {
			counted = t.inUse[i]
		}
		f.Hot5 = max(f.Hot5, hot5OfSorted(counted))
		f.Max = max(f.Max, all[len(all)-1])
		f.RMS = max(f.RMS, math.Sqrt(max(t.squares[i], 0)/float64(len(all))))
		f.Floor = max(f.Floor, t.used[i]/t.has[i])
	}
	if t.hasTarget {
		f.InUse = new(t.cpuInUse / max(t.has[cpu], 1))
	}
	return f
}

func hot5OfSorted(utilisation []float64) float64 {
	hottest := utilisation[len(utilisation)-(len(utilisation)+19)/20:]
	return floats.Sum(hottest) / float64(max(1, len(hottest)))
}

func isOver90(requested, allocatable amounts) bool {
	for i, amount := range allocatable {
		if amount > 0 && 10*requested[i] > 9*amount {
			return true
		}
	}
	return false
}
