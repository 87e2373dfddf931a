package rebalance

import (
	"fmt"
	"sync"

	v1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/tools/events"
	"k8s.io/component-base/metrics"
	"k8s.io/component-base/metrics/legacyregistry"
	"k8s.io/klog/v2"
	"k8s.io/kubernetes/pkg/scheduler/framework"

	"github.com/gradstable/gradstable/internal/scheduling/moves"
)

// The reasons of events.
const (
	moving     = "Moving"
	wouldMove  = "WouldMove"
	moved      = "Moved"
	moveFailed = "MoveFailed"
	notMoved   = "MoveRefused"
	paused     = "RebalancePaused"
)

// The values of the label "result".
const (
	completed  = "completed"
	astray     = "astray"
	unreplaced = "unreplaced"
	abandoned  = "abandoned"
	refused    = "refused"
	dryRun     = "dry_run"
)

// The values of the label "reason".
const (
	notReady    = "replacement_not_ready"
	podsWaiting = "pods_waiting"
	useStale    = "usage_stale"
	failing     = "error"
)

var (
	evictionsTotal = newCounter("evictions_total", "Pods evicted to be moved.")
	movesTotal     = newCounter("moves_total", "Moves that have ended, by result: completed, astray, unreplaced, abandoned, refused, or dry_run.", "result")

	pausedGauge      = newGauge("rebalance_paused", "1 while rebalancing has stopped itself, by reason: replacement_not_ready, pods_waiting, usage_stale, or error.", "reason")
	budgetGauge      = newGauge("rebalance_budget", "Moves that maxMovesPerHour still allows.")
	plannedMoves     = newGauge("rebalance_planned_moves", "In a dry run, the moves that the next hour would make.")
	plannedObjective = newGauge("rebalance_planned_objective", "In a dry run, the objective after those moves.")

	register = sync.OnceFunc(func() {
		legacyregistry.MustRegister(evictionsTotal, movesTotal, pausedGauge, budgetGauge, plannedMoves, plannedObjective)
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
	logger      klog.Logger
	profile     string
	events      events.EventRecorder
	controllers moves.Controllers
	pausedFor   string
}

func newReporter(logger klog.Logger, fw framework.Framework, controllers moves.Controllers) *reporter {
	register()
	r := &reporter{logger: logger, profile: fw.ProfileName(), events: fw.EventRecorder(), controllers: controllers}
	// A counter that starts at 0 shows its first rise.
	evictionsTotal.WithLabelValues(r.profile)
	for _, result := range []string{completed, astray, unreplaced, abandoned, refused, dryRun} {
		movesTotal.WithLabelValues(r.profile, result)
	}
	r.setPaused("")
	return r
}

func (c controller) ownerReference() *v1.ObjectReference { return reference(c.Namespace, &c.Owner) }

func reference(namespace string, owner *metav1.OwnerReference) *v1.ObjectReference {
	return &v1.ObjectReference{APIVersion: owner.APIVersion, Kind: owner.Kind, Namespace: namespace, Name: owner.Name, UID: owner.UID}
}

// tell leaves an event on a pod, on its controller, and on that one's Deployment.
func (r *reporter) tell(pod *v1.ObjectReference, owner *metav1.OwnerReference, eventType, reason, note string) {
	r.logger.V(2).Info("Rebalancing", "event", reason, "note", note)
	r.record(pod, nil, eventType, reason, note)
	r.record(reference(pod.Namespace, owner), pod, eventType, reason, note)
	if parent := r.controllers.Get(pod.Namespace, owner).Parent; parent != nil {
		r.record(reference(pod.Namespace, parent), pod, eventType, reason, note)
	}
}

func (r *reporter) record(regarding, related runtime.Object, eventType, reason, note string) {
	const longest = 1024 // that the API server accepts, in bytes
	r.events.Eventf(regarding, related, eventType, reason, "Rebalancing", "%s", note[:min(len(note), longest)])
}

func podReference(pod *v1.Pod) *v1.ObjectReference {
	return reference(pod.Namespace, &metav1.OwnerReference{APIVersion: "v1", Kind: "Pod", Name: pod.Name, UID: pod.UID})
}

// move tells of an eviction, or of one that a dry run would make.
func (r *reporter) move(reason string, m plannedMove) {
	verb, counter := "Moving", evictionsTotal.WithLabelValues(r.profile)
	if reason == wouldMove {
		verb, counter = "Would move", movesTotal.WithLabelValues(r.profile, dryRun)
	}
	counter.Inc()
	purpose := ""
	if m.Empties {
		purpose = ", to empty that spare node,"
	}
	r.tell(podReference(m.Pod), metav1.GetControllerOfNoCopy(m.Pod), v1.EventTypeNormal, reason,
		fmt.Sprintf("%s pod %s from %s%s to %s; the cluster's objective goes from %.1f%% to %.1f%%", verb, m.Pod.Name, m.From, purpose, m.To, 100*m.before, 100*m.after))
}

func (r *reporter) refusal(pod *v1.Pod, err error) {
	eventType := v1.EventTypeNormal
	if apierrors.IsForbidden(err) {
		eventType = v1.EventTypeWarning
	}
	movesTotal.WithLabelValues(r.profile, refused).Inc()
	r.tell(podReference(pod), metav1.GetControllerOfNoCopy(pod), eventType, notMoved, fmt.Sprintf("Pod %s stays on %s: %v", pod.Name, pod.Spec.NodeName, err))
}

func (r *reporter) outcome(result string, f *flight, replacement *v1.Pod) {
	const barred = "no pod of this controller will move until its spec changes"
	movesTotal.WithLabelValues(r.profile, result).Inc()
	old := reference(f.Namespace, &metav1.OwnerReference{APIVersion: "v1", Kind: "Pod", Name: f.Pod, UID: f.UID})
	switch result {
	case completed:
		r.tell(podReference(replacement), &f.Owner, v1.EventTypeNormal, moved,
			fmt.Sprintf("Pod %s is Ready on %s, in place of %s on %s", replacement.Name, f.To, f.Pod, f.From))
	case astray:
		r.tell(podReference(replacement), &f.Owner, v1.EventTypeWarning, moveFailed,
			fmt.Sprintf("Pod %s, in place of %s on %s, went to %s and not to %s; %s", replacement.Name, f.Pod, f.From, replacement.Spec.NodeName, f.To, barred))
	case unreplaced:
		r.tell(old, &f.Owner, v1.EventTypeNormal, moveFailed, fmt.Sprintf("Pod %s was not replaced, and the room on %s is free again", f.Pod, f.To))
	case abandoned:
		r.tell(old, &f.Owner, v1.EventTypeNormal, moveFailed, fmt.Sprintf("Pod %s was never evicted, and stays on %s", f.Pod, f.From))
	}
}

// pause says why no move is made, once for each change of reason.
func (r *reporter) pause(reason string, regarding runtime.Object, why string) {
	if reason != r.pausedFor {
		r.logger.Info("Rebalancing is paused", "reason", reason, "why", why)
		r.record(regarding, nil, v1.EventTypeWarning, paused, "No pod is moved: "+why)
		r.setPaused(reason)
	}
}

func (r *reporter) resume() {
	if r.isPaused() {
		r.logger.Info("Rebalancing goes on")
		r.setPaused("")
	}
}

func (r *reporter) isPaused() bool { return r.pausedFor != "" }

func (r *reporter) setPaused(reason string) {
	r.pausedFor = reason
	for _, each := range []string{notReady, podsWaiting, useStale, failing} {
		value := 0.0
		if each == reason {
			value = 1
		}
		pausedGauge.WithLabelValues(r.profile, each).Set(value)
	}
}

func (r *reporter) budget(left int) { budgetGauge.WithLabelValues(r.profile).Set(float64(left)) }

func (r *reporter) planned(moves int, objective float64) {
	plannedMoves.WithLabelValues(r.profile).Set(float64(moves))
	plannedObjective.WithLabelValues(r.profile).Set(objective)
}
