package gradstable_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gradstable/gradstable/internal/paper/instances"
	"github.com/gradstable/gradstable/pkg/gradstable"
	"github.com/gradstable/gradstable/pkg/norms"
)

// flawed is a Ψ put together from parts.
type flawed struct {
	value     func(x []float64) float64
	gradient  func(dst, x []float64) []float64
	guarantee gradstable.Guarantee
}

func (f flawed) Value(x []float64) float64           { return f.value(x) }
func (f flawed) Gradient(dst, x []float64) []float64 { return f.gradient(dst, x) }
func (f flawed) Guarantee() gradstable.Guarantee     { return f.guarantee }

// curve returns the one-dimensional Ψ = f, with generous constants.
func curve(f, derivative func(float64) float64) flawed {
	return flawed{
		func(x []float64) float64 { return f(x[0]) },
		func(_, x []float64) []float64 { return []float64{derivative(x[0])} },
		gradstable.Guarantee{Alpha: 10, Gamma: 10, Delta: 10},
	}
}

func TestCheckNamesTheFlaw(t *testing.T) {
	softmax, sharper := mustNew(t, instances.LInf, 3, 1, 0.25), mustNew(t, instances.LInf, 3, 2, 0.25)
	argmax := func(_, x []float64) []float64 {
		gradient := make([]float64, len(x))
		gradient[floats.MaxIdx(x)] = 1
		return gradient
	}
	naive := func(x []float64) float64 { return math.Log(math.Exp(x[0]) + math.Exp(x[1]) + math.Exp(x[2])) }
	for _, c := range []struct {
		name, want string
		dim        int
		psi        flawed
	}{
		{"the bare norm", "stability", 3, flawed{floats.Max, argmax, softmax.Guarantee()}},
		{"twice too sharp", "stability", 3, flawed{sharper.Value, sharper.Gradient, softmax.Guarantee()}},
		{"γ understated", "sandwich", 3, flawed{softmax.Value, softmax.Gradient, gradstable.Guarantee{Alpha: 1, Gamma: 1}}},
		{"overflows", "Inf", 3, flawed{naive, softmax.Gradient, softmax.Guarantee()}},
		{"another function's gradient", "gradient", 3, flawed{softmax.Value, sharper.Gradient, softmax.Guarantee()}},
		{"below the norm", "sandwich", 1, curve(func(v float64) float64 { return v / 2 }, func(float64) float64 { return 0.5 })},
		{"dips", "monotone", 1, curve(func(v float64) float64 { return v + 5*math.Exp(-v) }, func(v float64) float64 { return 1 - 5*math.Exp(-v) })},
		{"concave", "convex", 1, curve(func(v float64) float64 { return v + math.Log1p(v) }, func(v float64) float64 { return 1 + 1/(1+v) })},
		{"superadditive", "subadditive", 1, curve(func(v float64) float64 { return 2*v - math.Log1p(v) }, func(v float64) float64 { return 2 - 1/(1+v) })},
	} {
		err := gradstable.Check(c.psi, instances.LInf, c.dim, 1, 200, 1)
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: error is %v, want one about %q", c.name, err, c.want)
		}
	}
}

func TestCheckWorksAtAnyScale(t *testing.T) {
	for _, c := range []struct{ factor, epsilon float64 }{{1, 1e-12}, {1, 1e12}, {1e-12, 1}, {1e12, 1}} {
		norm := norms.Scaled{Factor: c.factor, Norm: instances.LInf}
		right := mustNew(t, norm, 3, c.epsilon, 0.25)
		if err := gradstable.Check(right, norm, 3, c.epsilon, 200, 1); err != nil {
			t.Errorf("%+v: %v", c, err)
		}
		for want, psi := range map[string]gradstable.Approximation{
			"stability": mustNew(t, norm, 3, 2*c.epsilon, 0.25),
			"sandwich":  flawed{right.Value, right.Gradient, gradstable.Guarantee{Alpha: 1, Gamma: 1}},
		} {
			if err := gradstable.Check(psi, norm, 3, c.epsilon, 200, 1); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%+v: error is %v, want one about %s", c, err, want)
			}
		}
	}
}

func TestCheckNeedsAScaleAndATrial(t *testing.T) {
	psi := mustNew(t, instances.LInf, 1, 1, 0.25)
	if err := gradstable.Check(psi, instances.LInf, 1, 1, 1, 1); err != nil {
		t.Error(err)
	}
	for _, err := range []error{gradstable.Check(psi, instances.LInf, 1, 0, 1, 1), gradstable.Check(psi, instances.LInf, 1, 1, 0, 1)} {
		if err == nil || !strings.Contains(err.Error(), "need an approximation and a positive") {
			t.Errorf("error is %v, want one about the arguments", err)
		}
	}
}
