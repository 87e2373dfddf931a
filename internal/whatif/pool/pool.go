// Package pool divides a fleet into the pools that its operator thinks in. Figures
// over a whole fleet mislead when one pool is hot, or idle, whatever a scheduler does.
package pool

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/go-logr/logr"
	v1 "k8s.io/api/core/v1"
	resourcehelper "k8s.io/component-helpers/resource"
	corev1 "k8s.io/component-helpers/scheduling/corev1"
	"k8s.io/component-helpers/scheduling/corev1/nodeaffinity"

	"github.com/gradstable/gradstable/internal/whatif/scenario"
)

// Pool is nodes that serve the same pods.
type Pool struct {
	Name  string
	Nodes []*v1.Node
	// full says that every node is full for good.
	full bool
}

// Label is Karpenter's name for a node's pool.
const Label = "karpenter.sh/nodepool"

// labels name a node's pool, at the common providers and installers.
var labels = []string{
	Label,
	"eks.amazonaws.com/nodegroup",
	"alpha.eksctl.io/nodegroup-name",
	"cloud.google.com/gke-nodepool",
	"kubernetes.azure.com/agentpool",
	"doks.digitalocean.com/node-pool",
	"kops.k8s.io/instancegroup",
	"worker.gardener.cloud/pool",
}

// Of returns the pools of a scenario's nodes, the largest first. A node that
// names its pool is in that one. The others are told apart by what keeps pods to
// some of them: taints, the labels that pods require, and being full for good.
func Of(s *scenario.Scenario) []Pool {
	required, full := requiredLabels(s), fullForGood(s)
	members := map[string][]*v1.Node{}
	for _, node := range s.Nodes {
		name := named(node)
		if name == "" {
			name = cmp.Or(strings.Join(traits(node, required, full[node.Name]), ", "), "general")
		}
		members[name] = append(members[name], node)
	}
	var pools []Pool
	for _, name := range slices.Sorted(maps.Keys(members)) {
		hasRoom := slices.ContainsFunc(members[name], func(node *v1.Node) bool { return !full[node.Name] })
		pools = append(pools, Pool{Name: name, Nodes: members[name], full: !hasRoom})
	}
	slices.SortStableFunc(pools, func(a, b Pool) int { return len(b.Nodes) - len(a.Nodes) })
	return pools
}

func named(node *v1.Node) string {
	for _, key := range labels {
		if name := node.Labels[key]; name != "" {
			return name
		}
	}
	return ""
}

func traits(node *v1.Node, required []string, full bool) []string {
	var traits []string
	for _, taint := range node.Spec.Taints {
		if isLasting(&taint) {
			traits = append(traits, "tainted "+strings.TrimSuffix(taint.Key+"="+taint.Value, "="))
		}
	}
	slices.Sort(traits)
	for _, key := range required {
		if value, ok := node.Labels[key]; ok {
			traits = append(traits, strings.TrimSuffix(key+"="+value, "="))
		}
	}
	if full && len(traits) == 0 {
		return []string{"full"}
	}
	return slices.Compact(traits)
}

// passingTaints start the keys of taints that tell a node's state, not its purpose.
var passingTaints = []string{
	"node.kubernetes.io/", "node.cloudprovider.kubernetes.io/", "node.cilium.io/",
	"karpenter.sh/", "ToBeDeletedByClusterAutoscaler",
}

func isLasting(taint *v1.Taint) bool {
	return taint.Effect != v1.TaintEffectPreferNoSchedule &&
		!slices.ContainsFunc(passingTaints, func(prefix string) bool { return strings.HasPrefix(taint.Key, prefix) })
}

// placeLabels say where a node is. A pool spans places.
var placeLabels = []string{
	v1.LabelHostname, v1.LabelTopologyZone, v1.LabelTopologyRegion,
	v1.LabelFailureDomainBetaZone, v1.LabelFailureDomainBetaRegion,
}

// requiredLabels returns the keys that pods select nodes by, and nodes differ in.
func requiredLabels(s *scenario.Scenario) []string {
	keys := map[string]bool{}
	for _, pod := range slices.Concat(s.Fixed, s.Pods) {
		for key := range pod.Spec.NodeSelector {
			keys[key] = true
		}
		if a := pod.Spec.Affinity; a != nil && a.NodeAffinity != nil && a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution != nil {
			for _, term := range a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms {
				for _, e := range term.MatchExpressions {
					keys[e.Key] = true
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(keys)), func(key string) bool {
		return slices.Contains(placeLabels, key) || !slices.ContainsFunc(s.Nodes, func(n *v1.Node) bool {
			value, ok := n.Labels[key]
			first, firstOK := s.Nodes[0].Labels[key]
			return value != first || ok != firstOK
		})
	})
}

// Admits reports whether the pod's selectors and tolerations let it onto some
// node of the pool that has the resources it requests, be there room or not.
func (p Pool) Admits(pod *v1.Pod) bool {
	affinity := nodeaffinity.GetRequiredNodeAffinity(pod)
	requests := resourcehelper.PodRequests(pod, resourcehelper.PodResourcesOptions{})
	return slices.ContainsFunc(p.Nodes, func(node *v1.Node) bool {
		for name, q := range requests {
			if has := node.Status.Allocatable[name]; has.IsZero() && !q.IsZero() {
				return false
			}
		}
		return allows(node, pod, affinity)
	})
}

// Allows reports whether the pod selects the node, and tolerates the taints that
// tell its purpose.
func Allows(node *v1.Node, pod *v1.Pod) bool {
	return allows(node, pod, nodeaffinity.GetRequiredNodeAffinity(pod))
}

func allows(node *v1.Node, pod *v1.Pod, affinity nodeaffinity.RequiredNodeAffinity) bool {
	_, barred := corev1.FindMatchingUntoleratedTaint(logr.Discard(), node.Spec.Taints, pod.Spec.Tolerations, isLasting, true)
	matches, _ := affinity.Match(node) // As for the scheduler, a malformed term matches nothing.
	return matches && !barred
}
