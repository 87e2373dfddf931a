// Package plans tests "gradstable plan" from outside: it writes a dump as kubectl
// would, runs the command, and judges the printed moves with an oracle that knows
// Kubernetes' rules and shares no code with the planner.
package plans
