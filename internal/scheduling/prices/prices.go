// Package prices says what nodes cost. A price comes from the operator, by instance
// type, or from OpenCost, by node. A node with neither has only an estimate, which
// serves to rank nodes and is never shown as money.
package prices

import (
	"cmp"
	"strings"

	v1 "k8s.io/api/core/v1"
)

// SpotSuffix follows an instance type to name its price as a spot instance.
const SpotSuffix = "/spot"

// Table holds prices for an hour. It never changes, and a nil Table knows none.
type Table struct {
	byType, byNode map[string]float64
}

// New returns the table of some prices, each under TYPE or TYPE/spot in any letter
// case. They must be finite and not negative.
func New(byType map[string]float64) *Table {
	t := &Table{byType: make(map[string]float64, len(byType))}
	for key, price := range byType {
		t.byType[strings.ToLower(key)] = price
	}
	return t
}

// WithNodes returns a table that also knows prices by the name of a node.
func (t *Table) WithNodes(byNode map[string]float64) *Table {
	if t == nil {
		return &Table{byNode: byNode}
	}
	return &Table{byType: t.byType, byNode: byNode}
}

// Of returns a node's price. What the operator stated comes first, as it may hold a
// discount. A spot node with no price of its own has that of its instance type.
func (t *Table) Of(node *v1.Node) (perHour float64, known bool) {
	if perHour, known = t.own(node); known || t == nil {
		return perHour, known
	}
	perHour, known = t.byType[strings.ToLower(InstanceType(node))]
	return perHour, known
}

// Overstates reports whether Of gives a spot node the price of one on demand.
func (t *Table) Overstates(node *v1.Node) bool {
	_, own := t.own(node)
	_, known := t.Of(node)
	return known && !own
}

func (t *Table) own(node *v1.Node) (perHour float64, known bool) {
	if t == nil {
		return 0, false
	}
	if perHour, known = t.byType[strings.ToLower(Key(node))]; !known {
		perHour, known = t.byNode[node.Name]
	}
	return perHour, known
}

// Costs returns a positive cost for each node, by which to rank them: its price, or
// else its Estimate at the rate that the priced nodes are paid for.
func (t *Table) Costs(nodes []*v1.Node) []float64 {
	// A node that is paid for already has a price of 0. Among such nodes the
	// largest should still go first, so they count for this much of their estimate.
	const leastShare = 1e-6

	var paid, estimated float64
	for _, node := range nodes {
		if price, _ := t.Of(node); price > 0 {
			paid += price
			estimated += Estimate(node)
		}
	}
	rate := 1.0
	if paid > 0 {
		rate = paid / estimated
	}
	costs := make([]float64, len(nodes))
	for i, node := range nodes {
		switch price, known := t.Of(node); {
		case !known:
			costs[i] = rate * Estimate(node)
		case price == 0:
			costs[i] = leastShare * rate * Estimate(node)
		default:
			costs[i] = price
		}
	}
	return costs
}

// InstanceType returns a node's instance type, or "".
func InstanceType(node *v1.Node) string {
	return cmp.Or(node.Labels[v1.LabelInstanceTypeStable], node.Labels[v1.LabelInstanceType])
}

// Key returns the key under which a node's own price is stated, or "".
func Key(node *v1.Node) string {
	key := InstanceType(node)
	if key != "" && isSpot(node) {
		key += SpotSuffix
	}
	return key
}

// spotLabels are how Karpenter, EKS, GKE and AKS mark a spot node.
var spotLabels = [...]struct{ key, value string }{
	{"karpenter.sh/capacity-type", "spot"},
	{"eks.amazonaws.com/capacityType", "SPOT"},
	{"cloud.google.com/gke-spot", "true"},
	{"cloud.google.com/gke-preemptible", "true"},
	{"kubernetes.azure.com/scalesetpriority", "spot"},
	{"kubernetes.azure.com/priority", "spot"},
}

func isSpot(node *v1.Node) bool {
	for _, label := range spotLabels {
		if strings.EqualFold(node.Labels[label.key], label.value) {
			return true
		}
	}
	return false
}
