package prices

import (
	"math"
	"strings"
	"testing"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

// node makes a node from its labels and its capacity, each as "a=b,c=d".
func node(t *testing.T, name, labelled, capacity string) *v1.Node {
	t.Helper()
	set, err := labels.ConvertSelectorToLabelsMap(strings.ReplaceAll(labelled, "TYPE", v1.LabelInstanceTypeStable))
	if err != nil {
		t.Fatal(err)
	}
	n := &v1.Node{ObjectMeta: metav1.ObjectMeta{Name: name, Labels: set}, Status: v1.NodeStatus{Capacity: v1.ResourceList{}}}
	for pair := range strings.SplitSeq(capacity, ",") {
		if name, amount, ok := strings.Cut(pair, "="); ok {
			n.Status.Capacity[v1.ResourceName(name)] = resource.MustParse(amount)
		}
	}
	return n
}

func TestOf(t *testing.T) {
	table := New(map[string]float64{"Large": 4, "large/Spot": 1, "small": 2, "reserved": 0}).WithNodes(map[string]float64{"metered": 3})
	for _, c := range []struct {
		name, labels      string
		want              float64
		known, overstated bool
	}{
		{"on demand", "TYPE=large,karpenter.sh/capacity-type=on-demand", 4, true, false},
		{"old label", "beta.kubernetes.io/instance-type=LARGE", 4, true, false},
		{"Karpenter", "TYPE=large,karpenter.sh/capacity-type=spot", 1, true, false},
		{"EKS", "TYPE=large,eks.amazonaws.com/capacityType=SPOT", 1, true, false},
		{"GKE", "TYPE=large,cloud.google.com/gke-spot=true", 1, true, false},
		{"AKS", "TYPE=large,kubernetes.azure.com/scalesetpriority=spot", 1, true, false},
		{"no spot price", "TYPE=small,cloud.google.com/gke-spot=true", 2, true, true},
		{"metered", "TYPE=small,cloud.google.com/gke-spot=true", 3, true, false},
		{"metered", "TYPE=small", 2, true, false},
		{"metered", "", 3, true, false},
		{"paid for", "TYPE=reserved", 0, true, false},
		{"unknown", "TYPE=huge", 0, false, false},
	} {
		n := node(t, c.name, c.labels, "")
		if got, known := table.Of(n); got != c.want || known != c.known || table.Overstates(n) != c.overstated {
			t.Errorf("%s with %s: got %v, known %v, overstated %v", c.name, c.labels, got, known, table.Overstates(n))
		}
		if _, known := (*Table)(nil).Of(n); known {
			t.Errorf("%s: no table knows a price", c.name)
		}
	}
}

func TestEstimateRisesWithResources(t *testing.T) {
	last := 0.0
	for _, capacity := range []string{
		"",
		"cpu=8,memory=32Gi,nvidia.com/gpu=0,hugepages-2Mi=1Gi,pods=110",
		"cpu=8,memory=32Gi,devices.kubevirt.io/kvm=1k",
		"cpu=8,memory=64Gi",
		"cpu=16,memory=64Gi",
		"cpu=4,memory=16Gi,nvidia.com/gpu=1,nvidia.com/gpumem=16000",
		"cpu=4,memory=16Gi,aws.amazon.com/neuron=2",
		"cpu=4,memory=16Gi,google.com/tpu=4",
	} {
		got := Estimate(node(t, "n", "", capacity))
		if got <= last {
			t.Errorf("%q is worth %v, and the node before it %v", capacity, got, last)
		}
		last = got
	}
}

func TestCostsPutEstimatesOnTheScaleOfPrices(t *testing.T) {
	nodes := []*v1.Node{
		node(t, "priced", "TYPE=a", "cpu=8,memory=32Gi"),
		node(t, "twice as large", "", "cpu=16,memory=64Gi"),
		node(t, "paid for", "TYPE=b", "cpu=16,memory=64Gi"),
		node(t, "blank", "", ""),
	}
	costs := New(map[string]float64{"a": 0.4, "b": 0}).Costs(nodes)
	if costs[0] != 0.4 || math.Abs(costs[1]-0.8) > 1e-9 || costs[2] <= 0 || costs[3] <= costs[2] {
		t.Errorf("got %v", costs)
	}
	for i, cost := range (*Table)(nil).Costs(nodes) {
		if cost != Estimate(nodes[i]) {
			t.Errorf("with no table, %s costs %v", nodes[i].Name, cost)
		}
	}
}
