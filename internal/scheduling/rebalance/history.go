package rebalance

import (
	"cmp"
	"slices"
	"time"

	v1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/fields"
)

// History is what a Rebalancer's events say. The API server keeps those for an hour by default.
type History struct {
	// These count pods: that have moved, whose move has failed or was refused, and that a dry run would move.
	Moved     int `json:"moved"`
	Failed    int `json:"failed"`
	Refused   int `json:"refused"`
	WouldMove int `json:"wouldMove"`
	// Events has one for each of those, the latest first.
	Events []Event `json:"events"`
	// LastPause is the latest event that says why no move starts. No event tells of a pause's end.
	LastPause *Event `json:"lastPause,omitempty"`
}

// Event is one that a Rebalancer has left.
type Event struct {
	Time      time.Time `json:"time"`
	Reason    string    `json:"reason"`
	Namespace string    `json:"namespace"`
	Message   string    `json:"message"`
}

// EventsOf selects a profile's events, but for the many that tell of placing pods.
func EventsOf(profile string) fields.Selector {
	return fields.AndSelectors(
		fields.OneTermEqualSelector("reportingComponent", profile),
		fields.OneTermNotEqualSelector("reason", "Scheduled"),
		fields.OneTermNotEqualSelector("reason", "FailedScheduling"),
	)
}

// ReadHistory takes the events that EventsOf selects.
func ReadHistory(events []v1.Event) *History {
	h := &History{Events: []Event{}}
	counts := map[string]*int{moved: &h.Moved, moveFailed: &h.Failed, notMoved: &h.Refused, wouldMove: &h.WouldMove}
	for _, object := range events {
		event := Event{object.EventTime.Time, object.Reason, object.InvolvedObject.Namespace, object.Message}
		if object.Series != nil {
			event.Time = object.Series.LastObservedTime.Time
		}
		switch count := counts[object.Reason]; {
		case object.Reason == paused && (h.LastPause == nil || event.Time.After(h.LastPause.Time)):
			h.LastPause = &event
		case count != nil && object.InvolvedObject.Kind == "Pod": // Its controllers have the same event.
			*count++
			h.Events = append(h.Events, event)
		}
	}
	slices.SortFunc(h.Events, func(a, b Event) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.Message, b.Message)) })
	return h
}
