package judge

import (
	"cmp"
	"fmt"
	"slices"

	v1 "k8s.io/api/core/v1"

	"github.com/gradstable/gradstable/internal/whatif/figures"
	"github.com/gradstable/gradstable/internal/whatif/pool"
)

// Pool is how one pool fared under each scheduler.
type Pool struct {
	pool.Pool
	Stock, Ours Outcome
}

func (p Pool) String() string { return fmt.Sprintf("pool %s of %d", p.Name, len(p.Nodes)) }

// Outcome is a pool's state once every pod has arrived.
type Outcome struct {
	// Heat is hot5 for each of figures.Resources.
	Heat [len(figures.Resources)]float64
	// Floor is the pool's overall utilisation of its scarcest resource.
	Floor float64
	// Stranded are the unplaced pods that could have used the pool.
	Stranded []*v1.Pod
}

func outcome(r *figures.Recorder) Outcome {
	o := Outcome{Floor: r.Figures().Floor, Stranded: r.Unplaced()}
	for i, resource := range figures.Resources {
		var utilisation []float64
		for _, load := range r.Loads(resource) {
			utilisation = append(utilisation, load.Utilisation)
		}
		o.Heat[i] = figures.Hot5(utilisation)
	}
	return o
}

// Hot5 is the heat of the hottest resource.
func (o Outcome) Hot5() float64 { return slices.Max(o.Heat[:]) }

func (o Outcome) hottest() string {
	return fmt.Sprintf("%s %.1f %% (floor %.0f %%)", figures.Resources[slices.Index(o.Heat[:], o.Hot5())], 100*o.Hot5(), 100*o.Floor)
}

// mostStranded returns a pod of the workload that lost the most against stock.
func (p Pool) mostStranded() *v1.Pod {
	excess := map[string]int{}
	for _, pod := range p.Ours.Stranded {
		excess[owner(pod)]++
	}
	for _, pod := range p.Stock.Stranded {
		excess[owner(pod)]--
	}
	return slices.MaxFunc(p.Ours.Stranded, func(a, b *v1.Pod) int { return cmp.Compare(excess[owner(a)], excess[owner(b)]) })
}
