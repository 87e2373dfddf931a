// Package generator makes up clusters as platform teams run them: node pools of
// different shapes, taints, zones, DaemonSets, pods that already run, and pending
// Deployments with the common constraints. The same seed gives the same cluster.
//
// A cluster has 3 to 300 nodes, about half of them 20 or fewer, in one to three
// zones. Beside its general pools it may have pools for GPUs, databases, batch jobs,
// the system or Windows, tainted or not, and a virtual node. Some are full for good;
// the others are loaded to between 20 and 95 %. Half of the Deployments have
// anti-affinity or spreading.
//
// The shares and sizes in it are judgement, not measurement. They favour no
// scheduler: running pods are placed by a rule of the package's own.
package generator

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// The range of a cluster's size.
const minNodes, maxNodes = 3, 300

// epoch is when the running pods were created. Pending ones come later.
var epoch = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

// Cluster is a made-up cluster.
type Cluster struct {
	// Scenario has the running pods as Fixed, and the pending ones to place.
	Scenario *scenario.Scenario
	// Related are the ReplicaSets, the Services and the Namespace.
	Related []runtime.Object
	// Traits says, for each workload's name, what its pods ask of the scheduler.
	Traits map[string]string
}

// builder is a cluster in the making.
type builder struct {
	Cluster
	random *rand.Rand
	zones  []string
	pools  []*nodePool
	nodes  []*node
	// pending are the pods to place, in no order yet.
	pending []scenario.Event
}

// New returns the cluster of a seed.
func New(seed uint64) *Cluster {
	b := &builder{random: rand.New(rand.NewPCG(seed, 0))}
	b.Scenario, b.Traits = &scenario.Scenario{Name: fmt.Sprintf("seed %d", seed)}, map[string]string{}
	b.Related = []runtime.Object{&v1.Namespace{
		TypeMeta:   metav1.TypeMeta{APIVersion: "v1", Kind: "Namespace"},
		ObjectMeta: metav1.ObjectMeta{Name: metav1.NamespaceDefault, Labels: map[string]string{v1.LabelMetadataName: metav1.NamespaceDefault}},
	}}
	b.zones = []string{"zone-a", "zone-b", "zone-c"}[:oneOf(b, 1, 1, 2, 3, 3, 3, 3, 3)]
	// Most clusters are small: half have up to 20 nodes, and one in five over 100.
	b.addPools(int(math.Round(minNodes * math.Pow(maxNodes/minNodes, math.Pow(b.random.Float64(), 1.25)))))
	b.addDaemonSets()
	b.addWorkloads()
	b.markNodes()

	for _, n := range b.nodes {
		b.Scenario.Nodes = append(b.Scenario.Nodes, n.Node)
	}
	// The API server lists nodes by name.
	slices.SortFunc(b.Scenario.Nodes, func(a, b *v1.Node) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortStableFunc(b.pending, func(a, b scenario.Event) int { return cmp.Compare(a.Time, b.Time) })
	for i := range b.pending {
		e := &b.pending[i]
		e.Time = float64(i) // Timestamps have whole seconds, and must keep the order.
		e.Pod.CreationTimestamp = metav1.NewTime(epoch.Add(time.Hour + time.Duration(i)*time.Second))
	}
	b.Scenario.SetEvents(b.pending)
	return &b.Cluster
}

// WriteSnapshot writes the cluster as "kubectl get -o json" would.
func (c *Cluster) WriteSnapshot(w io.Writer) error {
	var items []runtime.Object
	for _, node := range c.Scenario.Nodes {
		items = append(items, node)
	}
	items = append(items, c.Related...)
	for _, pod := range slices.Concat(c.Scenario.Fixed, c.Scenario.Pods) {
		items = append(items, pod)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", " ")
	return encoder.Encode(map[string]any{"apiVersion": "v1", "kind": "List", "items": items})
}

func (b *builder) chance(p float64) bool { return b.random.Float64() < p }

func (b *builder) between(low, high float64) float64 { return low + (high-low)*b.random.Float64() }

// oneOf picks a value. One that is listed twice is twice as likely.
func oneOf[T any](b *builder, values ...T) T { return values[b.random.IntN(len(values))] }
