// Package scaling works with whoever scales the cluster, so that a target holds as load
// rises and falls. It asks a node autoscaler for nodes before the target is passed, and
// has ReplicaSets that scale in delete their pods on spare nodes first.
package scaling

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/fnv"
	"maps"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/utils/clock"

	"github.com/gradstable/gradstable/internal/scheduling/mirror"
	"github.com/gradstable/gradstable/internal/scheduling/spares"
)

const (
	// mostNodes bounds a pool's request. It asks for more once those are in use.
	mostNodes = 10
	// nodeShare is how much of a node a placeholder asks for. Over half gives each its own
	// node, and the rest is for DaemonSets and for the first pods that arrive.
	nodeShare = 0.6
	// repairEvery is how often requests that have not changed are written again.
	repairEvery = time.Minute
)

// request asks for empty nodes, by as many placeholders. An autoscaler adds a node for
// each one that fits nowhere, and keeps an empty node that one fits.
type request struct {
	placeholder *v1.PodSpec
	nodes       int
}

// Requester asks an autoscaler for the nodes that pools are missing.
type Requester struct {
	clock clock.PassiveClock
	// write makes the cluster hold these requests, by name, and no others.
	write func(context.Context, map[string]request) error

	asked map[string]request
	// written is nil if the last write has failed.
	written   map[string]request
	writtenAt time.Time
}

// Sync brings the requests up to date.
func (r *Requester) Sync(ctx context.Context, pools []spares.Pool) error {
	now := r.clock.Now()
	requests := map[string]request{}
	for _, pool := range pools {
		name := nameOf(pool)
		next := r.asked[name]
		// A request outlasts its need until the pool could give the node up.
		next.nodes = min(max(pool.Missing, min(next.nodes, pool.Kept)), mostNodes)
		if next.nodes == 0 {
			continue
		}
		if next.placeholder == nil {
			next.placeholder = placeholderFor(pool)
		}
		requests[name] = next
	}
	r.asked = requests
	if r.written != nil && maps.Equal(requests, r.written) && now.Sub(r.writtenAt) < repairEvery {
		return nil
	}
	r.written = nil
	if err := r.write(ctx, requests); err != nil {
		return err
	}
	r.written, r.writtenAt = requests, now
	return nil
}

// reachOf returns the parts of a pod's spec that confine it to a pool.
func reachOf(pool spares.Pool) *v1.PodSpec {
	spec := mirror.ReachSpec(pool.Pod)
	if pool.Zone != "" {
		spec.NodeSelector = labels.Merge(spec.NodeSelector, labels.Set{v1.LabelTopologyZone: pool.Zone})
	}
	return spec.DeepCopy()
}

// nameOf returns a name for a pool, which is the same after a restart.
func nameOf(pool spares.Pool) string {
	hash := fnv.New32a()
	_ = json.NewEncoder(hash).Encode(reachOf(pool)) // A spec always encodes, and a hash takes all.
	return fmt.Sprintf("%08x", hash.Sum32())
}

// placeholderFor returns the spec of a pod that needs an empty node of the pool. It
// never runs, but must pass admission in a namespace at the restricted level.
func placeholderFor(pool spares.Pool) *v1.PodSpec {
	has := pool.Node.Status.Allocatable
	spec := reachOf(pool)
	spec.AutomountServiceAccountToken = new(false)
	spec.SecurityContext = &v1.PodSecurityContext{
		RunAsNonRoot: new(true), SeccompProfile: &v1.SeccompProfile{Type: v1.SeccompProfileTypeRuntimeDefault},
	}
	spec.Containers = []v1.Container{{
		Name: "placeholder", Image: "registry.k8s.io/pause:3.10",
		Resources: v1.ResourceRequirements{Requests: v1.ResourceList{
			v1.ResourceCPU:    *resource.NewMilliQuantity(int64(nodeShare*float64(has.Cpu().MilliValue())), resource.DecimalSI),
			v1.ResourceMemory: *resource.NewQuantity(int64(nodeShare*float64(has.Memory().Value()>>20))<<20, resource.BinarySI),
		}},
		SecurityContext: &v1.SecurityContext{
			AllowPrivilegeEscalation: new(false), Capabilities: &v1.Capabilities{Drop: []v1.Capability{"ALL"}},
		},
	}}
	return spec
}
