package rebalance

import (
	"fmt"
	"strings"
	"sync"

	v1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/tools/events"
	"k8s.io/component-base/metrics"
	"k8s.io/component-base/metrics/legacyregistry"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
	"github.com/gradstable/gradstable/internal/scheduling/pods"
)

// The reasons of events.
const (
	moving     = "Moving"
	wouldMove  = "WouldMove"
	moved      = "Moved"
	moveFailed = "MoveFailed"
	notMoved   = "MoveRefused"
	blocked    = "MovesBlocked"
	paused     = "RebalancePaused"
)

// The values of the label "result".
const (
	completed  = "completed"
	astray     = "astray"
	unreplaced = "unreplaced"
	abandoned  = "abandoned"
	refused    = "refused"
	undone     = "undone"
	dropped    = "dropped"
	dryRun     = "dry_run"
)

// The values of the label "reason" of a pause.
const (
	byOperator    = "paused"
	outsideWindow = "outside_window"
	notReady      = "replacement_not_ready"
	podsWaiting   = "pods_waiting"
	useStale      = "usage_stale"
	failing       = "error"
)

var (
	results      = []string{completed, astray, unreplaced, abandoned, refused, undone, dropped, dryRun}
	pauseReasons = []string{byOperator, outsideWindow, notReady, podsWaiting, useStale, failing}

	evictionsTotal = newCounter("evictions_total", "Pods evicted to be moved.")
	startedTotal   = newCounter("moves_started_total", "Moves that have started, by what they are for.", "method")
	surgesTotal    = newCounter("surges_total", "Moves that have started with their replacement.")
	movesTotal     = newCounter("moves_total", "Moves that have ended, by result: "+strings.Join(results, ", ")+".", "result")

	pausedGauge      = newGauge("rebalance_paused", "1 while no move starts, by reason: "+strings.Join(pauseReasons, ", ")+".", "reason")
	progressGauge    = newGauge("moves_in_progress", "Moves that have room held, or have started, and have not ended.")
	unmovableGauge   = newGauge("unmovable_pods", "Running pods that may not move, by reason, at the last search that found no move.", "reason")
	budgetGauge      = newGauge("rebalance_budget", "Moves that maxMovesPerHour still allows.")
	plannedMoves     = newGauge("rebalance_planned_moves", "In a dry run, the moves that the next hour would make.")
	plannedObjective = newGauge("rebalance_planned_objective", "In a dry run, the objective after those moves.")

	register = sync.OnceFunc(func() {
		legacyregistry.MustRegister(evictionsTotal, startedTotal, surgesTotal, movesTotal,
			pausedGauge, progressGauge, unmovableGauge, budgetGauge, plannedMoves, plannedObjective)
	})
)

func newCounter(name, help string, labels ...string) *metrics.CounterVec {
	return metrics.NewCounterVec(&metrics.CounterOpts{Name: "gradstable_" + name, Help: help, StabilityLevel: metrics.ALPHA}, append([]string{"profile"}, labels...))
}

func newGauge(name, help string, labels ...string) *metrics.GaugeVec {
	return metrics.NewGaugeVec(&metrics.GaugeOpts{Name: "gradstable_" + name, Help: help, StabilityLevel: metrics.ALPHA}, append([]string{"profile"}, labels...))
}

// reporter tells of moves by events, metrics and the log.
type reporter struct {
	logger    klog.Logger
	profile   string
	events    events.EventRecorder
	rules     *pods.Rules
	pausedFor string
	reasons   map[pods.Reason]int // as last counted
}

func newReporter(logger klog.Logger, fw framework.Framework, rules *pods.Rules) *reporter {
	register()
	r := &reporter{logger: logger, profile: fw.ProfileName(), events: fw.EventRecorder(), rules: rules}
	// A counter that starts at 0 shows its first rise.
	evictionsTotal.WithLabelValues(r.profile)
	surgesTotal.WithLabelValues(r.profile)
	for _, result := range results {
		movesTotal.WithLabelValues(r.profile, result)
	}
	for _, method := range moves.Methods {
		startedTotal.WithLabelValues(r.profile, string(method))
	}
	for _, reason := range pauseReasons {
		pausedGauge.WithLabelValues(r.profile, reason).Set(0)
	}
	return r
}

func (c Controller) ownerReference() *v1.ObjectReference { return reference(c.Namespace, &c.Owner) }

func reference(namespace string, owner *metav1.OwnerReference) *v1.ObjectReference {
	return &v1.ObjectReference{APIVersion: owner.APIVersion, Kind: owner.Kind, Namespace: namespace, Name: owner.Name, UID: owner.UID}
}

func podReference(namespace, name string, uid types.UID) *v1.ObjectReference {
	return &v1.ObjectReference{APIVersion: "v1", Kind: "Pod", Namespace: namespace, Name: name, UID: uid}
}

// tell leaves an event on a pod, on its controller, and on that one's Deployment.
func (r *reporter) tell(pod *v1.ObjectReference, owner *metav1.OwnerReference, eventType, reason, note string) {
	r.logger.V(2).Info("Rebalancing", "event", reason, "note", note)
	r.record(pod, nil, eventType, reason, note)
	r.record(reference(pod.Namespace, owner), pod, eventType, reason, note)
	if parent := r.rules.Controller(pod.Namespace, owner).Parent; parent != nil {
		r.record(reference(pod.Namespace, parent), pod, eventType, reason, note)
	}
}

func (r *reporter) record(regarding, related runtime.Object, eventType, reason, note string) {
	const longest = 1024 // that the API server accepts, in bytes
	r.events.Eventf(regarding, related, eventType, reason, "Rebalancing", "%s", note[:min(len(note), longest)])
}

func (r *reporter) wouldMove(pod *v1.Pod, note string) {
	movesTotal.WithLabelValues(r.profile, dryRun).Inc()
	r.tell(podReference(pod.Namespace, pod.Name, pod.UID), metav1.GetControllerOfNoCopy(pod), v1.EventTypeNormal, wouldMove, "Would move "+note)
}

func (r *reporter) started(m *Move, note string) {
	startedTotal.WithLabelValues(r.profile, string(m.Method)).Inc()
	if m.Surge != nil {
		surgesTotal.WithLabelValues(r.profile).Inc()
	}
	r.tell(podReference(m.Namespace, m.Pod, m.UID), &m.Owner, v1.EventTypeNormal, moving, "Moving "+note)
}

func (r *reporter) evicted() { evictionsTotal.WithLabelValues(r.profile).Inc() }

func (r *reporter) ended(m *Move, o outcome) {
	const barred = "; no pod of this controller will move until its spec changes"
	movesTotal.WithLabelValues(r.profile, o.result).Inc()
	pod, eventType, reason := podReference(m.Namespace, m.Pod, m.UID), v1.EventTypeNormal, moveFailed
	if o.replacement != nil {
		pod = podReference(m.Namespace, o.replacement.Name, o.replacement.UID)
	}
	if o.isFault {
		eventType = v1.EventTypeWarning
	}
	var note string
	switch o.result {
	case completed:
		reason = moved
		note = fmt.Sprintf("Pod %s is Ready on %s, in place of %s on %s", pod.Name, m.To, m.Pod, m.From)
	case astray:
		note = fmt.Sprintf("Pod %s, in place of %s on %s, went to %s and not to %s", pod.Name, m.Pod, m.From, o.replacement.Spec.NodeName, m.To) + barred
	case unreplaced:
		note = fmt.Sprintf("Pod %s was not replaced, and the room on %s is free again", m.Pod, m.To)
	case refused:
		reason = notMoved
		note = fmt.Sprintf("Pod %s stays on %s: %s", m.Pod, m.From, o.why)
	case dropped:
		note = fmt.Sprintf("Pod %s could not follow the move before it, and the room on %s is free again", m.Pod, m.To)
	default:
		note = fmt.Sprintf("Pod %s was never evicted, and stays on %s: %s", m.Pod, m.From, o.why)
		if o.isFault {
			note += barred
		}
	}
	r.tell(pod, &m.Owner, eventType, reason, note)
}

// pause is why no move starts. Its reason is empty if moves go on.
type pause struct {
	reason    string
	regarding runtime.Object
	why       string
}

// setPause tells of each change of reason once.
func (r *reporter) setPause(p pause) {
	if p.reason == r.pausedFor {
		return
	}
	if r.pausedFor != "" {
		pausedGauge.WithLabelValues(r.profile, r.pausedFor).Set(0)
	}
	r.pausedFor = p.reason
	if p.reason == "" {
		r.logger.Info("Rebalancing goes on")
		return
	}
	eventType := v1.EventTypeWarning
	if p.reason == byOperator || p.reason == outsideWindow {
		eventType = v1.EventTypeNormal
	}
	pausedGauge.WithLabelValues(r.profile, p.reason).Set(1)
	r.logger.Info("Rebalancing is paused", "reason", p.reason, "why", p.why)
	r.record(p.regarding, nil, eventType, paused, "No pod is moved: "+p.why)
}

// stuck leaves an event on a few of the hot nodes that no move can help.
func (r *reporter) stuck(nodes []moves.Stuck) {
	const shown = 5 // A cluster that is full has thousands.
	for _, node := range nodes[:min(len(nodes), shown)] {
		note := fmt.Sprintf("The node is at %.0f%% of its %s, and no pod can move.", 100*node.Utilization, node.Resource)
		for _, staying := range node.Reasons {
			note += fmt.Sprintf(" %d like %s: %s.", len(staying.Pods), staying.Pods[0], staying.Reason)
		}
		r.record(&v1.ObjectReference{APIVersion: "v1", Kind: "Node", Name: node.Node}, nil, v1.EventTypeNormal, blocked, note)
	}
}

func (r *reporter) unmovable(reasons map[pods.Reason]int) {
	for reason := range r.reasons {
		if reasons[reason] == 0 {
			unmovableGauge.DeleteLabelValues(r.profile, string(reason))
		}
	}
	for reason, count := range reasons {
		unmovableGauge.WithLabelValues(r.profile, string(reason)).Set(float64(count))
	}
	r.reasons = reasons
}

func (r *reporter) progress(inProgress, budget int) {
	progressGauge.WithLabelValues(r.profile).Set(float64(inProgress))
	budgetGauge.WithLabelValues(r.profile).Set(float64(budget))
}

func (r *reporter) planned(moves int, objective float64) {
	plannedMoves.WithLabelValues(r.profile).Set(float64(moves))
	plannedObjective.WithLabelValues(r.profile).Set(objective)
}
