package pods

import (
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	quota "k8s.io/apiserver/pkg/quota/v1"
)

// Replacement foresees the pod that would come in place of this one. It has no node.
//
// A pod may have been resized or patched since it was made, and its template lacks
// what admission adds, such as a sidecar. So the replacement is the larger of the two,
// and has the constraints of both.
func (r *Rules) Replacement(pod *v1.Pod) *v1.Pod {
	next := &v1.Pod{ObjectMeta: pod.ObjectMeta, Spec: pod.Spec}
	next.Spec.NodeName = ""
	template := r.ControllerOf(pod).template
	if template == nil {
		return next
	}
	spec, wanted := &next.Spec, &template.Spec
	next.Labels = labels.Merge(pod.Labels, template.Labels)
	spec.InitContainers = largerContainers(spec.InitContainers, wanted.InitContainers)
	spec.Containers = largerContainers(spec.Containers, wanted.Containers)
	if wanted.Resources != nil {
		larger := v1.ResourceRequirements{Requests: requestsOf(*wanted.Resources)}
		if spec.Resources != nil {
			larger.Requests = quota.Max(larger.Requests, spec.Resources.Requests)
		}
		spec.Resources = &larger
	}
	if len(wanted.NodeSelector) > 0 {
		spec.NodeSelector = labels.Merge(spec.NodeSelector, wanted.NodeSelector)
	}
	spec.Tolerations = slices.Concat(wanted.Tolerations, admittedTolerations(pod))
	spec.Affinity = stricterAffinity(spec.Affinity, wanted.Affinity)
	spec.TopologySpreadConstraints = withFurther(spec.TopologySpreadConstraints, wanted.TopologySpreadConstraints,
		func(a, b v1.TopologySpreadConstraint) bool {
			return a.TopologyKey == b.TopologyKey && a.WhenUnsatisfiable == b.WhenUnsatisfiable
		})
	return next
}

func largerContainers(own, wanted []v1.Container) []v1.Container {
	containers := slices.Clone(own)
	for _, w := range wanted {
		i := slices.IndexFunc(containers, func(c v1.Container) bool { return c.Name == w.Name })
		if i < 0 {
			i = len(containers)
			containers = append(containers, w)
		}
		containers[i].Resources.Requests = quota.Max(containers[i].Resources.Requests, requestsOf(w.Resources))
	}
	return containers
}

// requestsOf applies the rule that a limit with no request is the request too. The API
// server does that for a pod, but not for a template.
func requestsOf(resources v1.ResourceRequirements) v1.ResourceList {
	requests := v1.ResourceList{}
	for _, list := range []v1.ResourceList{resources.Limits, resources.Requests} {
		for name, amount := range list {
			requests[name] = amount
		}
	}
	return requests
}

// admittedTolerations returns those of a pod's tolerations that Kubernetes' own admission
// would give its replacement again. Any other that the template lacks may have been added by hand.
func admittedTolerations(pod *v1.Pod) []v1.Toleration {
	if pod.Spec.RuntimeClassName != nil { // A RuntimeClass may add any.
		return pod.Spec.Tolerations
	}
	return slices.DeleteFunc(slices.Clone(pod.Spec.Tolerations), func(t v1.Toleration) bool {
		forDevice := slices.ContainsFunc(pod.Spec.Containers, func(c v1.Container) bool {
			_, requested := c.Resources.Requests[v1.ResourceName(t.Key)]
			return requested
		})
		return !forDevice && !strings.HasPrefix(t.Key, "node.kubernetes.io/")
	})
}

func stricterAffinity(own, wanted *v1.Affinity) *v1.Affinity {
	if own == nil || wanted == nil {
		if own == nil {
			return wanted
		}
		return own
	}
	both := own.DeepCopy()
	if wanted.NodeAffinity != nil {
		both.NodeAffinity = wanted.NodeAffinity
	}
	if both.PodAffinity == nil {
		both.PodAffinity = wanted.PodAffinity
	}
	if both.PodAntiAffinity == nil {
		both.PodAntiAffinity = wanted.PodAntiAffinity
	} else if wanted.PodAntiAffinity != nil {
		required := &both.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution
		*required = withFurther(*required, wanted.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution,
			func(a, b v1.PodAffinityTerm) bool { return a.TopologyKey == b.TopologyKey })
	}
	return both
}

// withFurther adds the template's terms of which the pod has none alike. The pod's own
// are the better guide, as the API server has filled in their matchLabelKeys.
func withFurther[T any](own, wanted []T, alike func(a, b T) bool) []T {
	all := slices.Clip(own)
	for _, w := range wanted {
		if !slices.ContainsFunc(own, func(o T) bool { return alike(o, w) }) {
			all = append(all, w)
		}
	}
	return all
}

// Surges reports whether the pod's replacement would be started before the pod is evicted.
func (j *Judge) Surges(pod *v1.Pod) bool {
	if !j.args.Surge || j.AllowAll {
		return false
	}
	c := j.ControllerOf(pod)
	return j.whyNoSurge(pod, &c) == ""
}

// whyNoSurge says why the pod and its replacement may not run side by side, or returns "".
// A surge takes the label pod-template-hash off the pod, which only its ReplicaSet may notice.
func (j *Judge) whyNoSurge(pod *v1.Pod, c *Controller) string {
	const hash = appsv1.DefaultDeploymentUniqueLabelKey
	if c.Deployment == nil || c.selector == nil || c.selector.MatchLabels[hash] == "" {
		return "only a Deployment can surge"
	}
	strategy := c.Deployment.Spec.Strategy
	if strategy.Type == appsv1.RecreateDeploymentStrategyType {
		return "strategy: Recreate"
	}
	if update := strategy.RollingUpdate; update != nil && update.MaxSurge != nil {
		if further, _ := intstr.GetScaledValueFromIntOrPercent(update.MaxSurge, max(c.Replicas, 1), true); further == 0 {
			return "maxSurge: 0"
		}
	}
	if j.hasExclusiveVolume(pod) {
		return "its volume attaches to one node"
	}
	released := labels.Merge(pod.Labels, nil)
	delete(released, hash)
	for _, selector := range j.selectorsIn(pod.Namespace) {
		if selector.Matches(labels.Set(pod.Labels)) != selector.Matches(released) {
			return "a Service or a budget selects it by " + hash
		}
	}
	return ""
}
