package balance

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gradstable/gradstable/pkg/norms"
	"github.com/gradstable/gradstable/pkg/online"
)

// At the paper's sharpness and without headroom, the ranking is the paper's
// Online Vector Scheduling. Package online evaluates Ψ in full, and the
// Balancer by its trackers, so the two share nothing but the smoothing.
func TestRankingIsVectorScheduling(t *testing.T) {
	lInf := norms.Lp{P: math.Inf(1)}
	for name, inner := range map[string][]norms.Norm{
		"ℓ∞":           {lInf, lInf},
		"ℓ2 and ℓ∞":    {norms.Lp{P: 2}, lInf},
		"Top-k":        {norms.TopK{K: 3}, norms.TopK{K: 3}},
		"ordered, ℓ3":  {norms.Ordered{Weights: []float64{3, 2, 1}}, norms.Lp{P: 3}},
		"Top-k and ℓ∞": {norms.TopK{K: 2}, lInf},
	} {
		t.Run(name, func(t *testing.T) {
			c := newPaperCase(inner)
			got, estimate := c.rank(t)
			if want := c.schedule(t, estimate); !slices.Equal(got, want) {
				t.Errorf("the ranking chose\n%v\nand Vector Scheduling\n%v", got, want)
			}
			if slices.Equal(got, c.schedule(t, 1.5*estimate)) {
				t.Error("another estimate makes the same choices, so this case proves little")
			}
		})
	}
}

// paperCase is a fleet and its pods. The nodes differ, so that no choice is a
// tie, but only a little, so that loads decide and not sizes alone.
type paperCase struct {
	resources []Resource
	nodes     []Node
	pods      []Amounts
}

func newPaperCase(inner []norms.Norm) paperCase {
	var c paperCase
	for r, norm := range inner {
		c.resources = append(c.resources, Resource{Name: fmt.Sprint("resource-", r), Weight: 1 + 0.2*float64(r), Norm: func(int) norms.Norm { return norm }})
	}
	random := rand.New(rand.NewPCG(1, 0))
	draw := func(least, spread int64) (amounts Amounts) {
		for _, r := range c.resources {
			amounts = append(amounts, Amount{r.Name, least + random.Int64N(spread)})
		}
		return amounts
	}
	for i := range 8 {
		c.nodes = append(c.nodes, Node{Name: fmt.Sprint("node-", i), Allocatable: draw(1_000_000, 50_000)})
	}
	// The fleet stays so empty that the Balancer's estimate never moves.
	for range 60 {
		c.pods = append(c.pods, draw(1000, 40_000))
	}
	return c
}

func (c paperCase) rank(t *testing.T) (choices []int, estimate float64) {
	b, err := New(Policy{Resources: c.resources, Sharpness: PaperSharpness})
	if err != nil {
		t.Fatal(err)
	}
	nodes, order := slices.Clone(c.nodes), make([]int, len(c.nodes))
	for i := range order {
		order[i] = i
	}
	b.Reset(nodes)
	for i, requests := range c.pods {
		ranking, err := b.Rank(Pod{Usage: Usage{Requests: requests}})
		if err != nil {
			t.Fatal(err)
		}
		if i > 0 && b.ranking.potential.estimate != estimate {
			t.Fatalf("the estimate moved at pod %d", i)
		}
		estimate = b.ranking.potential.estimate
		ranking.Sort(order)
		best, total := &nodes[order[0]], slices.Clone(requests)
		for r := range total {
			total[r].Value += best.Requests.Of(total[r].Resource)
		}
		best.Requests = total
		b.Update(order[0], *best)
		choices = append(choices, order[0])
	}
	return choices, estimate
}

func (c paperCase) schedule(t *testing.T, estimate float64) (choices []int) {
	var inner []norms.Norm
	for _, r := range c.resources {
		norm := r.Norm(len(c.nodes))
		inner = append(inner, norms.Scaled{Factor: r.Weight / norm.Value(ones(len(c.nodes))), Norm: norm})
	}
	scheduler, err := online.NewVectorScheduler(inner, len(c.nodes), online.Config{Estimate: estimate})
	if err != nil {
		t.Fatal(err)
	}
	for _, requests := range c.pods {
		loads := make([][]float64, len(c.nodes))
		for i, node := range c.nodes {
			for _, request := range requests {
				loads[i] = append(loads[i], float64(request.Value)/float64(node.Allocatable.Of(request.Resource)))
			}
		}
		choice, err := scheduler.Assign(loads)
		if err != nil {
			t.Fatal(err)
		}
		choices = append(choices, choice)
	}
	return choices
}
