package online

import (
	"errors"
	"fmt"

	"github.com/gradstable/gradstable/pkg/internal/sparse"
)

var errNoOption = errors.New("the job has no option")

// A Load is an amount of work on one machine.
type Load struct {
	Machine int
	Amount  float64
}

// An Option is one way to process a job: a load vector, of which only the
// nonzero entries need be listed. Entries for the same machine add up. In
// routing, the machines are the edges and an option is a path.
type Option []Load

// Dense returns the option that puts amounts[i] on machine i.
func Dense(amounts ...float64) Option {
	var o Option
	for machine, amount := range amounts {
		if amount != 0 {
			o = append(o, Load{machine, amount})
		}
	}
	return o
}

func (o Option) check(machines int) error {
	for _, l := range o {
		if l.Machine < 0 || l.Machine >= machines {
			return fmt.Errorf("no machine %d: there are %d", l.Machine, machines)
		}
		if err := checkAmount(l.Amount); err != nil {
			return fmt.Errorf("machine %d: load %w", l.Machine, err)
		}
	}
	return nil
}

func checkAmount(v float64) error {
	if !(v >= 0 && v <= largest) {
		return fmt.Errorf("is %v: must be between 0 and %v", v, largest)
	}
	return nil
}

func (o Option) addTo(x []float64) []float64 {
	for _, l := range o {
		x[l.Machine] += l.Amount
	}
	return x
}

// vector returns the option with one entry for each machine. It reuses dst.
func (o Option) vector(dst sparse.Vector) sparse.Vector {
	dst = dst[:0]
	for _, l := range o {
		dst = append(dst, sparse.Entry{Index: l.Machine, Amount: l.Amount})
	}
	return sparse.Merge(dst)
}

func (o Option) dot(w []float64) (sum float64) {
	for _, l := range o {
		sum += w[l.Machine] * l.Amount
	}
	return sum
}
