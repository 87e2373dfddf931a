package config

import (
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/runtime"
)

func TestRebalanceIsOffAndThenDryByDefault(t *testing.T) {
	if args, err := Decode(nil); err != nil || args.Rebalance != nil {
		t.Errorf("without the field: got %+v, %v", args, err)
	}
	for text, margin := range map[string]Share{"rebalance: {}": "2%", "{rebalance: {}, usage: {}}": "5%"} {
		args, err := Decode(&runtime.Unknown{Raw: []byte(text)})
		if err != nil {
			t.Fatal(err)
		}
		if r := args.Rebalance; r.Mode != DryRun || *r.MaxMovesPerHour != 10 || *r.Margin != margin || r.MoveLocalData || r.MoveOnlyReplicas {
			t.Errorf("%s: got %+v", text, r)
		}
	}
}

func TestRebalanceMistakesNameTheirField(t *testing.T) {
	for text, want := range map[string]string{
		"mode: evict":             `rebalance.mode: Unsupported value: "evict": supported values: "DryRun", "Evict"`,
		"maxMovesPerHour: -1":     "rebalance.maxMovesPerHour: Invalid value: -1: must be from 0 to 3600",
		"maxMovesPerHour: many":   "rebalance.maxMovesPerHour",
		"maxMoves: 5":             `"rebalance.maxMoves": the fields here are mode, maxMovesPerHour`,
		"margin: 0.02":            "rebalance.margin",
		"margin: 0.01%":           "rebalance.margin",
		"minPodAge: 1d":           "rebalance.minPodAge",
		"interval: 0s":            "rebalance.interval",
		"readyTimeout: 300":       "rebalance.readyTimeout",
		"ownerKinds: [DaemonSet]": "belong to their nodes",
		"ownerKinds: [Job, jobs]": "rebalance.ownerKinds[1]",
	} {
		if _, err := Decode(&runtime.Unknown{Raw: []byte("rebalance: {" + text + "}")}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
