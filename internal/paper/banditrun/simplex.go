package banditrun

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// feasible is the violation of a row that is put down to rounding.
	feasible = 1e-9
	// leastPivot keeps the method from dividing by what is left of a zero.
	leastPivot = 1e-7
	// jitter, times the largest gain, parts the ties on which it would cycle.
	jitter = 1e-9
)

// A row is the constraint ⟨coefficients, v⟩ ≤ bound.
type row struct {
	coefficients []float64
	bound        float64
	length       float64 // of the coefficients
	limit        *limit  // what the row stands for, if it is about the norm
	tight        bool    // whether it is among the rows that fix the vertex
}

// simplex maximises ⟨gains, v⟩ over 0 ≤ v ≤ 1 and rows that may be added at any
// time, by the dual simplex method. gonum's simplex method has no bound on its
// steps, cycles on matrices of zeros and ones, and starts afresh for each row.
//
// Nothing rests on its accuracy: packing checks the vertex and the prices.
type simplex struct {
	rows   []*row
	vertex []float64
	// One row for each variable fixes the vertex. A nil one is a side of the box.
	tight  []*row
	edges  [][]float64 // edges[k] raises tight[k] by 1, and keeps the others
	prices []float64   // the dual value of each tight row

	slopes, side []float64
}

// newSimplex starts at the best corner of the box. No gain is negative.
func newSimplex(gains []float64) *simplex {
	n := len(gains)
	s := &simplex{vertex: make([]float64, n), tight: make([]*row, n), slopes: make([]float64, n), side: make([]float64, n)}
	random, largest := rand.New(rand.NewPCG(0, 0)), floats.Max(gains)
	for i, gain := range gains {
		edge := make([]float64, n)
		if edge[i] = -1; gain > 0 {
			edge[i], s.vertex[i] = 1, 1
		}
		s.edges, s.prices = append(s.edges, edge), append(s.prices, gain/largest+jitter*(1+random.Float64()))
	}
	return s
}

func (s *simplex) addRow(r *row) {
	r.length = floats.Norm(r.coefficients, 2)
	s.rows = append(s.rows, r)
}

// forget drops the oldest rows that do not fix the vertex, and that may go,
// until no more than keep are left.
func (s *simplex) forget(keep int, mayGo func(*row) bool) {
	excess := len(s.rows) - keep
	s.rows = slices.DeleteFunc(s.rows, func(r *row) bool {
		goes := excess > 0 && !r.tight && mayGo(r)
		if goes {
			excess--
		}
		return goes
	})
}

// optimize pivots until no row is violated or the work is used up.
func (s *simplex) optimize(work *effort) {
	n := len(s.vertex)
	for work.spend(n * (n + len(s.rows) + pivotWork)) {
		entering, coefficients, violation := s.mostViolated()
		if coefficients == nil || !s.pivot(entering, coefficients, violation) {
			return
		}
	}
}

// mostViolated returns the row, or the side of the box, that the vertex is
// farthest beyond.
func (s *simplex) mostViolated() (worst *row, coefficients []float64, violation float64) {
	distance := 0.0
	clear(s.side)
	if low, high := floats.MinIdx(s.vertex), floats.MaxIdx(s.vertex); -s.vertex[low] > feasible {
		s.side[low] = -1
		coefficients, violation, distance = s.side, -s.vertex[low], -s.vertex[low]
	} else if s.vertex[high]-1 > feasible {
		s.side[high] = 1
		coefficients, violation, distance = s.side, s.vertex[high]-1, s.vertex[high]-1
	}
	for _, r := range s.rows {
		if r.tight {
			continue
		}
		if v := floats.Dot(r.coefficients, s.vertex) - r.bound; v > feasible && v/r.length > distance {
			worst, coefficients, violation, distance = r, r.coefficients, v, v/r.length
		}
	}
	return worst, coefficients, violation
}

// pivot makes a violated row tight, in place of the one whose price is first to
// reach 0. It reports false if rounding has left none.
func (s *simplex) pivot(entering *row, coefficients []float64, violation float64) bool {
	leaving, price := -1, math.Inf(1)
	for k, edge := range s.edges {
		s.slopes[k] = floats.Dot(coefficients, edge)
		if s.slopes[k] > leastPivot && s.prices[k]/s.slopes[k] < price {
			leaving, price = k, s.prices[k]/s.slopes[k]
		}
	}
	if leaving < 0 {
		return false
	}
	edge := s.edges[leaving]
	floats.Scale(1/s.slopes[leaving], edge)
	for k, slope := range s.slopes {
		if k != leaving && slope != 0 {
			floats.AddScaled(s.edges[k], -slope, edge)
			s.prices[k] = max(0, s.prices[k]-price*slope)
		}
	}
	floats.AddScaled(s.vertex, -violation, edge)
	if left := s.tight[leaving]; left != nil {
		left.tight = false
	}
	if entering != nil {
		entering.tight = true
	}
	s.tight[leaving], s.prices[leaving] = entering, price
	return true
}
