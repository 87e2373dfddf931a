package rebalance

import (
	"context"
	"slices"
	"strings"
	"time"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/fields"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/klog/v2"
)

// provisionTime is how long Cluster Autoscaler and Karpenter wait for a node before they give it up.
const provisionTime = 15 * time.Minute

// nodeIsComing reports whether an autoscaler is adding a node for a waiting pod. Both say
// so only by an event, and Cluster Autoscaler only to the first pods that a node is for.
func (r *Rebalancer) nodeIsComing(ctx context.Context, pod *v1.Pod) bool {
	now := r.clock.Now()
	nodes, _ := r.nodes.List(labels.Everything()) // A lister's List never fails.
	if slices.ContainsFunc(nodes, func(node *v1.Node) bool { return isStarting(node, now) }) {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	selector := fields.OneTermEqualSelector("involvedObject.name", pod.Name)
	events, err := r.client.CoreV1().Events(pod.Namespace).List(ctx, metav1.ListOptions{FieldSelector: selector.String()})
	if err != nil { // A dry run has no right to read events.
		if r.evicts() {
			r.report.logger.Error(err, "Cannot tell whether an autoscaler is adding a node, so no room is made", "pod", klog.KObj(pod))
		}
		return r.evicts()
	}
	var adding, declined time.Time
	for _, event := range events.Items {
		switch at := lastSeen(&event); {
		case event.InvolvedObject.UID != "" && event.InvolvedObject.UID != pod.UID:
		case event.Reason == "TriggeredScaleUp", event.Reason == "Nominated" && strings.Contains(event.Message, "nodeclaim"):
			adding = later(adding, at)
		case event.Reason == "NotTriggerScaleUp":
			declined = later(declined, at)
		}
	}
	return adding.After(declined) && now.Sub(adding) < provisionTime
}

func isStarting(node *v1.Node, now time.Time) bool {
	return now.Sub(node.CreationTimestamp.Time) < provisionTime &&
		slices.ContainsFunc(node.Status.Conditions, func(c v1.NodeCondition) bool { return c.Type == v1.NodeReady && c.Status == v1.ConditionFalse })
}

func lastSeen(event *v1.Event) time.Time {
	at := later(event.CreationTimestamp.Time, event.LastTimestamp.Time)
	if event.Series != nil {
		at = later(at, event.Series.LastObservedTime.Time)
	}
	return at
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
