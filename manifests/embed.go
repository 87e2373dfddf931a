// Package manifests gives programs the files that GradStable ships.
package manifests

import _ "embed" // for go:embed

// SchedulerConfig is scheduler-config.yaml, the shipped KubeSchedulerConfiguration.
//
//go:embed scheduler-config.yaml
var SchedulerConfig []byte
