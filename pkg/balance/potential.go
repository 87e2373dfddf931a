package balance

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

const (
	// leastEstimate is the floor of OPT̂. Without it, the first pods of an empty
	// cluster would make Ψ arbitrarily steep.
	leastEstimate = 0.3
	// estimateStep is the factor by which OPT̂ moves. Each move rebuilds the tables.
	estimateStep = 1.1
	// ceiling, in multiples of OPT̂, is where the tables end. A node above it is
	// priced at the ceiling, and dearer in proportion to its excess. That is at least
	// 150 %, which only stand-ins or a broken node reach.
	ceiling = 5.0
	// practicalDelta is δ above the paper's sharpness. Top-k's gradient falls like
	// exp(−δ·rank/k), so only a δ near 1 looks at about k nodes.
	practicalDelta = 0.9
	// paperDelta is δ in the paper's proof.
	paperDelta = 0.25
)

// potential is Ψ: the softmax of one term for each part of each resource's gauge.
type potential struct {
	nodes     int
	sharpness float64
	heaviest  float64 // the largest weight of a resource that some node has
	loads     []load
	terms     []term

	estimate float64 // OPT̂; 0 until the terms are built
	inner    float64 // the scale of the terms, for a utilisation
	outer    float64 // the scale of the softmax
	level    float64 // the softmax's value

	shares []float64 // scratch
}

// load is one resource's utilisation, stand-ins included.
type load struct {
	*column
	index      int // in potential.loads
	weight     float64
	gauge      gauge
	coordinate []int32   // by row; -1 for a node without the resource
	used       []float64 // by coordinate, as is the next
	perUnit    []float64 // 1/allocatable
	sum        float64   // of used; NaN when that has changed
	coolest    int32     // a coordinate; out of date along with sum
	swing      float64   // of the pod that is being ranked
}

// term reads gain·(tracker.Value() − origin).
type term struct {
	*load
	tracker      gradstable.Tracker
	limit        float64 // the ceiling, as a utilisation
	gain, origin float64
	reading      float64 // what the term reads when every node is full
	share        float64 // how much this term matters now
	slope        float64 // the gradient of a node at the mean
	levelsOff    bool    // the gradient is the same for all of the hottest nodes
	risingFrom   float64 // the utilisation from which stillRising applies; +Inf unless the gradient levels off
}

func newPotential(policy Policy, f *fleet) *potential {
	p := &potential{sharpness: policy.Sharpness, nodes: len(f.nodes)}
	for c, resource := range policy.Resources {
		col := &f.columns[c]
		if col.holders == 0 {
			continue
		}
		p.heaviest = max(p.heaviest, resource.Weight)
		l := load{
			column: col, index: len(p.loads), weight: resource.Weight, gauge: newGauge(resource.Norm(col.holders), col.holders),
			coordinate: make([]int32, len(f.nodes)),
			used:       make([]float64, 0, col.holders), perUnit: make([]float64, 0, col.holders),
		}
		for row, has := range col.allocatable {
			l.coordinate[row] = -1
			if has > 0 {
				l.coordinate[row] = int32(len(l.used))
				l.used = append(l.used, float64(col.loaded[row]))
				l.perUnit = append(l.perUnit, 1/float64(has))
			}
		}
		l.sum = math.NaN()
		p.loads = append(p.loads, l)
	}
	p.heaviest = cmp.Or(p.heaviest, 1)
	return p
}

func (l *load) at(coordinate int32) float64 { return l.used[coordinate] * l.perUnit[coordinate] }

func (p *potential) setSwings(swings Amounts) {
	for i := range p.loads {
		p.loads[i].swing = float64(swings.Of(p.loads[i].name))
	}
}

// step returns the utilisation that an amount adds, with the swing of the pod that is being ranked.
func (l *load) step(coordinate int32, amount float64) float64 {
	perUnit := l.perUnit[coordinate]
	return (amount + l.swing*l.swing*perUnit) * perUnit
}

// update reads a row of the fleet again.
func (p *potential) update(row int) {
	for i := range p.loads {
		l := &p.loads[i]
		if c := l.coordinate[row]; c >= 0 {
			l.used[c] = float64(l.loaded[row])
			l.sum = math.NaN()
		}
	}
	for i := range p.terms {
		t := &p.terms[i]
		if c := t.coordinate[row]; c >= 0 {
			t.tracker.Set(int(c), min(t.at(c), t.limit))
		}
	}
}

// mean returns the busiest resource's mean utilisation, times its weight.
func (p *potential) mean() (mean float64) {
	for i := range p.loads {
		l := &p.loads[i]
		if math.IsNaN(l.sum) {
			l.survey()
		}
		// One node that claims to be a million times full must not blunt Ψ for all.
		mean = max(mean, l.weight*min(l.sum/l.total, ceiling))
	}
	return mean
}

func (l *load) survey() {
	l.sum = floats.Sum(l.used)
	least := math.Inf(1)
	for c, used := range l.used {
		if utilization := used * l.perUnit[c]; utilization < least {
			l.coolest, least = int32(c), utilization
		}
	}
}

// currentEstimate returns OPT̂: the mean, rounded up to a step. It depends on the
// present loads alone, so a restarted scheduler and an explanation see the same Ψ.
func (p *potential) currentEstimate() float64 {
	floor := leastEstimate * p.heaviest
	return floor * math.Pow(estimateStep, math.Ceil(math.Log(max(p.mean()/floor, 1))/math.Log(estimateStep)))
}

// refresh brings the scale and the terms' shares up to date.
func (p *potential) refresh() error {
	if estimate := p.currentEstimate(); estimate != p.estimate {
		if err := p.rescale(estimate); err != nil {
			return err
		}
	}
	p.share()
	return nil
}

// rescale builds the terms for a new OPT̂.
//
// At the paper's sharpness they are composed as in its theorem. Above it no bound
// applies, and each term is calibrated to read u when every node is at u.
// Otherwise Top-k, whose smoothing overshoots by a factor of about 3, would always
// outweigh a resource under ℓ∞.
func (p *potential) rescale(estimate float64) error {
	paper := p.sharpness <= PaperSharpness
	epsilon, delta := p.sharpness/estimate, practicalDelta
	inner := epsilon
	if paper {
		inner, delta = epsilon/2, paperDelta
	}
	var terms []term
	alpha := 1.0
	for i := range p.loads {
		l := &p.loads[i]
		limit := ceiling * estimate / l.weight
		x := make([]float64, l.holders)
		for c := range x {
			x[c] = min(l.at(int32(c)), limit)
		}
		for _, part := range l.gauge {
			t := term{load: l, limit: limit, gain: l.weight * part.factor(), reading: l.weight * part.weight, risingFrom: math.Inf(1)}
			if orlicz, ok := part.norm.(norms.Orlicz); ok && !paper {
				t.tracker = trackOrlicz(orlicz, x, 1/(inner*l.weight*part.weight))
				terms = append(terms, t)
				continue
			}
			norm := part.norm
			if top, ok := norm.(norms.TopK); ok && top.K == 1 && !paper {
				norm = norms.Lp{P: math.Inf(1)} // the same norm, with a tighter smoothing
			}
			switch norm.(type) {
			case norms.TopK, norms.Ordered:
				t.levelsOff = true
			}
			psi, err := gradstable.New(norm, len(x), inner*t.gain, delta)
			if err != nil {
				return err
			}
			if t.tracker, err = gradstable.Track(psi, x, limit); err != nil {
				return err
			}
			if !paper {
				origin := make([]float64, len(x))
				t.origin = psi.Value(origin)
				t.gain = t.reading / floats.Sum(psi.Gradient(nil, origin))
			}
			alpha = max(alpha, psi.Guarantee().Alpha)
			terms = append(terms, t)
		}
	}
	p.terms, p.estimate, p.inner, p.outer = terms, estimate, inner, epsilon
	if paper {
		p.outer = epsilon / (2 * alpha)
	}
	return nil
}
