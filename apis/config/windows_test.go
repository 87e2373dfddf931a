package config

import (
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
)

func TestAWindowFollowsItsTimeZone(t *testing.T) {
	args, err := Decode(&runtime.Unknown{Raw: []byte(`rebalance: {timeZone: Europe/Berlin, windows: [{schedule: "0 22 * * 1-5", duration: 4h}]}`)})
	if err != nil {
		t.Fatal(err)
	}
	for at, want := range map[string]bool{
		"2026-01-09T20:59:59Z": false,
		"2026-01-09T21:00:00Z": true, // a Friday in winter
		"2026-01-10T00:59:00Z": true,
		"2026-01-10T01:00:01Z": false,
		"2026-01-10T21:30:00Z": false, // Saturday
		"2026-07-10T20:30:00Z": true,  // summer time
	} {
		now, err := time.Parse(time.RFC3339, at)
		if err != nil || args.Rebalance.InWindow(now) != want {
			t.Errorf("at %s, want the window open: %t (%v)", at, want, err)
		}
	}
}

func TestBadControlsAreRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		`rebalance: {timeZone: Europe/Atlantis}`:                              "rebalance.timeZone",
		`rebalance: {windows: [{schedule: "0 25 * * *", duration: 1h}]}`:      "rebalance.windows[0].schedule",
		`rebalance: {windows: [{schedule: "0 0 30 2 *", duration: 1h}]}`:      "no such day",
		`rebalance: {windows: [{schedule: "TZ=UTC", duration: 1h}]}`:          "belongs in timeZone",
		`rebalance: {windows: [{schedule: "@daily"}]}`:                        "rebalance.windows[0].duration",
		`rebalance: {windows: [{schedule: "@daily", duration: 1h, end: 2h}]}`: "the fields here are schedule, duration",
		`rebalance: {maxConcurrentMoves: 0}`:                                  "rebalance.maxConcurrentMoves",
		`rebalance: {minUtilization: 0.6}`:                                    "rebalance.minUtilization",
		`consolidate: {target: 80%, survive: rack}`:                           "consolidate.survive",
		`consolidate: {target: 80%, prices: {small: -1}}`:                     "consolidate.prices[small]",
	} {
		if _, err := Decode(&runtime.Unknown{Raw: []byte(text)}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
