// Package peers holds the kube-scheduler configurations that GradStable is
// compared with. Each has one profile, named default-scheduler.
package peers

import _ "embed" // For the configurations.

// Stock is kube-scheduler with all its defaults.
//
//go:embed stock.yaml
var Stock []byte

// Tuned is kube-scheduler set up for even load as far as its own options go.
//
//go:embed tuned.yaml
var Tuned []byte

// Packing is kube-scheduler set up to fill one node after another.
//
//go:embed packing.yaml
var Packing []byte

// Unscored is kube-scheduler with no scorer: what a pod costs before any ranking.
//
//go:embed unscored.yaml
var Unscored []byte
