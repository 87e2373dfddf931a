package moves_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	v1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

type change = func(*cluster)

func annotate(key, value string) change {
	return func(c *cluster) { metav1.SetMetaDataAnnotation(&c.pod.ObjectMeta, key, value) }
}

func own(kind string) change {
	return func(c *cluster) {
		c.pod.OwnerReferences, c.sibling.OwnerReferences = controlledBy(kind, "web"), controlledBy(kind, "web")
	}
}

func mount(source v1.VolumeSource) change {
	return func(c *cluster) { c.pod.Spec.Volumes = []v1.Volume{{Name: "data", VolumeSource: source}} }
}

func mountedBy(containers ...string) change {
	return func(c *cluster) {
		for _, name := range containers {
			c.pod.Spec.Containers = append(c.pod.Spec.Containers, v1.Container{Name: name, VolumeMounts: []v1.VolumeMount{{Name: "data"}}})
		}
	}
}

// failing adds a replica that has not been ready for a day.
func failing(c *cluster) {
	pod, node := c.sibling.DeepCopy(), newNode("far", "c")
	pod.Name, pod.Spec.NodeName, pod.Status.Conditions = "web-2", node.Name, nil
	c.Nodes, c.Fixed = append(c.Nodes, node), append(c.Fixed, pod)
}

func guard(allowed ...int32) change {
	return func(c *cluster) {
		for i, n := range allowed {
			c.related = append(c.related, &policyv1.PodDisruptionBudget{
				ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: fmt.Sprint(i)},
				Spec:       policyv1.PodDisruptionBudgetSpec{Selector: c.set.Spec.Selector},
				Status:     policyv1.PodDisruptionBudgetStatus{DisruptionsAllowed: n},
			})
		}
	}
}

func statefulSet(updateRevision string) change {
	return func(c *cluster) {
		own("StatefulSet")(c)
		c.pod.Labels[appsv1.ControllerRevisionHashLabelKey], c.sibling.Labels[appsv1.ControllerRevisionHashLabelKey] = "1", "1"
		c.related = append(c.related, &appsv1.StatefulSet{
			ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "web"},
			Spec:       appsv1.StatefulSetSpec{Selector: c.set.Spec.Selector, Template: c.set.Spec.Template},
			Status:     appsv1.StatefulSetStatus{UpdateRevision: updateRevision},
		})
	}
}

func avoidSiblings(c *cluster) {
	c.pod.Spec.Affinity = &v1.Affinity{PodAntiAffinity: &v1.PodAntiAffinity{RequiredDuringSchedulingIgnoredDuringExecution: []v1.PodAffinityTerm{
		{TopologyKey: v1.LabelTopologyZone, LabelSelector: c.set.Spec.Selector},
	}}}
}

func all(changes ...change) change {
	return func(c *cluster) {
		for _, change := range changes {
			change(c)
		}
	}
}

func TestWhatKeepsAPodOnItsNode(t *testing.T) {
	const safeToEvict = "cluster-autoscaler.kubernetes.io/safe-to-evict"
	still := map[string]string{pods.DoNotMove: "true"}
	scratch := mount(v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{}})
	byDefault := func(c *cluster) { c.set.Spec.Template.Spec.SchedulerName = v1.DefaultSchedulerName }
	optIn := func(c *cluster) { c.namespace.Labels[pods.OptInLabel] = "gradstable" }
	alone := func(c *cluster) { c.sibling.OwnerReferences, *c.set.Spec.Replicas = nil, 1 }
	created := func(c *cluster) { c.pod.CreationTimestamp = metav1.NewTime(now.Add(-time.Minute)) }
	// With the warm node out of the question, the cold one's obstacle is the one reported.
	onlyCold := func(c *cluster) { c.warm.Spec.Unschedulable = true }
	for name, tc := range map[string]struct {
		change change
		args   string
		reason string // empty if the pod moves
	}{
		"nothing":           {change: all()},
		"no owner":          {change: func(c *cluster) { c.pod.OwnerReferences = nil }, reason: "no controller"},
		"a deleted owner":   {change: func(c *cluster) { c.set.DeletionTimestamp = &metav1.Time{} }, reason: "no controller"},
		"a namesake owner":  {change: func(c *cluster) { c.set.UID = "another" }, reason: "no controller"},
		"a DaemonSet":       {change: own("DaemonSet"), reason: "belongs to its node"},
		"a static pod":      {change: annotate(v1.MirrorPodAnnotationKey, "x"), reason: "belongs to its node"},
		"a template's node": {change: func(c *cluster) { c.set.Spec.Template.Spec.NodeName = "hot" }, reason: "belongs to its node"},
		"a Job":             {change: own("Job"), reason: "runs to completion"},
		"an operator's":     {change: own("Cluster"), reason: "ownerKinds"},
		"an allowed Job":    {change: own("Job"), args: "rebalance: {ownerKinds: [Job]}"},

		"the default scheduler":  {change: byDefault, reason: "another scheduler"},
		"a namespace opted in":   {change: all(byDefault, optIn)},
		"a pod opted out":        {change: all(byDefault, optIn, func(c *cluster) { c.set.Spec.Template.Labels[pods.OptInLabel] = v1.DefaultSchedulerName }), reason: "another scheduler"},
		"a pod kept for devices": {change: all(byDefault, optIn, annotate("gradstable.github.io/opt-in", "kept-for-its-devices")), reason: "another scheduler"},
		"a third scheduler":      {change: all(optIn, func(c *cluster) { c.set.Spec.Template.Spec.SchedulerName = "volcano" }), reason: "another scheduler"},

		"critical":    {change: func(c *cluster) { c.pod.Spec.Priority = new(int32(2e9)) }, reason: "system-critical"},
		"young":       {change: created, reason: "younger"},
		"old enough":  {change: created, args: "rebalance: {minPodAge: 30s}"},
		"unready":     {change: func(c *cluster) { c.pod.Status.Conditions[0].Status = v1.ConditionFalse }, reason: "it is not ready"},
		"terminating": {change: func(c *cluster) { c.pod.DeletionTimestamp = &metav1.Time{} }, reason: "terminating"},
		"resizing": {change: func(c *cluster) {
			c.pod.Status.Conditions = append(c.pod.Status.Conditions, v1.PodCondition{Type: v1.PodResizeInProgress})
		}, reason: "resized"},
		"a neighbour is leaving": {change: func(c *cluster) { c.Fixed[2].DeletionTimestamp = new(metav1.NewTime(now.Add(time.Minute))) }, reason: "leaving"},
		"a neighbour is overdue": {change: func(c *cluster) { c.Fixed[2].DeletionTimestamp = new(metav1.NewTime(now.Add(-time.Minute))) }},

		"emptyDir":           {change: scratch, reason: "local data"},
		"hostPath":           {change: mount(v1.VolumeSource{HostPath: &v1.HostPathVolumeSource{}}), reason: "local data"},
		"allowed local data": {change: scratch, args: "rebalance: {moveLocalData: true}"},
		"safe to evict":      {change: all(scratch, annotate(safeToEvict, "true"))},
		"a device claim":     {change: func(c *cluster) { c.pod.Spec.ResourceClaims = []v1.PodResourceClaim{{Name: "gpu"}} }, reason: "device claims"},
		"Karpenter's":        {change: annotate("karpenter.sh/do-not-disrupt", "true"), reason: "annotation"},
		"the autoscaler's":   {change: annotate(safeToEvict, "false"), reason: "annotation"},
		"the descheduler's":  {change: annotate("descheduler.alpha.kubernetes.io/prefer-no-eviction", ""), reason: "annotation"},

		"memory":                       {change: mount(v1.VolumeSource{EmptyDir: &v1.EmptyDirVolumeSource{Medium: v1.StorageMediumMemory}})},
		"a listed volume":              {change: all(scratch, annotate(safeToEvict+"-local-volumes", "cache,data"))},
		"another listed volume":        {change: all(scratch, annotate(safeToEvict+"-local-volumes", "cache")), reason: "local data"},
		"a proxy's own volume":         {change: all(scratch, mountedBy("linkerd-proxy"))},
		"a volume shared with a proxy": {change: all(scratch, mountedBy("linkerd-proxy", "logs")), reason: "local data"},
		"on completion":                {change: annotate(safeToEvict, "on-completion"), reason: "completion"},
		"a duration that has passed":   {change: annotate("karpenter.sh/do-not-disrupt", "23h")},
		"a duration that has not":      {change: annotate("karpenter.sh/do-not-disrupt", "25h"), reason: "for a while"},
		"no duration":                  {change: annotate("karpenter.sh/do-not-disrupt", "1d")},
		"a virtual machine":            {change: annotate("descheduler.alpha.kubernetes.io/request-evict-only", ""), reason: "annotation"},
		"our own on the workload":      {change: func(c *cluster) { c.set.Annotations = still }, reason: "annotation"},
		"our own on the namespace":     {change: func(c *cluster) { c.namespace.Annotations = still }, reason: "annotation"},
		"our own on the node":          {change: func(c *cluster) { c.hot.Annotations = still }, reason: "annotation"},

		"the only replica":        {change: alone, reason: "only replica"},
		"an allowed only replica": {change: alone, args: "rebalance: {moveOnlyReplicas: true}"},
		"an unready sibling":      {change: func(c *cluster) { c.sibling.Status.Conditions = nil }, reason: "another replica"},
		"a missing sibling":       {change: func(c *cluster) { *c.set.Spec.Replicas = 3 }, reason: "another replica"},
		"pods of two revisions": {change: func(c *cluster) {
			c.sibling.Labels["pod-template-hash"], c.sibling.OwnerReferences = "def", controlledBy("ReplicaSet", "web-def")
		}, reason: "mid-rollout"},
		"a revision with no pod yet": {change: func(c *cluster) {
			next := c.set.DeepCopy()
			next.Name, c.related = "web-def", append(c.related, next)
		}, reason: "mid-rollout"},
		"a StatefulSet":                                 {change: statefulSet("1")},
		"an updated StatefulSet":                        {change: statefulSet("2"), reason: "mid-rollout"},
		"a failing replica under a budget":              {change: all(failing, guard(1))},
		"a failing replica with no budget":              {change: failing, reason: "another replica"},
		"a failing replica that holds up a StatefulSet": {change: all(statefulSet("1"), failing, guard(1)), reason: "another replica"},
		"a budget with room":                            {change: guard(1)},
		"a spent budget":                                {change: guard(0), reason: "disruption budget"},
		"two budgets":                                   {change: guard(1, 1), reason: "disruption budget"},

		"a cordoned node":  {change: func(c *cluster) { c.hot.Spec.Unschedulable = true }, reason: "cordoned"},
		"a sibling's zone": {change: func(c *cluster) { c.cold.Labels[v1.LabelTopologyZone] = "b" }, reason: "crowd"},
		"a sibling's node": {change: all(onlyCold, func(c *cluster) { c.sibling.Spec.NodeName = "cold" }), reason: "crowd"},
		"a soft taint": {change: func(c *cluster) {
			c.cold.Spec.Taints = []v1.Taint{{Key: "leaving", Effect: v1.TaintEffectPreferNoSchedule}}
		}, reason: "prefers"},
		"a preferred node": {change: func(c *cluster) {
			c.pod.Spec.Affinity = &v1.Affinity{NodeAffinity: &v1.NodeAffinity{PreferredDuringSchedulingIgnoredDuringExecution: []v1.PreferredSchedulingTerm{{
				Weight: 1, Preference: v1.NodeSelectorTerm{MatchExpressions: []v1.NodeSelectorRequirement{{Key: v1.LabelHostname, Operator: v1.NodeSelectorOpIn, Values: []string{"hot"}}}},
			}}}}
		}, reason: "prefers"},
		"a skew within bounds": {change: func(c *cluster) {
			c.hot.Labels["rack"], c.warm.Labels["rack"], c.cold.Labels["rack"] = "1", "2", "2"
			c.pod.Spec.TopologySpreadConstraints = []v1.TopologySpreadConstraint{
				{TopologyKey: "rack", MaxSkew: 5, WhenUnsatisfiable: v1.DoNotSchedule, LabelSelector: c.set.Spec.Selector},
			}
		}, reason: "prefers"},
		"a port in use": {change: func(c *cluster) {
			other := newPod("other", "cold", "1m")
			c.pod.Spec.Containers[0].Ports = []v1.ContainerPort{{HostPort: 80}}
			other.Spec.Containers[0].Ports, c.Fixed = c.pod.Spec.Containers[0].Ports, append(c.Fixed, other)
		}, reason: "NodePorts"},
		"an unknown volume":                {change: mount(v1.VolumeSource{PersistentVolumeClaim: &v1.PersistentVolumeClaimVolumeSource{ClaimName: "x"}}), reason: "volume is not known"},
		"the old pod would block the new":  {change: avoidSiblings, reason: "InterPodAffinity"},
		"the old pod goes before the new":  {change: all(avoidSiblings, statefulSet("1"))},
		"a limit":                          {change: all(), args: "resources: [{name: cpu, maxUtilization: 25%}]", reason: "limit"},
		"no node would be a margin cooler": {change: all(onlyCold, func(c *cluster) { c.Fixed = append(c.Fixed, newPod("other", "cold", "5900m")) }), reason: "no cooler node"},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCluster()
			tc.change(c)
			made, stuck := plan(t, shipped(t, tc.args), &c.Scenario, c.related, 10)
			if tc.reason == "" {
				if len(made) != 1 || made[0].Pod.Name != "web-0" || made[0].To.Node != "cold" {
					t.Errorf("want web-0 to go to cold, got the moves %v and the stuck nodes %v", made, stuck)
				}
				return
			}
			holds := func(p moves.Staying) bool {
				return strings.Contains(p.Reason, tc.reason) && slices.Contains(p.Pods, "shop/web-0")
			}
			if len(made) > 0 || len(stuck) == 0 || stuck[0].Node != "hot" || !slices.ContainsFunc(stuck[0].Reasons, holds) {
				t.Errorf("want web-0 held by %q, got the moves %v and the stuck nodes %v", tc.reason, made, stuck)
			}
		})
	}
}

func TestNoHourHoldsMoreMovesThanTheBudget(t *testing.T) {
	const perHour = 5
	var spent moves.Spent
	var made []time.Time
	for at := now; at.Before(now.Add(5 * time.Hour)); at = at.Add(700 * time.Millisecond) {
		if spent.Left(at, perHour) > 0 {
			spent.Add(at)
			made = append(made, at)
		}
	}
	for i := perHour; i < len(made); i++ {
		if gap := made[i].Sub(made[i-perHour]); gap <= time.Hour {
			t.Fatalf("%d moves in %v", perHour+1, gap)
		}
	}
	if len(made) != 5*perHour {
		t.Errorf("%d moves in five hours, want %d", len(made), 5*perHour)
	}
}
