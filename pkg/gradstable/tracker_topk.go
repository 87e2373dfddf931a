package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// topKTracker keeps ln G (see topK) on a grid, in the unit τ = λt.
//
// Raising x_j from a to b adds exp(δ)·∫ G_j(t)·(S(b, t) − S(a, t)) dt to Ψ, where
// G_j = G/(1 − p·S(a, t)) leaves out j's own factor. Expanding that quotient as
// Σ_m (p·S(a, t))^m turns the integral into look-ups that all coordinates share:
//
//	ΔΨ = exp(δ)/λ · Σ_m p^m·(exp(−m(b−a))·A_m(b) − A_m(a))
//	A_m(τ) = T_{m+1}(τ) − T_m(τ)
//	T_m(τ) = ∫_τ^∞ G(s)·exp(−m(s−τ)) ds,  T_0(τ) = −∫₀^τ G(s) ds
//
// A change costs a few passes over the grid, whose length depends on λ·limit and
// only logarithmically on the dimension.
type topKTracker struct {
	topK
	cellsPerUnit float64 // cells for each unit of x
	width        float64 // of a cell, in τ
	tail         int     // cells above a coordinate in which it still counts
	scale        float64 // exp(δ)/λ

	at     []float64 // each coordinate, in cells
	kernel []float64 // ln(1 − p·S), by cells above the coordinate
	logG   []float64
	used   int // grid points that a coordinate has ever reached; above them G is 1

	current bool
	value   float64
	g       []float64
	t, next []float64 // T_m and T_{m+1}, while the tables are built
	tables  [][]cubic // A_m in each cell
	decay   growth
}

// cubic holds a polynomial in the position within a cell, lowest power first.
type cubic [4]float64

const (
	// seriesError is the share of a marginal at which the sum over m stops.
	seriesError = 0.004
	// cellWidth makes the error of interpolating G, width²/8, about as small.
	cellWidth = 1.0 / 8
	// tailLength is the distance in τ at which 1 − G no longer counts, exp(−9).
	tailLength = 9
	// leastStep, in cells, is the step below which a marginal is taken as linear
	// because the difference of two look-ups would lose its digits.
	leastStep = 1e-5
)

func trackTopK(f topK, x []float64, limit float64) (Tracker, error) {
	if err := checkShape(f.dim, x, f.lambda*limit); err != nil {
		return nil, err
	}
	// G has a kink at each coordinate that sharpens as p nears 1.
	width := cellWidth * max(1-f.p, 0.05) * (1 - f.p/2)
	// At a blunt scale a few cells would span all loads, too few to part near ties.
	width = min(width, max(f.lambda*limit/32, 1.0/512))
	t := &topKTracker{
		topK: f, width: width, cellsPerUnit: f.lambda / width, scale: math.Exp(f.delta) / f.lambda,
		tail:  int((tailLength+math.Log1p(f.p*float64(f.dim)))/width) + 1,
		at:    make([]float64, len(x)),
		decay: growth{rate: -f.lambda},
	}
	points := int(limit*t.cellsPerUnit) + t.tail + 2
	t.logG, t.g = make([]float64, points), make([]float64, points)
	t.t, t.next = make([]float64, points), make([]float64, points)
	t.kernel = make([]float64, t.tail)
	for j := range t.kernel {
		t.kernel[j] = math.Log1p(-f.p * math.Exp(-float64(j)*width))
	}
	t.tables = make([][]cubic, int(math.Ceil(math.Log(seriesError)/math.Log(f.p))))
	for m := range t.tables {
		t.tables[m] = make([]cubic, points)
	}

	// Gathering the coordinates by grid point first makes the start O(d) plus
	// a term that does not grow with d.
	mass := make([]float64, points)
	for i, v := range x {
		t.at[i] = v * t.cellsPerUnit
		cell, part := split(t.at[i])
		mass[cell] += 1 - part
		mass[cell+1] += part
	}
	for point, m := range mass {
		if m != 0 {
			t.deposit(point, m)
		}
	}
	return t, nil
}

func split(at float64) (cell int, part float64) {
	cell = int(at)
	return cell, at - float64(cell)
}

// deposit adds to ln G the factors of mass coordinates at a grid point.
func (t *topKTracker) deposit(point int, mass float64) {
	floats.AddConst(mass*t.kernel[0], t.logG[:point])
	floats.AddScaled(t.logG[point:point+t.tail], mass, t.kernel)
	t.used = max(t.used, point+t.tail+1)
}

func (t *topKTracker) Set(i int, v float64) {
	at := v * t.cellsPerUnit
	if at == t.at[i] {
		return
	}
	cell, part := split(t.at[i])
	t.deposit(cell, part-1)
	t.deposit(cell+1, -part)
	cell, part = split(at)
	t.deposit(cell, 1-part)
	t.deposit(cell+1, part)
	t.at[i], t.current = at, false
}

// refresh rebuilds the tables, taking G as linear within each cell.
func (t *topKTracker) refresh() {
	last := t.used - 1
	g, tm, next := t.g[:t.used], t.t[:t.used], t.next[:t.used]
	for j := range g {
		g[j] = math.Exp(t.logG[j])
	}
	tm[0] = 0
	for j := range last {
		tm[j+1] = tm[j] - t.width*(g[j]+g[j+1])/2
	}
	t.value = t.scale / t.p * (float64(last)*t.width + tm[last])

	for m, table := range t.tables {
		order := float64(m + 1)
		h := order * t.width
		decay := math.Exp(-h)
		far := ((1-decay)/h - decay) / order
		near := (1-decay)/order - far
		next[last] = 1 / order
		// The derivatives T_m' = m·T_m − G give A_m's slope for Hermite interpolation.
		a1, slope1 := next[last]-tm[last], t.width*(1-float64(m)*tm[last])
		table[last] = cubic{a1, slope1}
		for j := last - 1; j >= 0; j-- {
			next[j] = near*g[j] + far*g[j+1] + decay*next[j+1]
			a0, slope0 := next[j]-tm[j], t.width*(order*next[j]-float64(m)*tm[j])
			table[j] = cubic{a0, slope0, 3*(a1-a0) - 2*slope0 - slope1, 2*(a0-a1) + slope0 + slope1}
			a1, slope1 = a0, slope0
		}
		tm, next = next, tm
	}
	t.current = true
}

// lookUp evaluates a table. Its last entry is a line, which holds from there on.
func lookUp(table []cubic, at float64) float64 {
	cell := min(int(at), len(table)-1)
	c, s := &table[cell], at-float64(cell)
	return c[0] + s*(c[1]+s*(c[2]+s*c[3]))
}

func (t *topKTracker) Value() float64 {
	if !t.current {
		t.refresh()
	}
	return t.value
}

func (t *topKTracker) Marginal(i int, step float64) float64 {
	if !t.current {
		t.refresh()
	}
	from, scale := t.at[i], t.scale
	if cells := step * t.cellsPerUnit; cells < leastStep {
		step, scale = leastStep/t.cellsPerUnit, scale*cells/leastStep
	}
	to := from + step*t.cellsPerUnit
	table := t.tables[0][:t.used]
	marginal := lookUp(table, to) - lookUp(table, from)
	if len(t.tables) > 1 {
		decay := t.p * (1 + t.decay.over(step))
		fromWeight, toWeight := 1.0, 1.0
		for _, table := range t.tables[1:] {
			fromWeight, toWeight = fromWeight*t.p, toWeight*decay
			marginal += toWeight*lookUp(table[:t.used], to) - fromWeight*lookUp(table[:t.used], from)
		}
	}
	return scale * marginal
}
