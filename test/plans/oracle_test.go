package plans

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/sets"
)

// An oracle follows one plan through a dump, and objects to whatever would do harm.
// It knows only the constraints that this package's dumps use.
type oracle struct {
	*dump
	surge bool
	// target is 0 if the plan has none.
	target float64
	moved  sets.Set[string]
	// allowance is how hot each node may end under a target.
	allowance map[string]float64
}

func newOracle(d *dump, flags []string) *oracle {
	o := &oracle{dump: d, surge: slices.Contains(flags, "--surge"), moved: sets.New[string](), allowance: map[string]float64{}}
	if i := slices.Index(flags, "--target"); i >= 0 {
		percent, _ := strconv.Atoi(strings.TrimSuffix(flags[i+1], "%")) // The command has accepted it.
		o.target = float64(percent) / 100
	}
	for _, node := range d.nodes {
		o.allowance[node.Name] = max(o.target, d.utilisation(node))
	}
	return o
}

// move judges a move, and makes it.
func (o *oracle) move(m move) error {
	w, pod := o.find(m.Pod)
	to := o.node(m.To)
	switch {
	case pod == nil || to == nil || pod.Spec.NodeName != m.From || m.From == m.To:
		return errors.New("there is no such move")
	case o.moved.Has(m.Pod):
		return errors.New("the pod has moved already, so it has another name")
	}
	next := w.replacementOf(pod)
	if err := errors.Join(o.mayEvict(w, pod), o.admits(to, w, next), o.staysSpread(w, pod, to)); err != nil {
		return err
	}
	o.moved.Insert(m.Pod)
	// Only to cool a node that is hotter still may a move take another above the target.
	o.allowance[m.To] = max(o.allowance[m.To], min(o.allowance[m.From], o.utilisation(o.node(m.From))))
	pod.Spec = next.Spec
	pod.Spec.NodeName = m.To
	return nil
}

func (d *dump) find(name string) (*workload, *v1.Pod) {
	for _, w := range d.workloads {
		for _, pod := range w.pods {
			if namespace+"/"+pod.Name == name {
				return w, pod
			}
		}
	}
	return nil, nil
}

// replacementOf has the template's constraints and containers. Webhooks add the pod's sidecars again.
func (w *workload) replacementOf(pod *v1.Pod) *v1.Pod {
	next, template := pod.DeepCopy(), w.template.DeepCopy().Spec
	next.Spec.NodeSelector, next.Spec.Tolerations, next.Spec.Affinity = template.NodeSelector, template.Tolerations, template.Affinity
	requests := next.Spec.Containers[0].Resources.Requests
	for name, amount := range template.Containers[0].Resources.Requests {
		if amount.Cmp(requests[name]) > 0 {
			requests[name] = amount
		}
	}
	return next
}

// surges says whether the replacement would be available before the pod goes.
func (o *oracle) surges(w *workload, pod *v1.Pod) bool {
	rolling := w.strategy.RollingUpdate
	return o.surge && w.kind == "Deployment" && w.strategy.Type != appsv1.RecreateDeploymentStrategyType &&
		(rolling == nil || rolling.MaxSurge.IntValue() > 0) && !slices.ContainsFunc(claimsOf(pod), o.isSingleNode)
}

func (o *oracle) mayEvict(w *workload, pod *v1.Pod) error {
	readyAfter := w.ready() - 1
	if o.surges(w, pod) {
		readyAfter++
	}
	switch {
	case w.stays != "":
		return fmt.Errorf("the pod must stay: %s", w.stays)
	case !isReady(pod):
		return errors.New("the pod is not Ready")
	case readyAfter == 0:
		return errors.New("no replica would be serving")
	case len(w.budgets) > 1:
		return errors.New("the Eviction API refuses a pod under two budgets")
	case len(w.budgets) == 1 && readyAfter < len(w.pods)-w.budgets[0]:
		return fmt.Errorf("%d of %d replicas would be Ready, and the budget lets %d be unavailable", readyAfter, len(w.pods), w.budgets[0])
	}
	return nil
}

// admits says why a pod could not start on a node. Any pod of its name counts as gone.
func (d *dump) admits(node *v1.Node, w *workload, pod *v1.Pod) error {
	if node.Spec.Unschedulable {
		return errors.New("the node is cordoned")
	}
	if len(node.Spec.Taints) > 0 && len(pod.Spec.Tolerations) == 0 {
		return errors.New("the node is tainted")
	}
	for key, value := range pod.Spec.NodeSelector {
		if node.Labels[key] != value {
			return fmt.Errorf("the node lacks the label %s=%s", key, value)
		}
	}
	together := append(d.podsOn(node.Name), pod)
	for name, amount := range requested(together) {
		if room := node.Status.Allocatable[name]; amount > room.MilliValue() {
			return fmt.Errorf("the node would need %s of %s, and has %s", resource.NewMilliQuantity(amount, room.Format), name, &room)
		}
	}
	if pod.Spec.Affinity != nil && pod.Spec.Affinity.PodAntiAffinity != nil && d.replicasBy(v1.LabelHostname, w, pod)[node.Name] > 0 {
		return errors.New("its anti-affinity forbids the node")
	}
	for _, constraint := range pod.Spec.TopologySpreadConstraints {
		counts := d.replicasBy(constraint.TopologyKey, w, pod)
		skew := counts[node.Labels[constraint.TopologyKey]] + 1 - slices.Min(slices.Collect(maps.Values(counts)))
		if constraint.WhenUnsatisfiable == v1.DoNotSchedule && skew > int(constraint.MaxSkew) {
			return fmt.Errorf("the skew over %s would be %d", constraint.TopologyKey, skew)
		}
	}
	return d.attaches(node, pod)
}

func (d *dump) attaches(node *v1.Node, pod *v1.Pod) error {
	for _, claim := range claimsOf(pod) {
		if d.volumes[claim] == nil {
			return fmt.Errorf("nothing is known of the claim %s", claim)
		}
		if affinity := d.volumes[claim].Spec.NodeAffinity; affinity != nil {
			if zone := affinity.Required.NodeSelectorTerms[0].MatchExpressions[0]; node.Labels[zone.Key] != zone.Values[0] {
				return fmt.Errorf("the volume of %s is in zone %s", claim, zone.Values[0])
			}
		}
		for _, w := range d.workloads {
			for _, other := range w.pods {
				if d.isSingleNode(claim) && other.Name != pod.Name && other.Spec.NodeName != node.Name && slices.Contains(claimsOf(other), claim) {
					return fmt.Errorf("%s has the volume of %s attached to %s", other.Name, claim, other.Spec.NodeName)
				}
			}
		}
	}
	attached := sets.New(claimsOf(append(d.podsOn(node.Name), pod)...)...)
	if limit, ok := d.attachLimits[node.Name]; ok && len(attached) > int(limit) {
		return fmt.Errorf("the node would have %d volumes, and takes %d", len(attached), limit)
	}
	return nil
}

func claimsOf(pods ...*v1.Pod) (claims []string) {
	for _, pod := range pods {
		for _, volume := range pod.Spec.Volumes {
			if volume.PersistentVolumeClaim != nil {
				claims = append(claims, volume.PersistentVolumeClaim.ClaimName)
			}
		}
	}
	return claims
}

func (d *dump) isSingleNode(claim string) bool {
	return d.volumes[claim] != nil && d.volumes[claim].Spec.AccessModes[0] != v1.ReadWriteMany
}

// staysSpread objects if losing one node, or one zone, would take too much more of the workload.
func (d *dump) staysSpread(w *workload, pod *v1.Pod, to *v1.Node) error {
	byNode := d.replicasBy(v1.LabelHostname, w, nil)
	if after := byNode[to.Name] + 1; after > max(1, len(w.pods)/2, byNode[pod.Spec.NodeName]) {
		return fmt.Errorf("the node would have %d of %d replicas", after, len(w.pods))
	}
	fullest := slices.Max(slices.Collect(maps.Values(d.replicasBy(v1.LabelTopologyZone, w, nil))))
	if after := d.replicasBy(v1.LabelTopologyZone, w, pod)[to.Labels[v1.LabelTopologyZone]] + 1; after > fullest {
		return fmt.Errorf("the zone would have %d replicas, where the fullest has %d", after, fullest)
	}
	return nil
}

// replicasBy counts a workload's pods, but for one, by the value of a node label.
func (d *dump) replicasBy(key string, w *workload, except *v1.Pod) map[string]int {
	counts := map[string]int{}
	for _, node := range d.nodes {
		counts[node.Labels[key]] = 0
	}
	for _, pod := range w.pods {
		if except == nil || pod.Name != except.Name {
			counts[d.node(pod.Spec.NodeName).Labels[key]]++
		}
	}
	return counts
}

func (d *dump) podsOn(node string) (pods []*v1.Pod) {
	for _, w := range d.workloads {
		for _, pod := range w.pods {
			if pod.Spec.NodeName == node {
				pods = append(pods, pod)
			}
		}
	}
	return pods
}

// requested adds up pods, in thousandths. Every init container here is a sidecar.
func requested(pods []*v1.Pod) map[v1.ResourceName]int64 {
	sum := map[v1.ResourceName]int64{v1.ResourcePods: 1000 * int64(len(pods))}
	for _, pod := range pods {
		for _, c := range slices.Concat(pod.Spec.InitContainers, pod.Spec.Containers) {
			for name, amount := range c.Resources.Requests {
				sum[name] += amount.MilliValue()
			}
		}
	}
	return sum
}

// utilisation is that of a node's CPU or memory, whichever is higher.
func (d *dump) utilisation(node *v1.Node) float64 {
	sum, room := requested(d.podsOn(node.Name)), node.Status.Allocatable
	return max(float64(sum[v1.ResourceCPU])/float64(room.Cpu().MilliValue()), float64(sum[v1.ResourceMemory])/float64(room.Memory().MilliValue()))
}

func (d *dump) hottest() (most float64) {
	for _, node := range d.nodes {
		most = max(most, d.utilisation(node))
	}
	return most
}

// outcome judges what a plan for a target says of the nodes, once its moves are made.
func (o *oracle) outcome(p plan) error {
	const rounding = 1e-9
	if o.target == 0 {
		return nil
	}
	listed := map[string]int{}
	for _, name := range p.Emptied {
		listed[name]++
		for _, pod := range o.podsOn(name) {
			if pod.OwnerReferences[0].Kind != "DaemonSet" {
				return fmt.Errorf("%s is said to be emptied, and has %s", name, pod.Name)
			}
		}
	}
	for _, kept := range p.Kept {
		listed[kept.Node]++
		if kept.Why == "" {
			return fmt.Errorf("%s is kept for no reason", kept.Node)
		}
	}
	for _, node := range o.nodes {
		if listed[node.Name] != 1 {
			return fmt.Errorf("%s is %d times among the emptied and the kept nodes", node.Name, listed[node.Name])
		}
		if after := o.utilisation(node); after > o.allowance[node.Name]+rounding {
			return fmt.Errorf("%s ends at %.3f, over the target and over any node that it relieved", node.Name, after)
		}
	}
	return nil
}
