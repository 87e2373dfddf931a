package gradstable

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// product is Π(1 − p·s_i) over the coordinates that t has passed, where
// s_i = S(x_i, t). As t moves on, every s_i shrinks by the same factor, decay.
type product interface {
	// pass adds the next coordinate, with s = 1.
	pass()
	// advance moves t on.
	advance(decay float64)
	// at returns the product further on, and leaves t where it is.
	at(decay float64) float64
	// credit adds mass·s/(1 − p·s), with s taken further on, to each coordinate.
	credit(mass, decay float64)
	// credits returns each coordinate's total, in the order passed.
	credits() []float64
}

// newProduct returns whichever form is cheaper for dim coordinates.
func newProduct(p float64, dim int) product {
	// Term m of the series is at most dim·p^m.
	terms := math.Ceil((settled + math.Log(float64(dim))) / -math.Log(p))
	if 2*terms < float64(dim) { // on average, t has passed half of them
		return &seriesProduct{p: p, sums: make([]float64, int(terms))}
	}
	return &plainProduct{p: p, s: make([]float64, 0, dim), totals: make([]float64, dim)}
}

// plainProduct visits every factor.
type plainProduct struct {
	p         float64
	s, totals []float64
}

func (f *plainProduct) pass()                 { f.s = append(f.s, 1) }
func (f *plainProduct) advance(decay float64) { floats.Scale(decay, f.s) }
func (f *plainProduct) credits() []float64    { return f.totals }

func (f *plainProduct) at(decay float64) float64 {
	g := 1.0
	for _, s := range f.s {
		g *= 1 - f.p*s*decay
	}
	return g
}

func (f *plainProduct) credit(mass, decay float64) {
	for i, s := range f.s {
		f.totals[i] += mass * s * decay / (1 - f.p*s*decay)
	}
}

// seriesProduct expands in powers of p, so that its cost does not grow with
// the number of factors:
//
//	ln Π(1 − p·s_i) = −Σ_m (p^m/m)·Σ_i s_i^m
//	s/(1 − p·s)     = Σ_m p^(m−1)·s^m
type seriesProduct struct {
	p    float64
	sums []float64 // Σ_i s_i^m / m, for m from 1
	// For the stretch after each coordinate: its decay, and Σ mass·decay^m.
	decays  []float64
	moments [][]float64
}

func (f *seriesProduct) pass() {
	for m := range f.sums {
		f.sums[m] += 1 / float64(m+1)
	}
	f.decays, f.moments = append(f.decays, 1), append(f.moments, nil)
}

func (f *seriesProduct) advance(decay float64) {
	f.decays[len(f.decays)-1] = decay
	scaleByPowers(f.sums, decay)
}

func (f *seriesProduct) at(decay float64) float64 {
	z := f.p * decay
	return math.Exp(-z * polynomial(f.sums, z))
}

func (f *seriesProduct) credit(mass, decay float64) {
	last := len(f.moments) - 1
	if f.moments[last] == nil {
		f.moments[last] = make([]float64, len(f.sums))
	}
	for m := range f.moments[last] {
		mass *= decay
		f.moments[last][m] += mass
	}
}

// credits walks back down: a coordinate gets its own stretch, and all that the
// next one gets, decayed over that stretch.
func (f *seriesProduct) credits() []float64 {
	totals, onward := make([]float64, len(f.decays)), make([]float64, len(f.sums))
	for i := len(totals) - 1; i >= 0; i-- {
		scaleByPowers(onward, f.decays[i])
		if f.moments[i] != nil {
			floats.Add(onward, f.moments[i])
		}
		totals[i] = polynomial(onward, f.p)
	}
	return totals
}

// scaleByPowers multiplies v[m] by z^(m+1).
func scaleByPowers(v []float64, z float64) {
	power := 1.0
	for m := range v {
		power *= z
		v[m] *= power
	}
}

// polynomial returns Σ c[m]·z^m.
func polynomial(c []float64, z float64) (sum float64) {
	for m := len(c) - 1; m >= 0; m-- {
		sum = sum*z + c[m]
	}
	return sum
}
