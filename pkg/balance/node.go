package balance

// Amount is a quantity of one resource, in any unit that nodes and pods share.
type Amount struct {
	Resource string
	Value    int64
}

// Amounts lists each resource at most once. A resource that it leaves out, or
// gives a negative value, is 0.
type Amounts []Amount

// Of returns the amount of a resource.
func (a Amounts) Of(resource string) int64 {
	for i := range a {
		if a[i].Resource == resource {
			return max(a[i].Value, 0)
		}
	}
	return 0
}

// Usage is what a pod asks for, or what all the pods on a node ask for.
type Usage struct {
	// Requests decide what fits and what the limits allow.
	Requests Amounts
	// StandIns replace smaller requests in Ψ, so that pods which request nothing
	// still spread.
	StandIns Amounts
}

func (u Usage) load(resource string) int64 {
	return max(u.Requests.Of(resource), u.StandIns.Of(resource))
}

// Node is a node's capacity and use. A Balancer keeps none of its slices.
type Node struct {
	Name        string
	Allocatable Amounts
	Usage
	// Pods counts the node's pods. Of two nodes that cost the same, the one with
	// fewer ranks first.
	Pods int
	// Group names the nodes that other preferences cannot tell apart, such as
	// those of one zone. A shortlist holds the best nodes of every group.
	Group string
	// Cordoned and Tainted decide the reach of a pod that has no Reach of its own:
	// never a cordoned node, and a tainted one only if the pod is tolerant.
	Cordoned, Tainted bool
	// Traits is what a Reach judges the node by. It must be comparable, and differ
	// whenever a Reach might judge otherwise.
	Traits any
}

// Pod is a pod to place.
type Pod struct {
	Usage
	// Swings are for loads that vary, which a small node bears worse than a large
	// one. In Ψ, a swing s adds s²/allocatable to the pod's load of the resource.
	Swings Amounts
	// Tolerant says that the pod may run on tainted nodes.
	Tolerant bool
	// Reach, if set, says which nodes the pod may use, in place of Tolerant.
	Reach *Reach
	// Node names the node that the pod went to, for Observe and Recall. Room for
	// more like it is then kept only by the pods that may use that node.
	Node string
}

// Reach tells the nodes that a pod may use from the others, whatever their load.
// Its answers are cached, so pods that agree should share one Reach.
type Reach struct {
	Allows func(traits any) bool
}
