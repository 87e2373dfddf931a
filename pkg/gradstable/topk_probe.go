package gradstable

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
)

// topKProbe gives Ψ(x + y) to the digits of Value, in a time that follows the
// entries of y. All lengths are in the unit τ = λt.
//
// Adding y multiplies G (see topK) by R = Π_j (1 − p·S(x_j + y_j))/(1 − p·S(x_j)),
// so Ψ rises by exp(δ)/(pλ)·∫ G·(1 − R). R has a kink at each x_j and x_j + y_j.
// Past a kink at u it is a power series Σ r_m·z^m in z = exp(u − τ), so that
//
//	∫ G·(1 − R) = Σ over kinks u of ⟨r before u − r after u, T(u)⟩
//	T_m(u) = ∫_u^∞ G·z^m dτ
//
// T does not depend on y, and is tabulated. T_0 counts only up to a constant.
type topKProbe struct {
	topK
	x      []float64
	value  float64
	pieces []piece
	inFull sparse.Probe

	kinks           []kink
	series, moments []float64 // r and T
}

// A piece is a range of τ on which G is constant, or one panel of quadrature.
type piece struct {
	origin   float64 // the last coordinate passed
	from, to float64 // in τ, from origin
	// G is plateau times below, which is nil once it has settled at 1.
	plateau float64
	below   *seriesProduct
	atEnd   []float64 // T
}

type kink struct {
	at      float64
	isStart bool // x_j, and not x_j + y_j
}

const (
	// spareTerms let R's series converge when y has dozens of entries, which
	// slow its decay.
	spareTerms = 8
	// negligible, times p, is the size of a last term that ends R's series.
	negligible = 1e-14
	// maxMoments bounds the table to 128 MiB.
	maxMoments = 1 << 24
)

func (f topK) Probe(x []float64) sparse.Probe {
	inFull := sparse.InFull(f, x)
	below, ok := newProduct(f.p, len(x)).(*seriesProduct)
	if !ok {
		return inFull // x is no longer than the series
	}
	terms := len(below.sums) + spareTerms
	t := &topKProbe{topK: f, x: x, inFull: inFull, series: make([]float64, terms), moments: make([]float64, terms)}
	if t.cut(below); len(t.pieces)*terms > maxMoments {
		return inFull
	}
	t.tabulate()
	return t.probe
}

// cut divides the axis into pieces, as integrate does.
func (t *topKProbe) cut(below *seriesProduct) {
	sorted := slices.Sorted(slices.Values(t.x))
	t.pieces = []piece{{to: t.lambda * sorted[0], plateau: t.plateau(len(sorted))}}
	for rank, origin := range sorted {
		below.pass()
		length, curved := t.stretch(sorted, rank)
		if length == 0 {
			continue
		}
		plateau, panels := t.plateau(len(sorted)-rank-1), math.Ceil(curved)
		frozen := &seriesProduct{p: t.p, sums: slices.Clone(below.sums)}
		for panel := 0.0; panel < panels; panel++ {
			t.pieces = append(t.pieces, piece{origin: origin, from: curved * panel / panels, to: curved * (panel + 1) / panels, plateau: plateau, below: frozen})
		}
		if length > curved {
			t.pieces = append(t.pieces, piece{origin: origin, from: curved, to: length, plateau: plateau})
		}
		below.advance(math.Exp(-length))
	}
}

// tabulate finds T at the end of each piece from the top down, and Ψ(x) with it.
func (t *topKProbe) tabulate() {
	terms, length := len(t.moments), 0.0
	table := make([]float64, len(t.pieces)*terms)
	for i := len(t.pieces) - 1; i > 0; i-- {
		p := &t.pieces[i-1]
		p.atEnd = t.pieces[i].moments(table[i*terms:][:terms], t.pieces[i].from)
		length += p.to - p.from
	}
	t.value = t.inPsi(length - t.pieces[0].moments(t.moments, 0)[0])
}

// inPsi converts an area between 1 and G.
func (t *topKProbe) inPsi(area float64) float64 { return math.Exp(t.delta) * area / t.lambda / t.p }

// moments stores T at a point of the piece in dst, and returns it.
func (p *piece) moments(dst []float64, at float64) []float64 {
	if p.atEnd == nil { // G is 1 from here on
		dst[0] = p.from - at
		for m := 1; m < len(dst); m++ {
			dst[m] = 1 / float64(m)
		}
		return dst
	}
	rest := p.to - at
	copy(dst, p.atEnd)
	scaleByPowers(dst[1:], math.Exp(-rest))
	if p.below == nil {
		dst[0] += p.plateau * rest
		for m := 1; m < len(dst); m++ {
			dst[m] -= p.plateau * math.Expm1(-float64(m)*rest) / float64(m)
		}
		return dst
	}
	decay := math.Exp(-at)
	for q, node := range legendreAt {
		z := math.Exp(-rest * node)
		mass := rest * legendreWeight[q] * p.plateau * p.below.at(decay*z)
		for m := range dst {
			dst[m] += mass
			mass *= z
		}
	}
	return dst
}

// momentsAt returns T at a coordinate's value.
func (t *topKProbe) momentsAt(v float64) []float64 {
	// The first piece begins at 0, and so lies beyond no value.
	p := &t.pieces[sort.Search(len(t.pieces)-1, func(i int) bool {
		next := &t.pieces[i+1]
		return t.lambda*(v-next.origin) < next.from
	})]
	return p.moments(t.moments, t.lambda*(v-p.origin))
}

func (t *topKProbe) probe(y sparse.Vector) float64 {
	t.kinks = t.kinks[:0]
	for _, e := range y {
		t.kinks = append(t.kinks, kink{t.x[e.Index], true}, kink{t.x[e.Index] + e.Amount, false})
	}
	slices.SortStableFunc(t.kinks, func(a, b kink) int { return cmp.Compare(a.at, b.at) })

	r, area := t.series, 0.0
	clear(r)
	r[0] = 1
	for i, k := range t.kinks {
		if i > 0 {
			scaleByPowers(r[1:], math.Exp(t.lambda*(t.kinks[i-1].at-k.at)))
		}
		// R gains the factor (1 − p)/(1 − p·z) at a start, and its inverse at an end.
		previous := 0.0
		for m, moment := range t.momentsAt(k.at) {
			var change float64
			if k.isStart {
				change = t.p * (previous - r[m])
				previous = r[m] + change
			} else {
				change = t.p * (r[m] - previous) / (1 - t.p)
				previous = r[m]
			}
			r[m] += change
			area -= change * moment
		}
		if math.Abs(r[len(r)-1]) > negligible*t.p {
			return t.inFull(y)
		}
	}
	return t.value + t.inPsi(area)
}
