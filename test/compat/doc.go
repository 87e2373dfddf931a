// Package compat holds the two promises to the users of a release: their programs
// keep working, and their files keep opening.
//
// testdata has what each release shipped or accepted, and in output/ what it printed,
// with long lists cut short. Add to it at each release, and change nothing that is there.
// What only a running scheduler can be held to is in test/e2e/compat_test.go.
package compat
