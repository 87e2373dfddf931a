package online

import (
	"cmp"
	"math"
	"slices"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/internal/sparse"
)

// tie is the relative difference below which two values of Ψ count as equal:
// a few hundred roundings.
const tie = 1e-13

// greedy is the paper's Gradient-Stable Greedy. It measures each machine's
// load in a unit of its own, such that the optimum is believed to have norm at
// most 1. As norms are homogeneous, changing the units is changing ε, and one
// Ψ serves for every estimate.
//
// The jobs since the units were last set form a phase. The smooth game
// inequality holds from any starting load, so if the belief is right, Ψ rises
// within a phase by no more than
//
//	R = ζ/(2 − ζ)·(α + γ/ε),  with ζ = exp(ε + δ).
//
// A greater rise refutes the belief.
type greedy struct {
	psi       gradstable.Approximation
	allowance float64 // R
	atZero    float64 // γ/ε, a bound on Ψ(0)
	proven    bool    // whether ζ < 2

	load, unit []float64
	x          []float64 // load, in units
	start      float64   // Ψ when the phase began

	gradient   []float64
	candidates []candidate
	entries    sparse.Vector
}

type candidate struct {
	index int
	slope float64 // ⟨∇Ψ, option⟩
}

// newGreedy takes Ψ at the scale ε = sharpness. Every unit starts as 0.
func newGreedy(psi gradstable.Approximation, machines int, sharpness float64) *greedy {
	guarantee := psi.Guarantee()
	g := &greedy{
		psi:      psi,
		atZero:   guarantee.Gamma / sharpness,
		load:     make([]float64, machines),
		unit:     make([]float64, machines),
		x:        make([]float64, machines),
		gradient: make([]float64, machines),
	}
	zeta := math.Exp(sharpness + guarantee.Delta)
	if g.proven = zeta < 2; !g.proven {
		// The paper's ζ still makes a fair rule for when to double.
		zeta = math.Exp(paperSharpness + paperDelta)
	}
	g.allowance = zeta / (2 - zeta) * (guarantee.Alpha + g.atZero)
	return g
}

// setUnit gives the machines from first on a new unit, and begins a phase.
func (g *greedy) setUnit(first int, unit float64) {
	for i := first; i < len(g.unit); i++ {
		g.unit[i] = unit
		g.x[i] = g.inUnits(i, g.load[i])
	}
	g.start = g.psi.Value(g.x)
}

// inUnits is infinite for any load on a machine whose unit is 0.
func (g *greedy) inUnits(machine int, amount float64) float64 {
	if amount == 0 {
		return 0
	}
	return amount / g.unit[machine]
}

// choose returns the option that leaves Ψ least, and whether taking it would
// refute the units.
//
// Ψ is convex, so Ψ(x) + ⟨∇Ψ(x), y⟩ ≤ Ψ(x + y). Options are tried in the order of
// that bound, until it rules out the rest. So the gradient breaks ties, even for
// a job too small to show in Ψ.
func (g *greedy) choose(options []Option) (choice int, refuted bool) {
	g.gradient = g.psi.Gradient(g.gradient, g.x)
	g.candidates = g.candidates[:0]
	for i, o := range options {
		g.candidates = append(g.candidates, candidate{i, g.slope(o)})
	}
	slices.SortStableFunc(g.candidates, func(a, b candidate) int { return cmp.Compare(a.slope, b.slope) })

	probe := sparse.Around(g.psi, g.x)
	now, best := probe(nil), math.Inf(1)
	choice = g.candidates[0].index
	for _, c := range g.candidates {
		toBeat := best * (1 - tie)
		if now+c.slope >= toBeat {
			break
		}
		g.entries = options[c.index].vector(g.entries)
		for i, e := range g.entries {
			g.entries[i].Amount = g.inUnits(e.Index, e.Amount)
		}
		if after := probe(g.entries); after < toBeat {
			choice, best = c.index, after
		}
	}
	return choice, best-g.start > g.allowance
}

func (g *greedy) slope(o Option) (sum float64) {
	for _, l := range o {
		y := g.inUnits(l.Machine, l.Amount)
		if math.IsInf(y, 1) {
			return y
		}
		sum += g.gradient[l.Machine] * y
	}
	return sum
}

func (g *greedy) take(o Option) {
	for _, l := range o {
		g.load[l.Machine] += l.Amount
		g.x[l.Machine] = g.inUnits(l.Machine, g.load[l.Machine])
	}
}

// doubleUntil doubles a guess until it reaches floor. A first guess is floor.
func doubleUntil(guess, floor float64) float64 {
	guess = cmp.Or(guess, floor)
	for guess < floor {
		guess *= 2
	}
	return guess
}
