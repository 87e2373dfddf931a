package moves

import (
	"cmp"
	"slices"

	"github.com/gradstable/gradstable/pkg/balance"
)

const (
	scarceRoom = "a move would take room that is kept for larger pods"

	// fullHeadroom is the number of nodes from which headroom has its full say against a
	// move. On a few nodes some size is always short of room, on the word of one pod,
	// and a node would stay hot beside an empty one.
	fullHeadroom = 100
)

// kind is the pods that are priced alike.
type kind struct {
	reach *balance.Reach
	size  string
}

func kindOf(r *resident) kind { return kind{r.Reach, r.sizeKey()} }

// affords reports whether the fall of Ψ pays for the scarce room that a move takes.
// Moves that evened out every node would otherwise leave none for a large pod.
func (c *cooling) affords(r *resident, stay, price balance.Explanation) bool {
	lost, say := price.Headroom-stay.Headroom, min(float64(c.reachOf(r))/fullHeadroom, 1)
	if c.strands(price) { // That counts at any size.
		say = 1
	}
	return say*lost < stay.Psi-price.Psi
}

// strands reports whether a price is for stranding a device: only that costs as much as a full cluster.
func (p *Planner) strands(price balance.Explanation) bool {
	return price.Headroom >= slices.MaxFunc(p.resources, func(a, b balance.Resource) int { return cmp.Compare(a.Weight, b.Weight) }).Weight
}

// reachOf counts the nodes that a pod may use, or all if that is not at hand.
func (c *cooling) reachOf(r *resident) int {
	if o := c.outlooks[r.Reach]; o != nil {
		return len(o.hosts)
	}
	return len(c.hosts)
}
