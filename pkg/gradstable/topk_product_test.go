package gradstable

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
)

func TestSeriesAgreesWithPlainProduct(t *testing.T) {
	const dim = 1000
	random := rand.New(rand.NewPCG(1, 0))
	for _, p := range []float64{1e-4, 0.025, 0.5} {
		series, ok := newProduct(p, dim).(*seriesProduct)
		if !ok {
			t.Fatalf("p = %v: the series is not used", p)
		}
		plain := &plainProduct{p: p, totals: make([]float64, dim)}
		for range dim {
			series.pass()
			plain.pass()
			if random.IntN(4) == 0 {
				continue // a tie
			}
			mass, decay := random.Float64(), math.Exp(-0.1*random.ExpFloat64())
			if got, want := series.at(decay), plain.at(decay); !scalar.EqualWithinRel(got, want, 1e-11) {
				t.Fatalf("p = %v: the product is %v, want %v", p, got, want)
			}
			for _, f := range []product{series, plain} {
				f.credit(mass, decay)
				f.advance(decay * decay)
			}
		}
		if !floats.EqualApprox(series.credits(), plain.credits(), 1e-11) {
			t.Errorf("p = %v: the credits differ", p)
		}
	}
}
